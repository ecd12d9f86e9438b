#include "grid/edge_curve.h"

#include "grid/side_manifolds.h"

namespace MacroFE::internal
{
  namespace
  {
    class CurveManifold : public dealii::ChartManifold<2, 2, 1>
    {
    public:
      CurveManifold(EdgeCurve curve, const dealii::types::boundary_id wall)
        : wall(wall)
        , curve(std::move(curve))
      {
      }

      std::unique_ptr<dealii::Manifold<2>>
      clone() const override
      {
        return std::make_unique<CurveManifold>(curve, wall);
      }

      dealii::Point<1>
      pull_back(const Point &p) const override
      {
        return dealii::Point<1>(curve.project(p));
      }

      Point
      push_forward(const dealii::Point<1> &t) const override
      {
        return curve.at(t[0]).first;
      }

      dealii::DerivativeForm<1, 1, 2>
      push_forward_gradient(const dealii::Point<1> &t) const override
      {
        dealii::DerivativeForm<1, 1, 2> gradient;
        for (unsigned int d = 0; d < 2; ++d)
          gradient[d][0] = curve.at(t[0]).second[d];
        return gradient;
      }

      const dealii::types::boundary_id wall;

    private:
      EdgeCurve curve;
    };

    std::optional<EdgeCurve>
    curve_along(const dealii::Triangulation<2>::cell_iterator &cell,
                const unsigned int                             side,
                const dealii::types::manifold_id               id)
    {
      if (id == dealii::numbers::flat_manifold_id || is_wall(id))
        return {};
      std::vector<Point> inner;
      for (unsigned int k = 1; k <= EdgeCurve::n_inner_nodes; ++k)
        inner.push_back(between(real_manifold(cell->get_triangulation(), id),
                                cell->vertex(side),
                                cell->vertex(next(side)),
                                k / (EdgeCurve::n_inner_nodes + 1.)));
      const EdgeCurve curve(cell->vertex(side), inner, cell->vertex(next(side)));
      return curve.bulge() > 0 ? std::optional(curve) : std::nullopt;
    }
  } // namespace

  EdgeCurve::EdgeCurve(const Point &from, const std::vector<Point> &inner, const Point &to)
    : origin(from)
    , differences(1)
  {
    for (const Point &p : inner)
      differences.push_back(p - from);
    differences.push_back(to - from);
    const std::size_t n = differences.size() - 1;
    for (std::size_t k = 1; k <= n; ++k)
      for (std::size_t i = n; i >= k; --i)
        differences[i] = (differences[i] - differences[i - 1]) / static_cast<double>(k);
  }

  std::pair<Point, Offset>
  EdgeCurve::at(const double t) const
  {
    const auto n = static_cast<double>(differences.size() - 1);
    Offset     value;
    Offset     slope;
    for (std::size_t k = differences.size(); k-- > 0;)
      {
        const double factor = n * t - static_cast<double>(k);
        slope               = factor * slope + n * value;
        value               = factor * value + differences[k];
      }
    return {origin + value, slope};
  }

  double
  EdgeCurve::project(const Point &p) const
  {
    const Offset chord = at(1).first - origin;
    double       t     = (p - origin) * chord / chord.norm_square();
    for (unsigned int step = 0; step < 30; ++step)
      {
        const auto [q, tangent] = at(t = std::clamp(t, -0.1, 1.1));
        const double change     = (p - q) * tangent / tangent.norm_square();
        t += change;
        if (std::abs(change) < 1e-14)
          break;
      }
    return t;
  }

  double
  EdgeCurve::bulge() const
  {
    const Offset chord   = at(1).first - origin;
    double       largest = 0;
    for (const double t : {0.25, 0.5, 0.75})
      largest = std::max(largest, std::abs(cross(chord, at(t).first - origin)) / chord.norm());
    return largest > 1e-10 * chord.norm() + 1e-14 * origin.norm() ? largest : 0;
  }

  std::vector<Point>
  EdgeCurve::inner_nodes() const
  {
    std::vector<Point> nodes;
    for (unsigned int k = 1; k <= n_inner_nodes; ++k)
      nodes.push_back(at(k / (n_inner_nodes + 1.)).first);
    return nodes;
  }

  Point
  between(const dealii::Manifold<2> &manifold, const Point &a, const Point &b, const double t)
  {
    // This is the call that deal.II's refinement makes, so every manifold has it.
    const std::array<Point, 2>  ends    = {{a, b}};
    const std::array<double, 2> weights = {{1 - t, t}};
    return manifold.get_new_point({ends.data(), 2}, {weights.data(), 2});
  }

  std::optional<EdgeCurve>
  curve_of(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int side)
  {
    return cell->at_boundary(side) ? curve_along(cell, side, real_manifold_id(cell, side)) :
                                     std::nullopt;
  }

  std::optional<EdgeCurve>
  inner_curve_of(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int side)
  {
    return curve_along(cell, side, inner_manifold_id(cell, side));
  }

  std::shared_ptr<const dealii::Manifold<2>>
  manifold_of(const EdgeCurve &curve, const dealii::types::boundary_id wall)
  {
    return std::make_shared<CurveManifold>(curve, wall);
  }

  dealii::types::boundary_id
  wall_of(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int side)
  {
    const auto id = real_manifold_id(cell, side);
    if (id == dealii::numbers::flat_manifold_id || is_wall(id))
      return is_wall(id) ? id - first_wall : no_wall;
    // A user's id for whole cells may have no manifold yet.
    if (id == cell->manifold_id())
      return no_wall;
    const auto *curve =
      dynamic_cast<const CurveManifold *>(&real_manifold(cell->get_triangulation(), id));
    return curve != nullptr ? curve->wall : no_wall;
  }

  dealii::types::manifold_id
  inner_manifold_id(const dealii::Triangulation<2>::cell_iterator &cell, const unsigned int side)
  {
    const auto id = real_manifold_id(cell, side);
    return id != dealii::numbers::flat_manifold_id &&
               (wall_of(cell, side) != no_wall ||
                cell->material_id() != cell->neighbor(side)->material_id()) ?
             id :
             dealii::numbers::flat_manifold_id;
  }
} // namespace MacroFE::internal
