#include "schemes/modes.h"

#include "forms/estimates.h"
#include "forms/estimator.h"
#include "results/reactions.h"
#include "solvers/lobpcg.h"

#include <deal.II/lac/lapack_templates.h>

namespace MacroFE::internal
{
  namespace
  {
    /// K x = lambda B x.
    struct EigenProblem : PencilSurvey
    {
      DiscreteEquation &equation;

      /// Both as assembled.
      const CoupledSystem &stiffness, &other;

      /// The unconstrained K, as exactly as it can be had.
      Operator exact;

      /// What B stands for, in a message: "mass" or "pressure".
      const char *role;
    };

    /// The matrix of a symmetric product within the span of some vectors.
    std::vector<double>
    gram_matrix(const CoupledSystem   &system,
                const Operator        &product,
                std::vector<Unknowns> &vectors)
    {
      const std::size_t   n = vectors.size();
      std::vector<double> entries(n * n);
      Unknowns            image;
      for (std::size_t j = 0; j < n; ++j)
        {
          on_free_unknowns(system, product)(image, vectors[j]);
          for (std::size_t i = 0; i <= j; ++i)
            entries[i + n * j] = entries[j + n * i] =
              own_inner_product(system.layout, vectors[i], image);
        }
      sum_over_ranks(entries, system.layout.communicator);
      return entries;
    }

    /// The eigenvectors of b y = mu a y, by columns. deal.II 9.4's wrapper would only print a
    /// failure, and go on.
    std::vector<double>
    dense_eigenvectors(std::vector<double> b, std::vector<double> a, const std::size_t size)
    {
      using Integer              = dealii::types::blas_int;
      const Integer       kind   = 1;
      const auto          n      = static_cast<Integer>(size);
      const Integer       n_work = 64 * n;
      Integer             status = 0;
      std::vector<double> values(n);
      std::vector<double> work(n_work);
      dealii::sygv(&kind,
                   "V",
                   "U",
                   &n,
                   b.data(),
                   &n,
                   a.data(),
                   &n,
                   values.data(),
                   work.data(),
                   &n_work,
                   &status);
      AssertThrow(status == 0,
                  Exception("Rounding has left a mode without energy. Take a coarser mesh, or one "
                            "without very stretched or very small cells."));
      return b;
    }

    /// The eigenpairs within the span of some vectors, ascending. The solver's matrix has the
    /// rounding of its entries, which enters these values by its square only. K - shift B is
    /// definite.
    std::vector<std::pair<double, Unknowns>>
    ritz_pairs(const EigenProblem &problem, const double shift, std::vector<Unknowns> vectors)
    {
      const VertexLayout       &layout = problem.other.layout;
      const std::size_t         n      = vectors.size();
      const std::vector<double> b = gram_matrix(problem.other, as_operator(problem.other), vectors);
      std::vector<double>       a = gram_matrix(problem.other, problem.exact, vectors);
      for (std::size_t k = 0; k < a.size(); ++k)
        a[k] -= shift * b[k];
      std::vector<double> weights;
      collectively(layout.communicator, [&] { weights = dense_eigenvectors(b, a, n); });
      broadcast(weights, 0, layout.communicator);

      std::vector<std::pair<double, Unknowns>> pairs;
      for (const double *y = weights.data(); pairs.size() < n; y += n)
        {
          // LAPACK's own values are exact only relative to the largest mu.
          double   mu = 0;
          Unknowns mode(layout.size());
          for (std::size_t j = 0; j < n; ++j)
            {
              mu += y[j] * std::inner_product(y, y + n, &b[n * j], 0.);
              for_owned(layout, [&](const unsigned int i) { mode[i] += y[j] * vectors[j][i]; });
            }
          pairs.emplace_back(shift + 1 / mu, std::move(mode));
        }
      std::stable_sort(
        pairs.begin(), pairs.end(), [](const auto &p, const auto &q) { return p.first < q.first; });
      return pairs;
    }

    /// A mode whose relative_energy() is smaller is a rigid motion with its rounding.
    constexpr double rigid_energy = 1e-8;

    /// A mode's energy above the least, relative to the problem's scale. Its mass may lie where it
    /// hardly moves, so it is judged as if that were spread evenly.
    double
    relative_energy(const EigenProblem &problem, const double value, Unknowns &x)
    {
      // Several fields have no common measure but the rounding of their entries.
      const VertexLayout &layout = problem.other.layout;
      if (problem.other.fields.size() > 1)
        {
          const std::vector<Block> diagonal = problem.stiffness.diagonal();
          Unknowns                 image;
          problem.other.multiply(image, x);
          const double sizes = sum_over_owned(
            layout, [&](const unsigned int i) { return x[i] * combine_rows(diagonal[i], x[i]); });
          return rigid_energy * value * inner_product(layout, x, image) / (entry_rounding * sizes);
        }
      const auto mean_of = [&](Unknowns &y) {
        Unknowns image;
        problem.other.multiply(image, y);
        return inner_product(layout, y, image) / inner_product(layout, y, y);
      };
      Unknowns ones(layout.size(), Triple(1, 1, 1));
      return (value - problem.least) * mean_of(x) / (problem.scale * mean_of(ones));
    }

    /// Scales the largest value at a vertex to 1; of a mode with equal extremes, that furthest
    /// along a skew direction.
    void
    normalize(const CoupledSystem &system, Unknowns &x)
    {
      const Geometry           &geometry = *system.fields[0]->discretization.geometry;
      const Box                 box      = system.fields[0]->discretization.extent();
      const std::size_t         n_fields = system.fields.size();
      std::pair<double, double> best;
      for (unsigned int n = 0; n < system.layout.n_owned; ++n)
        if (const unsigned int i = n / n_fields, v = geometry.vertex_of[i];
            system.fields[n % n_fields]->boundary.original_of(i) == i)
          {
            const double value = dot(geometry.triangles[v].value, x[n]);
            best               = std::max(
              best,
              {std::abs(value) * (1 + 1e-6 * std::tanh((geometry.points[v] - box.lower) *
                                                       Offset({1, 0.618}) / box.size().norm())),
                             value});
          }
      const auto all = gather_all(std::vector{best}, geometry.communicator);
      // On a very coarse mesh, the mode may vanish at every vertex.
      const double size    = norm(system.layout, x);
      const double largest = std::max_element(all.begin(), all.end())->second;
      for (Triple &entry : x)
        entry = (1 / (std::abs(largest) > 1e-8 * size ? largest : size)) * entry;
    }

    /// Returns the modes, and a shift below them at which K - shift B is definite.
    std::pair<LowestModes, double>
    search(const EigenProblem &problem, const unsigned int count)
    {
      // Rounding in K can outweigh a small multiple of B.
      for (const double factor : {1., 1e2, 1e4, 1e6})
        {
          const double  shift   = problem.least - factor * problem.scale;
          CoupledSystem shifted = problem.stiffness;
          shifted.add_system(problem.other, -shift);
          std::optional<LowestModes> modes;
          if (factor == 1)
            modes = lowest_modes_by_multigrid(shifted,
                                              problem.other,
                                              problem.equation.orders,
                                              problem.equation.options.method,
                                              count);
          if (!modes)
            modes = lowest_modes(shifted, problem.other, count);
          if (modes)
            return {std::move(*modes), shift};
          if (problem.scale == 0)
            break;
        }
      throw ExcBadInput(
        "The stiffness matrix is not positive to working precision. Check that the "
        "foundation is nowhere negative and holds what the supports do not, and the "
        "mesh for very stretched or very small cells.");
    }

    void
    explain_shortfall(const EigenProblem &problem,
                      const LowestModes  &modes,
                      const unsigned int  count,
                      EigenResult        &result)
    {
      const std::size_t n = modes.vectors.size();
      AssertThrow(n > 0 || modes.are_all,
                  Exception("The search for eigenvalues did not converge. Take a coarser mesh, or "
                            "one without very stretched or very small cells."));
      AssertThrow(n > 0,
                  ExcBadInput(text("The {} acts on a part too narrow for this mesh, which so has "
                                   "no eigenvalue. Refine it until a few cells span that part.",
                                   problem.role)));
      if (!modes.are_all)
        result.warnings.emplace_back(
          "Rounding blurs the count of the eigenvalues, so some below the last may be missing. "
          "Take a coarser mesh, or one without very stretched or very small cells.");
      else if (n < count)
        result.warnings.push_back(text(
          "This mesh has no more than {} of the {} eigenvalues that were asked for, since {}. "
          "Refine it, or ask for fewer.",
          n,
          count,
          n == result.matrix_size ? "it has no more free unknowns" :
                                    text("the {} acts on too few of its cells", problem.role)));
    }

    /// A field with less of a mode's energy has only what the search has left in it.
    constexpr double resting_share = 1e-12;

    /// Each field's share of the energy that the fields of a mode have by themselves.
    std::vector<double>
    energy_shares(const CoupledSystem &stiffness, const Unknowns &x)
    {
      if (stiffness.fields.size() == 1)
        return {1};
      std::vector<double> shares;
      for (unsigned int f = 0; f < stiffness.fields.size(); ++f)
        {
          Unknowns own = stiffness.field_of(x, f);
          Unknowns image;
          stiffness.fields[f]->multiply(image, own);
          shares.push_back(std::abs(inner_product(stiffness.fields[f]->layout, own, image)));
        }
      const double total = std::accumulate(shares.begin(), shares.end(), 1e-300);
      for (double &share : shares)
        share /= total;
      return shares;
    }

    /// Checks each mode as any solution is. In the estimate, each counts by its relative error.
    void
    judge_modes(const EigenProblem          &problem,
                const std::vector<Unknowns> &vectors,
                EigenResult                 &result)
    {
      const Setting        &setting = problem.equation.setting;
      const Discretization &d       = setting.d;
      const bool            wanted  = problem.equation.options.estimate;
      const NarrowPlaces    narrows(setting);
      bool                  is_narrow = false;
      double                worst     = 0;
      std::vector<double>   sums(d.geometry->cells.size());
      for (std::size_t k = 0; k < result.modes.size() && (wanted || (narrows.exist && !is_narrow));
           ++k)
        if (result.eigenvalues[k] != problem.least)
          {
            const CellValues values = cell_values(d.mapping, d.dof_handler, result.modes[k]);
            const std::vector<double> shares    = energy_shares(problem.stiffness, vectors[k]);
            std::vector<double>       sizes     = problem.stiffness.coupled_sizes(vectors[k]);
            Arguments                 arguments = setting.arguments(&values);
            arguments.parameters[Parameter::eigenvalue] = result.eigenvalues[k];
            is_narrow = is_narrow || (narrows.exist && narrows.warn(arguments, sizes, result));
            if (!wanted)
              continue;
            const auto [squares, error] = estimate_of(setting, arguments, sizes, shares);
            const double total =
              MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), d.communicator);
            worst = std::max(worst, error);
            for (std::size_t c = 0; c < sums.size() && total > 0; ++c)
              sums[c] += error / total * squares[c];
          }
      if (!wanted)
        return;
      result.relative_error = worst;
      set_estimate(result, std::move(sums), d.communicator);
    }

    /// A search for all values below a bound starts with so many, and gives up at these.
    constexpr unsigned int first_count = 8, last_count = 1000;

    /// The lowest pairs, and with a bound at least one beyond it.
    std::vector<std::pair<double, Unknowns>>
    lowest_pairs(const EigenProblem &problem, const unsigned int wanted, EigenResult &result)
    {
      const double bound = problem.equation.options.eigenvalues_below;
      for (unsigned int count = bound > 0 ? first_count : wanted;;
           count              = std::min(3 * count, last_count))
        {
                       auto [modes, shift] = search(problem, count);
                       result.iterations += modes.n_solves;
                       const std::size_t n = modes.vectors.size();
                       if (n == 0)
            explain_shortfall(problem, modes, count, result);
          auto       pairs      = ritz_pairs(problem, shift, modes.vectors);
                       const bool has_passed = bound > 0 && pairs.back().first >= bound;
                       if (bound > 0 && !has_passed && n == count)
            {
                           AssertThrow(
                count < last_count,
                ExcBadInput(text("Over {} eigenvalues lie below the bound. Lower it.", count)));
                           continue;
            }
          explain_shortfall(problem, modes, bound > 0 ? n : count, result);
                       return pairs;
        }
    }

    void
    find_effective_masses(const CoupledSystem         &mass,
                          const std::vector<Unknowns> &modes,
                          EigenResult                 &result)
    {
      const BoundaryConstraints &boundary = mass.fields[0]->boundary;
      Unknowns                   ones(mass.layout.size());
      for_owned(mass.layout, [&](const unsigned int n) {
        ones[n] = boundary.original_of(n) == n ? Triple(1, 1, 1) : Triple();
      });
      const Unknowns masses = mass.assembled_product(ones);
      result.total_mass     = inner_product(mass.layout, ones, masses);
      for (const Unknowns &x : modes)
        result.effective_masses.push_back(std::pow(inner_product(mass.layout, x, masses), 2) /
                                          inner_product(mass.layout, x, mass.assembled_product(x)));
    }

    void
    solve(const EigenProblem &problem, const ModeRequest &request, EigenResult &result)
    {
      const double          bound = problem.equation.options.eigenvalues_below;
      std::vector<Unknowns> vectors;
      for (auto &[value, x] : lowest_pairs(problem, request.count, result))
        {
          if (bound > 0 && value >= bound && !vectors.empty())
            break;
          if (bound > 0 && value >= bound)
            result.warnings.emplace_back(
              "No mode lies below the bound, so the lowest one is given. "
              "Raise the bound, or ask for a count.");
          // A soft foundation that varies may lift a rigid motion a little, and not lower it.
          const double energy   = problem.scale > 0 ? relative_energy(problem, value, x) : 1;
          const bool   is_rigid = energy < rigid_energy && (problem.other.fields.size() > 1 ?
                                                              energy > -rigid_energy :
                                                              energy > -std::sqrt(rigid_energy));
          result.eigenvalues.push_back(is_rigid ? problem.least : value);
          normalize(problem.other, x);
          result.modes.push_back(problem.equation.fields.to_solution(x, false));
          vectors.push_back(std::move(x));
        }
      if (!request.is_buckling && problem.other.fields.size() == 1)
        find_effective_masses(problem.other, vectors, result);
      result.solve_seconds = problem.equation.stopwatch.lap();
      for (const SolutionVector &mode : result.modes)
        mode.update_ghost_values();
      result.solution = result.modes[0];
      judge_modes(problem, vectors, result);
    }
  } // namespace

  EigenResult
  find_modes(const dealii::Mapping<2>    &mapping,
             const dealii::DoFHandler<2> &dof_handler,
             const Equation              &pencil,
             const SolutionVector        *about,
             const ModeRequest           &request,
             const Options               &options)
  {
    EigenResult      result;
    DiscreteEquation equation(mapping, dof_handler, pencil, options, result, about);
    const MPI_Comm   communicator = equation.d.communicator;
    CoupledSystem   &stiffness    = equation.fields.system;
    check_options(options, communicator);
    check_same(
      {1. * request.count, options.eigenvalues_below}, "the number of eigenvalues", communicator);
    result.matrix_size = stiffness.n_free();
    AssertThrow(request.count > 0 || options.eigenvalues_below > 0,
                ExcBadInput("Ask for at least one eigenvalue."));
    AssertThrow(result.matrix_size > 0,
                ExcBadInput("The boundary conditions fix all unknowns of this mesh, so it has no "
                            "eigenvalue. Refine it."));

    CoupledSystem      other = stiffness;
    const LinearSystem linear(equation);
    add_eigenvalue_part(equation, other);
    stiffness.share_parts();
    AssertThrow(
      MPI::min(stiffness.is_symmetric() && other.is_symmetric() ? 1U : 0U, communicator) == 1,
      ExcBadInput("The equation is not symmetric, so its eigenvalues may be complex, and none are "
                  "found. Take an equation that comes from an energy."));
    const EigenProblem problem{{equation, other, request.is_buckling},
                               equation,
                               stiffness,
                               other,
                               linear.plane_free ? linear.exact_product() : as_operator(stiffness),
                               request.is_buckling ? "pressure" : "mass"};
    check_is_held(equation.setting, equation.loose(!request.is_buckling), !request.is_buckling);
    result.assemble_seconds += equation.stopwatch.lap();

    if (problem.has_eigenvalues)
      solve(problem, request, result);
    else
      {
        result.warnings.emplace_back(
          std::string(equation.form->body) == "plate" ?
            "The plate does not buckle: its membrane forces are tension, or zero, in every "
            "direction. A pressure is negative." :
            "Nothing buckles: the load makes the equation nowhere softer. Give a load that "
            "presses, or multiply a given prestress by load.");
        result.solution = zero_solution(equation.d);
        if (options.estimate)
          set_estimate(
            result, std::vector<double>(equation.d.geometry->cells.size()), communicator);
      }
    if (options.reactions)
      result.singular_points = singular_points_of(equation.setting);
    result.solution.update_ghost_values();
    return result;
  }
} // namespace MacroFE::internal
