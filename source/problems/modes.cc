#include "problems/modes.h"

#include "problems/estimators.h"
#include "solvers/eigensolver.h"

#include <deal.II/lac/lapack_templates.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The matrix of a symmetric product within the span of some vectors.
    std::vector<double>
    gram_matrix(const System &system, const Operator &product, std::vector<Unknowns> &vectors)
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
      const std::vector<double> b =
        gram_matrix(problem.other, as_operator(problem.other.matrix), vectors);
      std::vector<double> a = gram_matrix(problem.other, problem.exact, vectors);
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
      const VertexLayout &layout  = problem.other.layout;
      const auto          mean_of = [&](Unknowns &y) {
        Unknowns image;
        multiply(problem.other.matrix, image, y);
        return inner_product(layout, y, image) / inner_product(layout, y, y);
      };
      Unknowns ones(layout.size(), Triple(1, 1, 1));
      return (value - problem.least) * mean_of(x) / (problem.scale * mean_of(ones));
    }

    /// Scales the largest value at a vertex to 1; of a mode with equal extremes, that furthest
    /// along a skew direction.
    void
    normalize(const BoundaryConstraints &boundary, Unknowns &x)
    {
      const Geometry           &geometry = *boundary.discretization.geometry;
      const Box                 box      = boundary.discretization.extent();
      std::pair<double, double> best;
      for (unsigned int n = 0; n < boundary.layout.n_owned; ++n)
        if (const unsigned int v = geometry.vertex_of[n]; boundary.original_of(n) == n)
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
      const double size    = norm(boundary.layout, x);
      const double largest = std::max_element(all.begin(), all.end())->second;
      for (Triple &entry : x)
        entry = (1 / (std::abs(largest) > 1e-8 * size ? largest : size)) * entry;
    }

    void
    check_request(const BoundaryConstraints &boundary,
                  const unsigned int         count,
                  const Options             &options)
    {
      const MPI_Comm communicator = boundary.layout.communicator;
      check_options(options, communicator);
      check_same({1. * count, options.estimate ? 1. : 0.},
                 "the number of eigenvalues or the estimate",
                 communicator);
      AssertThrow(count > 0, ExcBadInput("Ask for at least one eigenvalue."));
      AssertThrow(boundary.n_free() > 0,
                  ExcBadInput("The boundary conditions fix all unknowns of this mesh, so it has no "
                              "eigenvalue. Refine it."));
      bool has_data = false;
      for (const auto &entry : boundary.vertices)
        has_data = has_data || dot(entry.second.particular, entry.second.particular) > 0;
      AssertThrow(MPI::max(has_data ? 1U : 0U, communicator) == 0,
                  ExcBadInput("An eigenvalue problem has no boundary data. Give 0 on each side."));
    }

    /// Returns the modes, and a shift below them at which K - shift B is definite.
    std::pair<LowestModes, double>
    search(const EigenProblem &problem, const unsigned int count)
    {
      // Rounding in K can outweigh a small multiple of B.
      for (const double factor : {1., 1e2, 1e4, 1e6})
        {
          const double shift   = problem.least - factor * problem.scale;
          System       shifted = problem.stiffness;
          shifted.add_system(problem.other, -shift);
          if (std::optional<LowestModes> modes = lowest_modes(shifted, problem.other, count))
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

    /// Each mode counts by its relative error.
    void
    estimate_modes(const EigenProblem &problem, EigenResult &result)
    {
      const BoundaryConstraints &boundary     = problem.stiffness.boundary;
      const MPI_Comm             communicator = boundary.layout.communicator;
      std::vector<double>        sums(boundary.discretization.geometry->cells.size());
      result.relative_error = 0;
      for (std::size_t k = 0; k < result.modes.size(); ++k)
        if (const double value = result.eigenvalues[k]; value > problem.least)
          {
            const std::vector<double> squares = problem.indicators(value, result.modes[k]);
            const double error = relative_error(boundary, problem.order, squares, result.modes[k]);
            const double total =
              MPI::sum(std::accumulate(squares.begin(), squares.end(), 0.), communicator);
            result.relative_error = std::max(*result.relative_error, error);
            for (std::size_t c = 0; c < sums.size() && total > 0; ++c)
              sums[c] += error / total * squares[c];
          }
      set_estimate(result, std::move(sums), communicator);
    }
  } // namespace

  void
  find_modes(const EigenProblem &problem,
             const unsigned int  count,
             const Options      &options,
             EigenResult        &result)
  {
    const BoundaryConstraints &boundary = problem.stiffness.boundary;
    check_request(boundary, count, options);
    result.matrix_size = boundary.n_free();

    Stopwatch stopwatch;
    auto [modes, shift] = search(problem, count);
    result.iterations   = modes.n_solves;
    explain_shortfall(problem, modes, count, result);
    for (auto &[value, x] : ritz_pairs(problem, shift, std::move(modes.vectors)))
      {
        const double energy = problem.scale > 0 ? relative_energy(problem, value, x) : 1;
        AssertThrow(value >= 0 || energy > -std::sqrt(rigid_energy),
                    ExcBadInput(text("A mode has the negative eigenvalue {}, so it grows and does "
                                     "not vibrate. Give a foundation that is nowhere negative.",
                                     value)));
        result.eigenvalues.push_back(energy < rigid_energy ? problem.least : value);
        normalize(boundary, x);
        result.modes.push_back(boundary.to_solution(x));
      }
    result.solve_seconds = stopwatch.lap();

    for (const SolutionVector &mode : result.modes)
      mode.update_ghost_values();
    result.solution = result.modes[0];
    result.solution.update_ghost_values();
    if (options.estimate)
      estimate_modes(problem, result);
  }
} // namespace MacroFE::internal
