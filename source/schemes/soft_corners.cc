#include "schemes/soft_corners.h"

// At a corner where two simply supported sides turn by t, the gradient of the deflection falls to
// zero like r^a with a = t / (pi - t), which is too slowly for any mesh. Fixing it to zero stiffens
// the plate by h^(2a). So the slope along the bisector stays free, and the energy that the true
// solution spends within the first cells becomes a spring on it.
namespace MacroFE::internal
{
  namespace
  {
    /// Beyond this turn, fixing the gradient is the better of the two.
    constexpr double largest_soft_turn = 61 * dealii::numbers::PI / 180;

    /// A side that leaves a vertex.
    struct Leg
    {
      /// The real direction away from the vertex, and whether the plate lies on its left.
      Offset       away;
      bool         leads;
      bool         is_mirror;
      unsigned int far_end;
    };

    /// Empty unless the vertex has just two straight sides, each simply supported or a mirror.
    std::vector<Leg>
    legs_at(const BoundaryConstraints &boundary, const FixedSides &sides, const unsigned int vertex)
    {
      const Geometry  &geometry = *boundary.discretization.geometry;
      std::vector<Leg> legs;
      for (const Geometry::Edge &edge : geometry.tagged_edges(vertex))
        {
          const Condition *condition = sides.condition(edge);
          const bool       is_mirror = sides.is_mirror(geometry.id_of(edge));
          const bool       is_wall   = geometry.wall_ids.count({edge.cell, edge.side}) != 0;
          if (is_wall && condition == nullptr && !is_mirror)
            continue;
          if (is_wall || (condition != nullptr ? condition->clamped : !is_mirror) ||
              (boundary.domain != nullptr && boundary.domain->replaces(edge)))
            return {};
          const EdgeFrame frame(boundary.discretization, edge);
          const bool      leads = geometry.cells[edge.cell].vertices[frame.corners[0]] == vertex;
          const Offset    away  = leads ? frame.tangents[0] : -frame.tangents[1];
          legs.push_back({away / away.norm(), leads, is_mirror, geometry.other_end(edge, vertex)});
        }
      return legs.size() == 2 && !(legs[0].is_mirror && legs[1].is_mirror) ? legs :
                                                                             std::vector<Leg>();
    }

    /// The cells at a vertex in real space, turned so that the first leg runs along x, and about 1
    /// across. A leg has id 1, or 2 if it is a mirror.
    CoarseMesh
    fan_at(const Discretization       &d,
           const unsigned int          v,
           const std::vector<Leg>     &legs,
           const dealii::Tensor<2, 2> &derivative)
    {
      const Geometry                      &geometry = *d.geometry;
      CoarseMesh                           fan;
      std::map<unsigned int, unsigned int> numbers;
      double                               size   = 0;
      const auto                           number = [&](const unsigned int w) {
        const auto [entry, is_new] = numbers.try_emplace(w, numbers.size());
        const Offset p = derivative * (geometry.points[w] - geometry.points[v]);
        if (is_new)
          fan.vertices.emplace_back(legs[0].away * p, cross(legs[0].away, p));
        size = std::max(size, p.norm());
        return entry->second;
      };
      number(v);
      for (const unsigned int c : geometry.patches[v])
        {
          const auto &corners = geometry.cells[c].vertices;
          fan.triangles.push_back({{number(corners[0]), number(corners[1]), number(corners[2])}});
        }
      for (const Leg &leg : legs)
        fan.boundary_ids[{0, number(leg.far_end)}] = leg.is_mirror ? 2 : 1;
      for (Point &p : fan.vertices)
        p /= size;
      return fan;
    }

    /// Poisson's ratio of a field's bending terms at a point, if those are a plate's.
    std::optional<double>
    poisson_ratio_at(const Setting     &setting,
                     const Arguments   &arguments,
                     const unsigned int f,
                     const CellPoint   &at)
    {
      std::vector<Expression> entries;
      for (unsigned int k = 0; k < 9; ++k)
        entries.push_back(setting.form.volume.entry({Variable::test, f, 2 - k / 3, k / 3},
                                                    {Variable::field, f, 2 - k % 3, k % 3}));
      CellRule rule;
      rule.units = {at.unit};
      CellPoints points(setting.d, 2);
      points.use(rule);
      points.move_to(at.cell);
      std::vector<double> c;
      points.evaluate(Tape(entries), arguments, c);

      const double                nu    = c[2] / c[0];
      const std::array<double, 9> plate = {{1, 0, nu, 0, 2 - 2 * nu, 0, nu, 0, 1}};
      for (unsigned int k = 0; k < 9; ++k)
        if (!(std::abs(c[k] / c[0] - plate[k]) < 1e-3))
          return {};
      return nu > -1 && nu < 1 + 1e-9 ? std::optional(std::min(nu, 1.)) : std::nullopt;
    }
  } // namespace

  SoftCorners::SoftCorners(const Setting             &setting,
                           const Arguments           &arguments,
                           const BoundaryConstraints &boundary,
                           std::vector<std::string>  &warnings)
  {
    const Discretization &d        = boundary.discretization;
    const Geometry       &geometry = *d.geometry;
    const FixedSides      sides(geometry, setting.form.conditions, d.component, boundary.domain);
    std::vector<Point>    unknown;
    collectively(d.communicator, [&] {
      for (const auto &[n, constraint] : boundary.vertices)
        {
          if (n >= d.layout.n_owned || constraint.n_free > 0 ||
              dot(constraint.particular, constraint.particular) > 0 ||
              boundary.seams.vertices.count(d.layout.global(n)) != 0)
            continue;
          const unsigned int v    = geometry.vertex_of[n];
          std::vector<Leg>   legs = legs_at(boundary, sides, v);
          if (legs.empty())
            continue;
          if (!legs[0].leads)
            std::swap(legs[0], legs[1]);

          // Beside a mirror, the plate is one half of the corner.
          double angle = std::atan2(cross(legs[0].away, legs[1].away), legs[0].away * legs[1].away);
          angle += angle <= 0 ? 2 * dealii::numbers::PI : 0;
          const double share = legs[0].is_mirror || legs[1].is_mirror ? 0.5 : 1;
          const double turn  = dealii::numbers::PI - angle / share;
          if (std::abs(turn) > largest_soft_turn)
            continue;

          const double to_bisector = share == 1 ? angle / 2 : legs[0].is_mirror ? 0 : angle;
          const Offset slope =
            std::cos(to_bisector) * legs[0].away - std::sin(to_bisector) * right_of(legs[0].away);
          const auto         patch = geometry.patches[v];
          const unsigned int c =
            *std::find_if(patch.begin(), patch.end(), [&](const unsigned int cell) {
              return geometry.cells[cell].owner == geometry.rank;
            });
          const auto        &vertices = geometry.cells[c].vertices;
          const unsigned int corner =
            std::find(vertices.begin(), vertices.end(), v) - vertices.begin();
          const CellPoint at{c, unit_triangle()[corner]};
          const auto      nu = poisson_ratio_at(setting, arguments, d.component, at);
          if (!nu)
            {
              unknown.push_back(d.position(c, at.unit));
              continue;
            }
          const auto derivative = d.map_derivative(c, at.unit);
          released[n]           = geometry.triangles[v].coefficients(0, slope * derivative);
          const Expression w    = Expression::field(d.component);
          springs.emplace_back(
            at,
            Integrand(
              {corner_spring(fan_at(d, v, legs, derivative), angle / share, to_bisector, *nu) *
                 lagged_stiffness(setting.form, d.component, 2) * (dx(w) * dx(w) + dy(w) * dy(w)) /
                 2,
               {},
               {},
               {}}));
        }
    });
    unknown = gather_all(unknown, d.communicator);
    if (!unknown.empty())
      warnings.push_back(
        text("Simply supported sides meet at an obtuse corner, as at {}, and the bending stiffness "
             "is not isotropic there. The corner then acts too stiffly, and the error falls "
             "slowly. Refine adaptively, and compare two meshes.",
             *std::min_element(unknown.begin(), unknown.end(), precedes)));
  }
} // namespace MacroFE::internal
