#include "trial.h"

#include "output/probes.h"

namespace MacroFE::Program
{
  namespace
  {
    /// The estimate is for the whole field, and single results may be a hundred times worse.
    constexpr double doubtless_estimate = 2e-4;

    /// The trial has four times as many, and takes about a second at most.
    constexpr double most_trial_unknowns = 5000;

    /// A smaller result is judged against this share of the largest of its kind.
    constexpr double small_probe = 0.02, small_reaction = 0.1, small_integral = 0.02;

    /// A smaller change overrules the estimate, as at a point source, whose energy has no bound.
    constexpr double harmless_change = 0.006;

    /// Each number with the least size that it is judged against.
    std::vector<std::array<double, 2>>
    judged_numbers(const Cycle &cycle)
    {
      std::vector<std::array<double, 2>> all;
      if (!cycle.result.has_extremes)
        {
          for (const double value : cycle.result.lists.at(0).values)
            all.push_back({{value, 1e-6 * std::abs(cycle.result.lists[0].values.back())}});
          return all;
        }

      const std::size_t   n     = cycle.inputs.fields.size();
      std::vector<double> sizes = cycle.field_sizes();
      double              force = 0;
      for (const Reaction &reaction : cycle.result.reactions)
        force = std::max(force, reaction.size);
      const double largest = *std::max_element(sizes.begin(), sizes.end());
      for (double &size : sizes)
        size = size < 1e-3 * largest && n > 1 ? largest : size;

      const double area = cycle.integral_of(1.);
      for (unsigned int f = 0; f < n; ++f)
        all.push_back(
          {{cycle.integral_of(abs(Expression::field(f))), small_integral * sizes[f] * area}});
      for (const Number &own : cycle.results)
        if (own.kind != Number::Kind::derived)
          all.push_back({{own.is_unbounded ? NAN : own.value,
                          own.kind == Number::Kind::extreme ?
                            sizes[own.index] :
                          own.kind == Number::Kind::reaction ?
                            small_reaction * force + 1e-9 * largest :
                            cycle.size_of_integral(own.index) * small_integral}});
      for (const std::vector<double> &row :
           probed(cycle, internal::unknown_fields(cycle.inputs.fields)))
        for (std::size_t f = 0; f < n; ++f)
          all.push_back({{row[f], small_probe * sizes[f]}});
      return all;
    }
  } // namespace

  double
  likely_error(const Cycle          &cycle,
               Problem              &problem,
               const ResultRequests &requests,
               const std::string    &element,
               MeshSequence         &meshes)
  {
    const double estimate = cycle.result.relative_error.value_or(0);
    if (estimate <= doubtless_estimate || cycle.time || cycle.result.load < 1 ||
        !cycle.inputs.parameters.cases.empty() || cycle.n_unknowns() > most_trial_unknowns ||
        MPI::max(cycle.result.unresolved_cells.size(), MPI_COMM_WORLD) > 0)
      return estimate;
    try
      {
        meshes.refine_everywhere();
        Cycle   finer(cycle.inputs, problem, element, meshes);
        Options options          = cycle.inputs.options;
        options.reactions        = true;
        options.estimate         = false;
        options.condition_number = false;
        options.max_iterations   = SolverOptions().max_iterations;
        finer.solve(options, cycle.result.newton_steps ? &cycle : nullptr);
        finer.work_out(requests);

        const auto before = judged_numbers(cycle);
        const auto after  = judged_numbers(finer);
        double     change = 0;
        for (std::size_t k = 0; k < std::min(before.size(), after.size()); ++k)
          change = std::fmax(change,
                             std::abs(after[k][0] - before[k][0]) /
                               std::max(std::abs(after[k][0]), after[k][1]));
        change = MPI::max(change, MPI_COMM_WORLD);
        return finer.result.load < 1    ? estimate :
               change < harmless_change ? change :
                                          std::max(change, estimate);
      }
    catch (const ExcBadInput &)
      {
        // The results stand, and the estimate still speaks for them.
        return estimate;
      }
  }
} // namespace MacroFE::Program
