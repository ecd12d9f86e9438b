// Where a solution has unbounded derivatives, by the exponents of the homogeneous solutions in a
// wedge (Williams, 1952; Grisvard, 1985).
#include "results/reactions.h"

namespace MacroFE::internal
{
  namespace
  {
    /// A corner within so many degrees of a regular angle grows too slowly to show on any mesh.
    constexpr double angle_slack = 10;

    /// How a side holds one field.
    enum class Hold
    {
      free,
      value,
      clamped,
      mirror,
      periodic
    };

    /// Whether two fields are components of one vector, as in elasticity.
    bool
    are_components(const WeakForm::Field &a, const WeakForm::Field &b)
    {
      return a.is_coupled && b.is_coupled && a.order == b.order;
    }

    Hold
    hold_of(const WeakForm &form, const dealii::types::boundary_id id, const unsigned int f)
    {
      const WeakForm::Place &side         = form.side(id);
      const auto             is_component = [&](const WeakForm::Field &other) {
        return are_components(form.fields[f], other);
      };
      const auto n_held =
        std::count_if(side.values.begin(), side.values.end(), [&](const Expression &misfit) {
          const auto variables = variables_of(misfit, Variable::field);
          return std::any_of(variables.begin(), variables.end(), [&](const Variable &v) {
            return is_component(form.fields[v.index]);
          });
        });

      // A side that holds some components alone is a roller, and so a mirror line for them all.
      if (n_held > 0 &&
          n_held < std::count_if(form.fields.begin(), form.fields.end(), is_component))
        return Hold::mirror;
      if (const Condition *own = last_condition(form.conditions, id, f); own != nullptr)
        return own->partner ? Hold::periodic :
               !own->data   ? Hold::mirror :
               own->clamped ? Hold::clamped :
                              Hold::value;
      return !side.mirrored.empty() ? Hold::mirror : n_held > 0 ? Hold::value : Hold::free;
    }

    /// The least order of the unbounded derivatives in a wedge of so many degrees, or #none.
    unsigned int
    unbounded_order(const WeakForm::Field &field, Hold a, Hold b, double angle)
    {
      if (a == Hold::periodic || b == Hold::periodic || field.order == 0)
        return none;
      const auto is_near = [&](const double regular) {
        return std::abs(angle - regular) < angle_slack;
      };
      // For a scalar of second order, a mirror line is a side without a flux.
      for (Hold *side : {&a, &b})
        if (*side == Hold::mirror && field.order == 1 && !field.is_coupled)
          *side = Hold::free;
      if (a > b)
        std::swap(a, b);
      if (b == Hold::mirror && !(a == b && is_near(180)))
        {
          b = a;
          angle *= 2;
        }
      const auto exceeds = [&](const double limit) { return angle > limit + angle_slack; };
      if (a == b && is_near(180))
        return none;
      if (field.order == 1)
        return exceeds(a == b ? 180 : field.is_coupled ? 60 : 90) ? 1 : none;

      const double limit = a == b           ? (a == Hold::value ? 90 : 180) :
                           a == Hold::value ? 129 :
                           b == Hold::value ? 90 :
                                              95;
      const bool   has_bounded_shear =
        !exceeds(50) || (is_near(90) && (a != Hold::free || b == Hold::value));
      return exceeds(limit) ? 2 : has_bounded_shear ? none : 3;
    }

    /// Between the tangents of two sides that have the domain on their left.
    double
    inner_angle(const Offset &arriving, const Offset &leaving)
    {
      const double turn = std::atan2(cross(arriving, leaving), arriving * leaving);
      return std::abs(turn) > 3.14 ? 360 : 180 - turn * 180 / dealii::numbers::PI;
    }

    class SingularSearch
    {
    public:
      explicit SingularSearch(const Setting &setting)
        : form(setting.form)
        , d(setting.d)
        , domain(setting.domain)
      {
      }

      void
      add_outline()
      {
        for (const InnerPolygon::Segment &leaving : domain.polygon->segments)
          if (const auto &arriving = domain.polygon->segments[leaving.before];
              arriving.id != leaving.id ||
              std::abs(inner_angle(arriving.chord, leaving.chord) - 180) > angle_slack / 2)
            add_corner(leaving.start,
                       {{arriving.id, leaving.id}},
                       inner_angle(arriving.chord, leaving.chord));
      }

      void
      add_mesh()
      {
        const Geometry &geometry = *d.geometry;
        for (const auto &[v, edges] : geometry.boundary)
          if (geometry.number[v] < geometry.layout.n_owned && edges.size() == 2)
            add_mesh_corner(v, edges);

        // A wall that bears is a slit where it ends, and else has a corner on one of its sides.
        for (const auto &[v, edges] : geometry.walls)
          if (const WeakForm::Place &wall = form.side(geometry.id_of(edges[0]));
              geometry.number[v] < geometry.layout.n_owned && !wall.values.empty() &&
              (edges.size() != 2 ||
               std::abs(geometry.turn(v, edges[0], edges[1])) * 180 / dealii::numbers::PI >
                 angle_slack))
            found.push_back({d.vertex_position(geometry.number[v]),
                             form.highest_order() + (geometry.boundary.count(v) != 0 ? 1 : 0)});
      }

      std::vector<SingularPoint> found;

    private:
      void
      add_mesh_corner(const unsigned int v, const std::vector<Geometry::Edge> &edges)
      {
        const Geometry       &geometry = *d.geometry;
        const Triangle        unit     = unit_triangle();
        std::array<Offset, 2> tangents;
        for (const Geometry::Edge &edge : edges)
          {
            const bool   starts = geometry.cells[edge.cell].vertices[edge.side] == v;
            const Offset along  = domain.replaces(edge) ?
                                    domain.curve(edge).at(starts ? 0 : 1).second :
                                    unit[next(edge.side)] - unit[edge.side];
            const auto [a, b]   = d.axes(edge.cell, unit[starts ? edge.side : next(edge.side)]);
            const bool is_left  = cross(a, b) > 0;
            tangents[starts == is_left ? 1 : 0] =
              (is_left ? 1 : -1) * (along[0] * a + along[1] * b);
          }
        const double angle = inner_angle(tangents[0], tangents[1]);
        const Point  p     = d.vertex_position(geometry.number[v]);
        const int    n_banks =
          (geometry.is_bank(edges[0]) ? 1 : 0) + (geometry.is_bank(edges[1]) ? 1 : 0);
        if (n_banks == 0)
          add_corner(p, {{geometry.id_of(edges[0]), geometry.id_of(edges[1])}}, angle);
        else if (std::abs(angle - 90 * n_banks) > angle_slack)
          found.push_back({p, form.highest_order()});
      }

      void
      add_corner(const Point                                     &p,
                 const std::array<dealii::types::boundary_id, 2> &ids,
                 const double                                     angle)
      {
        unsigned int order = none;
        for (unsigned int f = 0; f < form.fields.size(); ++f)
          order =
            std::min({order,
                      unbounded_order(
                        form.fields[f], hold_of(form, ids[0], f), hold_of(form, ids[1], f), angle),
                      data_jump(p, ids, f) ? 1 : none});
        if (order != none)
          found.push_back({p, order});
      }

      bool
      data_jump(const Point                                     &p,
                const std::array<dealii::types::boundary_id, 2> &ids,
                const unsigned int                               f) const
      {
        const Condition *a = last_condition(form.conditions, ids[0], f);
        const Condition *b = last_condition(form.conditions, ids[1], f);
        if (a == nullptr || b == nullptr || !a->data || !b->data || a->data == b->data)
          return false;
        const double first  = a->data->value(p);
        const double second = b->data->value(p);
        return std::abs(first - second) > 1e-3 * std::max(std::abs(first), std::abs(second)) &&
               std::abs(first - second) > 1e-12;
      }

      const WeakForm       &form;
      const Discretization &d;
      const Domain         &domain;
    };
  } // namespace

  std::vector<SingularPoint>
  singular_points_of(const Setting &setting)
  {
    SingularSearch search(setting);
    const bool     is_immersed = setting.domain.polygon != nullptr;
    collectively(setting.d.communicator,
                 [&] { is_immersed ? search.add_outline() : search.add_mesh(); });
    std::vector<SingularPoint> all =
      is_immersed ? search.found : gather_all(search.found, setting.d.communicator);

    // The fundamental solution is r^(2m - 2) log r for an equation of order 2m.
    for (const auto &[p, place] : setting.form.points)
      {
        std::vector<Variable> acting;
        for (const auto &entry : place.terms.residual)
          acting.push_back(entry.first);
        for (const auto *misfits : {&place.values, &place.slopes})
          for (const Expression &misfit : *misfits)
            for (const Variable &v : variables_of(misfit, Variable::field))
              acting.push_back(v);
        for (const Variable &v : acting)
          all.push_back(
            {p, std::max(2 * setting.form.fields[v.index].order, 2 + v.order()) - 2 - v.order()});
      }
    return all;
  }
} // namespace MacroFE::internal
