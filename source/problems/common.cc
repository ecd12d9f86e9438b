#include "problems/common.h"

namespace MacroFE::internal
{
  void
  check_same_outline(const Outline *outline, const MPI_Comm communicator)
  {
    const auto box = outline != nullptr ? outline->bounding_box() : dealii::BoundingBox<2>();
    check_same({box.lower_bound(0), box.lower_bound(1), box.upper_bound(0), box.upper_bound(1)},
               "the outline of the domain",
               communicator);
  }

  Domain
  checked_domain(const Discretization     &d,
                 const Outline            *outline,
                 const BoundaryConditions &conditions)
  {
    if (outline != nullptr)
      return checked_domain(d, outline);
    check_same_outline(outline, d.communicator);
    std::set<dealii::types::boundary_id> periodic;
    for (const Condition &condition : conditions_of(conditions))
      if (FixedSides(*d.geometry, conditions, 0).partner_of(condition.id))
        periodic.insert(condition.id);
    return {*d.geometry, d.space, nullptr, true, periodic};
  }

  void
  add_warnings(const BoundaryConstraints &boundary,
               const BoundaryConditions  &conditions,
               std::vector<std::string>  &warnings)
  {
    warnings.insert(warnings.end(), boundary.warnings.begin(), boundary.warnings.end());
    warn_of_open_seam(
      boundary.discretization, {*boundary.discretization.geometry, conditions, 0}, warnings);
  }

  Components
  components_of(const BoundaryConstraints &boundary)
  {
    std::vector<std::array<unsigned int, 2>> links;
    for (const auto &[n, constraint] : boundary.vertices)
      if (constraint.is_copy && n < boundary.layout.n_owned)
        links.push_back({{n, boundary.original_of(n)}});
    return {*boundary.discretization.geometry, boundary.layout, links};
  }

  void
  check_flat_cells(const Geometry &geometry, const double least)
  {
    collectively(geometry.communicator, [&] {
      for (const unsigned int c : geometry.owned_cells)
        {
          const Triangle t = geometry.corners(c);
          const Offset   longest =
            std::max({t[1] - t[0], t[2] - t[1], t[0] - t[2]},
                     [](const Offset &a, const Offset &b) { return a * a < b * b; });
          if (std::abs(determinant(t)) > 10 * least * (longest * longest))
            continue;
          const Offset normal = right_of(longest) / longest.norm();
          for (unsigned int i = 0; i < 3; ++i)
            for (const unsigned int other : geometry.patches[geometry.cells[c].vertices[i]])
              AssertThrow(
                width_along(t, normal) >= least * width_along(geometry.corners(other), normal),
                ExcBadInput(
                  text("The cell at {} is too flat to compute with: it is {} long and {} high, "
                       "beside ordinary cells. Merge its nearest vertices, or mesh again.",
                       point_in(t, {1. / 3, 1. / 3}),
                       longest.norm(),
                       width_along(t, normal))));
        }
    });
  }

  std::vector<unsigned int>
  warn_of_narrows(const BoundaryConstraints                                             &boundary,
                  const unsigned int                                                     order,
                  const std::function<double(unsigned int, const CellSpline<double> &)> &indicator,
                  Unknowns                                                              &x,
                  std::vector<std::string>                                              &warnings)
  {
    if (boundary.domain == nullptr || boundary.domain->polygon == nullptr)
      return {};
    const Discretization &d = boundary.discretization;
    d.layout.update_ghosts(x);
    double                             squares = 0;
    std::pair<double, Domain::Narrows> worst{};
    std::vector<unsigned int>          cells;
    collectively(d.communicator, [&] {
      for (const Domain::Narrows &narrows : boundary.domain->narrows())
        {
          const unsigned int c = narrows.cell;
          const double       square =
            indicator(c, {d.space, boundary.ordinates(c).apply(gather(d.geometry->slots(c), x))});
          squares += square;
          cells.push_back(c);
          worst = square > worst.first ? std::pair(square, narrows) : worst;
        }
    });
    for (const auto &other : gather_all(std::vector{worst}, d.communicator))
      worst = other.first > worst.first ? other : worst;

    Box values;
    for (unsigned int n = 0; n < d.layout.n_owned; ++n)
      values.include(Point(dot(d.geometry->triangles[d.geometry->vertex_of[n]].value, x[n]), 0));
    values              = merged(values, d.communicator);
    const double range  = values.size()[0] + 1e-6 * std::abs(values.upper[0]);
    const double extent = boundary.domain->polygon->polygon->box.size().norm();

    // The indicators are about ten times the error, and a second derivative ten times its scale.
    const auto &[cell, place, width, is_hole] = worst.second;
    if (std::sqrt(MPI::sum(squares, d.communicator)) <=
        0.03 * range * std::pow(10 / extent, order - 1))
      return {};
    warnings.push_back(text(
      "The {} at {} is about {} wide, too narrow for the cells there, so the solution is coupled "
      "across it. Refine until the cells are under half as wide, or refine adaptively.",
      is_hole ? "hole" : "gap",
      place,
      dealii::Utilities::truncate_to_n_digits(width, 2)));
    return cells;
  }
} // namespace MacroFE::internal
