#include <macrofe/grid/pieces.h>
#include <macrofe/problems/common.h>
#include <macrofe/problems/estimators.h>
#include <macrofe/problems/plate.h>

namespace MacroFE
{
  namespace
  {
    /// Each piece needs a vertex that is fixed with its slopes, or supports that span the plane.
    void
    check_is_held(const internal::BoundaryConstraints &boundary)
    {
      const internal::Discretization &d = boundary.discretization;
      const internal::Pieces          pieces(*d.geometry);
      const internal::Box             box = d.extent();

      std::vector<internal::Spread> supports(pieces.count);
      std::vector<double>           n_rigid(pieces.count);
      for (const auto &[n, constraint] : boundary.vertices)
        if (n < d.layout.n_owned)
          {
            const internal::VertexProbe probe(*d.geometry, d.geometry->vertex_of[n]);
            supports[pieces.of_vertex[n]].add((d.position(probe.cell, probe.unit) - box.lower) /
                                              box.size().norm());
            n_rigid[pieces.of_vertex[n]] += constraint.n_free == 0 ? 1 : 0;
          }
      sum_over_ranks(supports, d.communicator);
      internal::sum_over_ranks(n_rigid, d.communicator);

      for (unsigned int p = 0; p < pieces.count; ++p)
        AssertThrow(
          n_rigid[p] > 0 || supports[p].spans_plane(),
          ExcBadInput(internal::text("Nothing holds ",
                                     pieces.count > 1 ? "one piece of " : "",
                                     "the plate: it can move or tilt freely. Clamp a "
                                     "side, or support sides that are not on one line.")));
    }
  } // namespace

  Result
  solve_plate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const PlateProblem          &problem,
              const Options               &options)
  {
    internal::Stopwatch            stopwatch;
    Result                         result;
    const internal::Discretization d(mapping, dof_handler);
    const internal::Form form = bending_form(d.space, problem.stiffness, problem.poisson_ratio);
    const internal::BoundaryConstraints boundary(d, problem.supports);
    check_is_held(boundary);
    internal::System system(boundary);
    result.setup_seconds = stopwatch.lap();

    system.add(form, internal::Load(problem.load, "load"));
    result.assemble_seconds = stopwatch.lap();

    internal::Unknowns x = solve_for(result, system, 2, options);
    store_solution(result, boundary, x);
    if (options.estimate)
      internal::set_estimate(result, plate_indicators(d, problem, result.solution), d.communicator);
    return result;
  }
} // namespace MacroFE
