#include "grid/components.h"
#include "problems/common.h"
#include "problems/estimators.h"
#include <macrofe/problems/plate.h>

#include <deal.II/grid/tria_accessor.h>

namespace MacroFE
{
  namespace
  {
    /// Each component needs a vertex that is fixed with its slopes, or supports that span the
    /// plane.
    void
    check_is_held(const internal::BoundaryConstraints &boundary)
    {
      const internal::Discretization &d = boundary.discretization;
      const internal::Components      components(*d.geometry);
      const internal::Box             box = d.extent();

      std::vector<internal::Spread> supports(components.count);
      std::vector<double>           n_rigid(components.count);
      for (const auto &[n, constraint] : boundary.vertices)
        if (n < d.layout.n_owned)
          {
            const internal::VertexProbe probe(*d.geometry, d.geometry->vertex_of[n]);
            supports[components.of_vertex[n]].add((d.position(probe.cell, probe.unit) - box.lower) /
                                                  box.size().norm());
            n_rigid[components.of_vertex[n]] += constraint.n_free == 0 ? 1 : 0;
          }
      sum_over_ranks(supports, d.communicator);
      internal::sum_over_ranks(n_rigid, d.communicator);

      for (unsigned int p = 0; p < components.count; ++p)
        AssertThrow(
          n_rigid[p] > 0 || supports[p].spans_plane(),
          ExcBadInput(internal::text("Nothing holds {}the plate: it can move or tilt freely. Clamp "
                                     "a side, or support sides that are not on one line.",
                                     components.count > 1 ? "one component of " : "")));
    }

    /// The largest jump of the map's derivative at the midpoint of an edge, relative to its size.
    double
    largest_kink(const internal::Discretization &d)
    {
      const auto derivative = [&d, unit = internal::unit_triangle()](const auto        &cell,
                                                                     const unsigned int e) {
        return d.map_derivative(cell->active_cell_index(), (unit[e] + unit[internal::next(e)]) / 2);
      };
      double largest = 0;
      for (const unsigned int c : d.geometry->owned_cells)
        for (unsigned int e = 0; e < 3; ++e)
          if (const auto cell = d.geometry->iterator(c); !cell->at_boundary(e))
            largest = std::max(
              largest,
              (derivative(cell, e) - derivative(cell->neighbor(e), cell->neighbor_of_neighbor(e)))
                  .norm() /
                derivative(cell, e).norm());
      return internal::MPI::max(largest, d.communicator);
    }
  } // namespace

  internal::Form
  internal::bending_form(const Discretization     &d,
                         const double              stiffness,
                         const double              nu,
                         std::vector<std::string> &warnings)
  {
    AssertThrow(d.space == Space::clough_tocher,
                ExcBadInput("A plate needs the element clough-tocher (S3). S1 and S2 are only C0: "
                            "their kinks at the edges would cost no bending energy."));
    AssertThrow(
      stiffness > 0 && std::isfinite(stiffness) && std::abs(nu) < 1,
      ExcBadInput("A plate needs a positive stiffness and a Poisson ratio between -1 and 1."));
    if (d.curved != nullptr && d.curved->space != Space::clough_tocher && largest_kink(d) > 1e-7)
      warnings.emplace_back(
        "The mapping is not C1, so the plate has kinks that cost no bending energy. Make the "
        "MappingMacro from a DoFHandler with FE_CloughTocher.");

    // (1 - nu) |hess w|^2 + nu (laplace w)^2, as a sum of squares.
    const double sum        = std::sqrt((1 + nu) / 2);
    const double difference = std::sqrt((1 - nu) / 2);
    return {2, stiffness, {{{sum, 0, sum}, {difference, 0, -difference}, {0, 2 * difference, 0}}}};
  }

  std::vector<DerivedField>
  plate_moments(const double stiffness, const double nu)
  {
    const auto moment = [=](const unsigned int i, const unsigned int j) {
      return [=](const SolutionPoint &w) {
        return -stiffness * ((1 - nu) * w.hessian[i][j] + (i == j ? nu * trace(w.hessian) : 0));
      };
    };
    return {{"moment_xx", moment(0, 0)}, {"moment_yy", moment(1, 1)}, {"moment_xy", moment(0, 1)}};
  }

  Result
  solve_plate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const PlateProblem          &problem,
              const Options               &options)
  {
    internal::Stopwatch            stopwatch;
    Result                         result;
    const internal::Discretization d(mapping, dof_handler);
    const internal::Form           form =
      bending_form(d, problem.stiffness, problem.poisson_ratio, result.warnings);
    const internal::BoundaryConstraints boundary(d, problem.supports);
    check_is_held(boundary);
    internal::System system(boundary);
    result.setup_seconds = stopwatch.lap();

    system.add(form, {problem.load, "load"});
    result.assemble_seconds = stopwatch.lap();

    internal::Unknowns x = first_guess(d, options);
    solve(system, 2, options, x, result);
    store_solution(result, boundary, x);
    if (options.estimate)
      internal::set_estimate(result, plate_indicators(d, problem, result.solution), d.communicator);
    return result;
  }
} // namespace MacroFE
