#include "problems/common.h"
#include "problems/estimators.h"
#include <macrofe/problems/plate.h>

#include <deal.II/grid/tria_accessor.h>

namespace MacroFE
{
  namespace
  {
    /// No plane but zero may meet the conditions on any component.
    void
    check_is_held(const internal::BoundaryConstraints &boundary, const internal::FixedSides &sides)
    {
      using namespace internal;
      const Discretization &d          = boundary.discretization;
      const Components      components = components_of(boundary);
      const Box             box        = d.extent();
      std::vector<Spread>   supports(components.count);
      const auto            add = [&](const unsigned int               c,
                           const Point                     &unit,
                           const Offset                    &tangent,
                           const dealii::types::boundary_id id) {
        Spread          &spread = supports[components.of_vertex[d.geometry->slots(c)[0]]];
        const Condition *fixed  = sides.condition_on(id);
        if (fixed != nullptr)
          spread.add((d.position(c, unit) - box.lower) / box.size().norm());
        if (sides.is_mirror(id) || (fixed != nullptr && fixed->clamped))
          {
            const auto [a, b] = d.axes(c, unit);
            spread.add_direction(right_of(tangent[0] * a + tangent[1] * b));
          }
      };
      for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
        const Triangle unit = unit_triangle();
        for (const unsigned int end : {edge.side, next(edge.side)})
          if (boundary.domain == nullptr || !boundary.domain->replaces(edge))
            add(edge.cell,
                unit[end],
                unit[next(edge.side)] - unit[edge.side],
                d.geometry->id_of(edge));
      });
      for (const Seams::Edge &edge : boundary.seams.edges)
        if (const Offset period = boundary.seams.edges[edge.other].frame.middle - edge.frame.middle;
            edge.rank == d.geometry->rank && period.norm() > 1e-2 * edge.frame.length)
          supports[components.of_vertex[d.geometry->slots(edge.edge.cell)[0]]].add_direction(
            period);
      for (std::size_t k = 0; boundary.domain != nullptr && k < boundary.domain->cut_cells.size();
           ++k)
        for (const auto &[unit, tangent, id] :
             boundary.domain->surface_rule(boundary.domain->cut_cells[k], 2))
          add(boundary.domain->cut_cells[k], unit, tangent, id);
      sum_over_ranks(supports, d.communicator);

      for (unsigned int p = 0; p < components.count; ++p)
        AssertThrow(
          supports[p].spans_plane(),
          ExcBadInput(internal::text("Nothing holds {}the plate: it can move or tilt freely. Clamp "
                                     "a side, or support sides that are not on one line.",
                                     components.count > 1 ? "one component of " : "")));
    }

    /// Nitsche's terms on the supports of a cut cell. By parts, the bending form leaves
    /// M n . grad v - D (d/dn laplace w) v on the boundary.
    void
    add_supports(const internal::BoundaryConstraints &boundary,
                 const PlateProblem                  &problem,
                 const unsigned int                   c,
                 internal::CutTerms                  &terms)
    {
      using namespace internal;
      const Discretization &d = boundary.discretization;
      const FixedSides      sides(*d.geometry, problem.supports, 0);
      const double          nu    = problem.poisson_ratio;
      const auto            value = [](const Jet &v) { return v.value; };
      const auto            slope = [](const Offset &along) {
        return [along](const Jet &v) { return v.gradient * along; };
      };
      const auto moment = [nu](const Offset &along, const Offset &normal) {
        return [=](const Jet &v) {
          return (1 - nu) * (along * v.hessian * normal) + nu * trace(v.hessian) * (along * normal);
        };
      };

      // A penalty on the tangential slope would feel the kinks of a polygon that stands for a
      // curve. But the form needs one where the boundary zigzags within the cell.
      const std::vector<Domain::SurfacePoint> rule =
        boundary.domain->surface_rule(c, surface_degree);
      Offset chord;
      double length = 1e-300;
      for (const Domain::SurfacePoint &point : rule)
        {
          chord += point.tangent;
          length += point.tangent.norm();
        }
      const double roughness = 1 - chord.norm() / length;

      for (const auto &[unit, tangent, id] : rule)
        if (const Condition *fixed = sides.condition_on(id))
          {
            const BoundaryChart  at(d, c, unit, tangent, 3);
            const Ordinates<Jet> basis  = at.basis();
            const double         weight = problem.stiffness * at.weight;
            const Sampler        data(*fixed->data, "boundary data");
            const Offset         gradient =
              data.gradient(at.position, at.inward_steps(), Sampler::Difference::one_sided);
            const Offset &n = at.normal;
            const Offset &t = at.tangent;
            terms.add_nitsche(
              weight,
              basis,
              value,
              [&n](const Jet &v) { return -trace(v.third * n); },
              data.value(at.position),
              deflection_penalty * terms.penalty(at, 2));
            terms.add_nitsche(weight,
                              basis,
                              slope(t),
                              moment(t, n),
                              gradient * t,
                              roughness * slope_penalty * terms.penalty(at));
            if (fixed->clamped)
              terms.add_nitsche(weight,
                                basis,
                                slope(n),
                                moment(n, n),
                                gradient * n,
                                slope_penalty * terms.penalty(at));
          }
        else if (sides.is_mirror(id))
          {
            const BoundaryChart at(d, c, unit, tangent, 2);
            terms.add_nitsche(problem.stiffness * at.weight,
                              at.basis(),
                              slope(at.normal),
                              moment(at.normal, at.normal),
                              0,
                              slope_penalty * terms.penalty(at));
          }

      // Where a support ends, the twisting moment of the free side leaves a point force.
      for (const Domain::Joint &joint : boundary.domain->joints(c))
        if (const Condition *fixed = sides.condition_on(joint.id);
            fixed != nullptr && sides.condition_on(joint.other_id) == nullptr)
          {
            const BoundaryChart at(d, c, joint.unit, joint.tangent, 2);
            terms.add_nitsche(problem.stiffness,
                              at.basis(),
                              value,
                              moment(joint.starts ? -at.tangent : at.tangent, at.normal),
                              Sampler(*fixed->data, "boundary data").value(at.position),
                              deflection_penalty * terms.penalty(at, 2) * at.width / 10);
          }
    }

    /// The shared gradient would carry a moment, which no point can.
    void
    warn_of_pinches(const internal::Geometry &geometry, std::vector<std::string> &warnings)
    {
      std::vector<internal::Point> places;
      for (const auto &[v, edges] : geometry.boundary)
        if (edges.size() > 2)
          places.push_back(geometry.points[v]);
      places = internal::gather_all(places, geometry.communicator);
      if (!places.empty())
        warnings.push_back(internal::text(
          "Parts of the plate touch at the vertex {} only, and are welded there. Pass the mesh "
          "through distribute_mesh() as a CoarseMesh, which parts them.",
          places[0]));
    }

    /// Babuska's paradox: simply supported polygons do not tend to the plate within their curve.
    void
    warn_of_supported_polygon(const internal::OutlineGeometry &outline,
                              const internal::FixedSides      &sides,
                              std::vector<std::string>        &warnings)
    {
      for (const internal::Loop &loop : outline.loops)
        {
          unsigned int n_in_a_row = 0;
          for (std::size_t i = 1; i < loop.ids.size() && !loop.curve; ++i)
            {
              const internal::Offset a     = loop.nodes[i] - loop.nodes[i - 1];
              const internal::Offset b     = loop.nodes[i + 1] - loop.nodes[i];
              const double           turn  = std::abs(std::atan2(internal::cross(a, b), a * b));
              const auto            *fixed = sides.condition_on(loop.ids[i]);
              n_in_a_row = fixed != nullptr && !fixed->clamped && turn > 2e-4 && turn < 0.5 ?
                             n_in_a_row + 1 :
                             0;
              if (n_in_a_row == 3)
                {
                  warnings.push_back(internal::text(
                    "The simply supported outline is a polygon with shallow corners, as at {}. "
                    "Each acts like a clamp once the mesh resolves it, so the plate is stiffer "
                    "than one with a curved edge. If it stands for a curve, give it as Boundary "
                    "curves, or mesh it.",
                    loop.nodes[i]));
                  return;
                }
            }
        }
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
    collectively(d.communicator, [&] {
      AssertThrow(
        stiffness > 0 && std::isfinite(stiffness) && std::abs(nu) < 1,
        ExcBadInput("A plate needs a positive stiffness and a Poisson ratio between -1 and 1."));
    });
    if (d.curved != nullptr && d.curved->space != Space::clough_tocher && largest_kink(d) > 1e-7)
      warnings.emplace_back(
        "The mapping is not C1, so the plate has kinks that cost no bending energy. Make the "
        "MappingMacro from a DoFHandler with FE_CloughTocher.");

    // (1 - nu) |hess w|^2 + nu (laplace w)^2, as a sum of squares.
    const double sum        = std::sqrt((1 + nu) / 2);
    const double difference = std::sqrt((1 - nu) / 2);
    return {2, stiffness, {{{sum, 0, sum}, {difference, 0, -difference}, {0, 2 * difference, 0}}}};
  }

  void
  internal::add_boundary_terms(System &system, const Domain &domain, const PlateProblem &problem)
  {
    const Discretization &d = system.discretization;
    collectively(d.communicator, [&] {
      for (const unsigned int c : domain.cut_cells)
        {
          CutTerms                   terms(d, domain, c);
          dealii::FullMatrix<double> matrix(d.fe.n_dofs_per_cell());
          dealii::Vector<double>     rhs(matrix.m());
          add_supports(system.boundary, problem, c, terms);
          terms.add_to(matrix, rhs);
          system.add(c, matrix, rhs);
        }
    });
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
    const internal::Domain domain = checked_domain(d, problem.domain, problem.supports);
    check_flat_cells(*d.geometry, 1e-3);
    if (problem.domain == nullptr)
      warn_of_pinches(*d.geometry, result.warnings);
    else
      warn_of_supported_polygon(internal::geometry_of(*problem.domain),
                                {*d.geometry, problem.supports, 0},
                                result.warnings);
    const internal::BoundaryConstraints boundary(d, problem.supports, &domain);
    check_is_held(boundary, {*d.geometry, problem.supports, 0});
    add_warnings(boundary, problem.supports, result.warnings);
    internal::System system(boundary);
    result.setup_seconds = stopwatch.lap();

    system.add(form, {problem.load, "load"});

    add_boundary_terms(system, domain, problem);
    result.assemble_seconds = stopwatch.lap();

    internal::Unknowns x = first_guess(boundary, options);
    solve(system, 2, options, x, result);
    const std::vector<unsigned int> narrows = warn_of_narrows(
      boundary,
      2,
      [&](const unsigned int c, const auto &w) { return cut_indicator(boundary, problem, c, w); },
      x,
      result.warnings);
    store_solution(result, boundary, x);
    if (options.estimate)
      internal::set_estimate(
        result, plate_indicators(boundary, problem, result.solution), d.communicator, narrows);
    return result;
  }

  dealii::Vector<double>
  estimate_error(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 const SolutionVector        &solution)
  {
    const internal::Discretization d(mapping, dof_handler);
    std::vector<std::string>       ignored;
    bending_form(d, problem.stiffness, problem.poisson_ratio, ignored);
    const internal::Domain domain = checked_domain(d, problem.domain, problem.supports);
    return internal::roots_of(internal::plate_indicators(
      {d, problem.supports, &domain}, problem, ghosted_copy(d, solution)));
  }
} // namespace MacroFE
