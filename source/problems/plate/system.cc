#include "problems/plate/system.h"

#include "problems/estimators.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A point support is a spring of this many times the stiffness of the vertices round it.
    constexpr double support_stiffness = 1e7;

    /// The largest jump of the map's derivative at the midpoint of an edge, relative to its size.
    double
    largest_kink(const Discretization &d)
    {
      const auto derivative = [&d, unit = unit_triangle()](const auto &cell, const unsigned int e) {
        return d.map_derivative(cell->active_cell_index(), (unit[e] + unit[next(e)]) / 2);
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
      return MPI::max(largest, d.communicator);
    }

    void
    check_numbers(const PlateProblem &problem, const MPI_Comm communicator)
    {
      std::vector<double> sums(4);
      for (const auto &[p, force] : problem.point_loads)
        sums[0] += 1 + p[0] + 2 * p[1] + force;
      for (const SpreadLoad &load : problem.line_loads)
        sums[1] +=
          1 + load.from[0] + 2 * load.from[1] + 3 * load.to[0] + 4 * load.to[1] + load.intensity;
      for (const SpreadLoad &load : problem.patch_loads)
        sums[2] +=
          1 + load.from[0] + 2 * load.from[1] + 3 * load.to[0] + 4 * load.to[1] + load.intensity;
      for (const Point &p : problem.point_supports)
        sums[3] += 1 + p[0] + 2 * p[1];
      sums.insert(sums.end(), {problem.stiffness, problem.foundation, problem.mass});
      check_same(sums, "the plate's loads, point supports or material", communicator);
      AssertThrow(
        std::isfinite(std::accumulate(sums.begin(), sums.end(), 0.)) && problem.foundation >= 0,
        ExcBadInput(
          "A plate needs finite loads and point supports, and a foundation that is not negative."));
    }

    /// The cells that supports couple, or all for a foundation.
    std::shared_ptr<const BlockPattern>
    pattern_of(const BoundaryConstraints &boundary, const std::vector<unsigned int> &cells)
    {
      std::vector<Slots> slots(cells.size());
      std::transform(cells.begin(), cells.end(), slots.begin(), [&](const unsigned int c) {
        return boundary.slots(c);
      });
      return std::make_shared<BlockPattern>(boundary.layout, slots);
    }
  } // namespace

  Form
  bending_form(const Discretization     &d,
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

  PlateSystem::PlateSystem(const dealii::Mapping<2>    &mapping,
                           const dealii::DoFHandler<2> &dof_handler,
                           const PlateProblem          &problem,
                           const bool                   must_be_held,
                           Result                      &result)
    : d(mapping, dof_handler)
    , domain(checked_domain(d, problem.domain, problem.supports))
    , boundary(d, problem.supports, &domain)
  {
    Form form        = bending_form(d, problem.stiffness, problem.poisson_ratio, result.warnings);
    form.coefficient = problem.stiffness_factor;
    form.role        = "stiffness";
    check_numbers(problem, d.communicator);
    check_flat_cells(*d.geometry, 1e-3);
    add_warnings(boundary, problem.supports, result.warnings);
    warn_of_supports(boundary, problem, result.warnings);
    const auto points = locate_supports(d, problem);
    check_supports_agree(boundary, problem);
    if (must_be_held)
      check_is_held(boundary, problem);
    const std::vector<SoftCorner> corners = soften_corners(boundary, problem);
    result.supports                       = describe_supports(boundary, problem);

    bending.emplace(boundary);
    std::vector<unsigned int> cells = domain.cut_cells;
    for (const auto &point : points)
      cells.push_back(point.first);
    for (const SoftCorner &corner : corners)
      cells.push_back(corner.cell);
    rest.emplace(boundary,
                 problem.foundation > 0 ? bending->matrix.pattern : pattern_of(boundary, cells));
    plane_free.emplace(boundary, bending->matrix);

    Stopwatch stopwatch;
    bending->add(form, {});
    add_boundary_terms(*rest, domain, problem);
    if (problem.foundation > 0)
      {
        rest->add({0,
                   problem.foundation,
                   identity_block(),
                   problem.foundation_factor,
                   "foundation",
                   Form::Sign::any},
                  {});
      }

    collectively(d.communicator, [&] {
      for (const auto &[c, unit] : points)
        {
          const Chart  at(d, c, unit, 0);
          const double size =
            std::abs(at.determinant) / std::max(at.axes[0].norm(), at.axes[1].norm());
          CutTerms terms(d, c);
          terms.add_spring(support_stiffness * stiffness_at(problem, at.position) / (size * size),
                           at.basis(),
                           [](const Jet &v) { return v.value; });
          terms.pass_to(rest->adder());
          rest->stiff_cells.push_back(c);
        }
      for (const SoftCorner &corner : corners)
        add_corner_spring(
          *rest,
          corner,
          stiffness_at(problem, d.position(corner.cell, unit_triangle()[corner.corner])));
    });
    whole.emplace(*bending).add_system(*rest);
    result.assemble_seconds += stopwatch.lap();
  }

  Operator
  PlateSystem::exact_product() const
  {
    return [this](Unknowns &result, Unknowns &x) {
      Unknowns other;
      (*plane_free)(result, x);
      multiply(rest->matrix, other, x);
      for (unsigned int n = 0; n < boundary.layout.n_owned; ++n)
        result[n] += other[n];
    };
  }

  double
  PlateSystem::total_reaction(Unknowns x, const Unknowns &load) const
  {
    // The functions of the supported vertices sum to one along the supports. What their equations
    // lack without the supports' terms is the reaction; elsewhere the foundation alone bears.
    const VertexLayout &layout = boundary.layout;
    std::vector<int>    is_supported(layout.size());
    for (const auto &[n, constraint] : boundary.vertices)
      is_supported[n] = constraint.fixes_value() ? 1 : 0;
    for (const auto *cells :
         std::array<const std::vector<unsigned int> *, 2>{{&domain.cut_cells, &rest->stiff_cells}})
      for (const unsigned int c : *cells)
        for (const unsigned int n : boundary.slots(c))
          if (n != none)
            is_supported[n] = 1;
    layout.collect_sum(is_supported);

    const Unknowns edges = bending->edge_lifted_rhs();
    Unknowns       inner;
    Unknowns       outer;
    (*plane_free)(inner, x);
    multiply(rest->matrix, outer, x);
    return sum_over_owned(layout, [&](const unsigned int n) {
      return boundary.original_of(n) != n ? Triple() :
             is_supported[n] != 0         ? load[n] + edges[n] - inner[n] :
                                            outer[n];
    });
  }
} // namespace MacroFE::internal
