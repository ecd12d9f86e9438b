#include "boundary/polygons.h"
#include "grid/check_mesh.h"
#include "grid/edge_curve.h"

#include <set>

namespace MacroFE::internal
{
  namespace
  {
    /// Coordinates of six digits make a straight side turn by up to this angle.
    constexpr double least_turn = 2e-4;

    double
    angle_between(const Offset &a, const Offset &b)
    {
      return std::atan2(cross(a, b), a * b);
    }

    double
    sinc(const double x)
    {
      return x == 0 ? 1 : std::sin(x) / x;
    }

    /// A closed chain of boundary edges. Edge i leaves vertex i, and indices wrap round.
    class Rim
    {
    public:
      Rim(const CoarseMesh &mesh, std::vector<MeshSurvey::Edge> given)
        : edges(std::move(given))
        , size(static_cast<int>(edges.size()))
        , mesh(mesh)
      {
      }

      const MeshSurvey::Edge &
      edge(const int i) const
      {
        return edges[wrapped(i)];
      }

      int
      wrapped(const int i) const
      {
        return (i % size + size) % size;
      }

      const Point &
      point(const int i) const
      {
        return mesh.vertices[edge(i).from];
      }

      double
      length(const int i) const
      {
        return point(i).distance(point(i + 1));
      }

      double
      turn(const int i) const
      {
        return angle_between(point(i) - point(i - 1), point(i + 1) - point(i));
      }

      double
      curvature(const int i) const
      {
        return 2 * turn(i) / (length(i - 1) + length(i));
      }

      /// The derivative of edge i at its start (0) or its end (1).
      Offset
      tangent(const int i, const double t) const
      {
        const auto bent = curve(i);
        return bent ? bent->at(t).second : point(i + 1) - point(i);
      }

      /// Along the rim.
      std::optional<EdgeCurve>
      curve(const int i) const
      {
        const auto found = mesh.curved_edges.find(std::minmax(edge(i).from, edge(i).to));
        if (found == mesh.curved_edges.end())
          return {};
        const std::vector<Point> &inner = found->second;
        return EdgeCurve(
          point(i),
          edge(i).from < edge(i).to ? inner : std::vector<Point>(inner.rbegin(), inner.rend()),
          point(i + 1));
      }

      const std::vector<MeshSurvey::Edge> edges;
      const int                           size;

    private:
      const CoarseMesh &mesh;
    };

    std::vector<Rim>
    rims_of(const CoarseMesh &mesh, const MeshSurvey &survey)
    {
      std::map<unsigned int, MeshSurvey::Edge> leaving;
      for (const MeshSurvey::Edge &edge : survey.boundary)
        leaving[edge.from] = edge;
      std::vector<Rim> rims;
      while (!leaving.empty())
        {
          std::vector<MeshSurvey::Edge> edges;
          for (auto found = leaving.begin(); found != leaving.end();
               found      = leaving.find(edges.back().to))
            edges.push_back(leaving.extract(found).mapped());
          rims.emplace_back(mesh, edges);
        }
      return rims;
    }

    /// The inner edges from one junction or end to the next, there and back; and their loops.
    std::vector<Rim>
    inner_rims_of(const CoarseMesh &mesh, const MeshSurvey &survey)
    {
      std::map<unsigned int, std::vector<MeshSurvey::Edge>> leaving;
      for (const MeshSurvey::Edge &edge : survey.inner)
        leaving[edge.from].push_back(edge);
      std::set<unsigned int> ends;
      for (const MeshSurvey::Edge &edge : survey.boundary)
        ends.insert(edge.from);
      for (const auto &[v, edges] : leaving)
        if (edges.size() != 2)
          ends.insert(v);

      std::set<std::pair<unsigned int, unsigned int>> taken;
      std::vector<Rim>                                rims;
      for (const bool is_open : {true, false})
        for (MeshSurvey::Edge edge : survey.inner)
          {
            std::vector<MeshSurvey::Edge> chain;
            while ((!is_open || ends.count(edge.from) == (chain.empty() ? 1 : 0)) &&
                   taken.insert(std::minmax(edge.from, edge.to)).second)
              {
                chain.push_back(edge);
                const auto &next = leaving.at(edge.to);
                edge             = next.front().to == edge.from ? next.back() : next.front();
              }
            for (std::size_t k = chain.size(); is_open && k-- > 0;)
              chain.push_back({chain[k].to, chain[k].from, chain[k].apex});
            if (!chain.empty())
              rims.emplace_back(mesh, chain);
          }
      return rims;
    }

    /// Whether a curve passes through each vertex, with both of its edges.
    std::vector<bool>
    smooth_vertices(const Rim &rim, const double corner_angle)
    {
      const auto turns = [&](const int i) { return std::abs(rim.turn(i)) > least_turn; };
      // A fillet that meets straight sides turns half as much at its ends. Three edges to a quarter
      // circle are common, and just reach the default angle.
      const auto is_in_fillet = [&](const int i) {
        const auto has = [&](const int k, const double share) {
          return std::abs(rim.turn(k) - share * rim.turn(i)) < 1e-3;
        };
        int first = i - 1;
        int last  = i + 1;
        while (i - first < rim.size && has(first, 1))
          --first;
        while (last - i < rim.size && has(last, 1))
          ++last;
        return has(first, 0.5) && has(last, 0.5);
      };
      const auto is_corner = [&](const int i) {
        if (const double excess = std::abs(rim.turn(i)) - corner_angle; excess >= -1e-7)
          return excess > 1e-3 || !is_in_fillet(i);
        // Also where two arcs meet at a shallow angle.
        const auto size = [&](const int k) { return std::abs(rim.curvature(k)); };
        return turns(i) && size(i) > 3 * std::max(size(i - 1), size(i + 1));
      };
      const auto is_on_line = [&](const int i) {
        const bool is_inflection = rim.turn(i - 1) * rim.turn(i + 1) < 0 && turns(i - 2) &&
                                   turns(i + 2) && !is_corner(i - 1) && !is_corner(i + 1);
        return !turns(i) && !is_inflection;
      };
      // A side of one edge shows where an arc joins it: the arc's own edge makes all of that turn.
      const auto ends_arc = [&](const int i, const int beyond, const int edge) {
        const double bending = rim.curvature(beyond);
        return turns(beyond) && !is_corner(beyond) &&
               std::abs(2 * rim.turn(i) - bending * rim.length(std::min(i, beyond))) <
                 0.1 * std::abs(bending) * rim.length(edge);
      };
      const auto is_straight = [&](const int e) {
        const bool first  = ends_arc(e, e - 1, e);
        const bool second = ends_arc(e + 1, e + 2, e);
        return is_on_line(e) || is_on_line(e + 1) || (first && (second || is_corner(e + 1))) ||
               (second && is_corner(e));
      };

      std::vector<bool> smooth(rim.size);
      for (int i = 0; i < rim.size; ++i)
        // One shallow corner between two sharp ones is no curve.
        smooth[i] = !is_corner(i) && !is_straight(i - 1) && !is_straight(i) &&
                    !(is_corner(i - 1) && is_corner(i + 1));
      return smooth;
    }

    /// The nodes of edge e. Each of the four nearest other vertices on the curve gives a circle
    /// through the edge's ends, and its curvature is interpolated. That has order 6, and is exact
    /// on a circle.
    std::vector<Point>
    fitted_nodes(const Rim &rim, const std::vector<bool> &smooth, const int e)
    {
      const Point &a          = rim.point(e);
      const Point &b          = rim.point(e + 1);
      const double length     = rim.length(e);
      const auto   half_angle = [](const double curvature, const double chord) {
        return std::asin(std::clamp(curvature * chord / 2, -0.99, 0.99));
      };

      // The arc length from the edge's midpoint, and the curvature.
      std::vector<std::pair<double, double>> samples;
      const auto                             add = [&](const Point &p, const double side) {
        const double curvature = 2 * cross(b - a, p - a) / (length * p.distance(a) * p.distance(b));
        const double chord = p.distance(side < 0 ? a : b);
        samples.emplace_back(side * (length / 2 / sinc(half_angle(curvature, length)) +
                                     chord / sinc(half_angle(curvature, chord))),
                             curvature);
      };
      for (int first = e, last = e + 1; samples.size() < 4 && last - first + 1 < rim.size;)
        if (smooth[rim.wrapped(first)] && (e - first < last - e || !smooth[rim.wrapped(last)]))
          add(rim.point(--first), -1);
        else if (smooth[rim.wrapped(last)])
          add(rim.point(++last), 1);
        else
          break;

      const auto curvature_at = [&samples](const double s) {
        double sum = 0;
        for (const auto &sample : samples)
          {
            double term = sample.second;
            for (const auto &other : samples)
              term *= &other == &sample ? 1 : (s - other.first) / (sample.first - other.first);
            sum += term;
          }
        return sum;
      };
      const double       arc = length / sinc(half_angle(curvature_at(0), length));
      std::vector<Point> nodes;
      for (unsigned int k = 1; k <= EdgeCurve::n_inner_nodes; ++k)
        {
          // The chord from a to the node turns away from the edge by the rest of the half angle.
          const double t     = k / (EdgeCurve::n_inner_nodes + 1.);
          const double angle = half_angle(curvature_at((t - 0.5) * arc), length);
          nodes.push_back(a + t * sinc(t * angle) / sinc(angle) *
                                (std::cos((1 - t) * angle) * (b - a) +
                                 std::sin((1 - t) * angle) * right_of(b - a)));
        }
      if (rim.edge(e).from > rim.edge(e).to)
        std::reverse(nodes.begin(), nodes.end());
      return nodes;
    }

    /// Interpolation leaves kinks between the edges of a smooth curve, and a simply supported plate
    /// would feel each. Takes out those that are small beside the edges' own bending; all nodes
    /// stay on the curve.
    void
    remove_kinks(const Rim &rim, const double corner_angle, CoarseMesh &mesh)
    {
      const auto bending = [&](const int e) {
        return std::abs(angle_between(rim.tangent(e, 0), rim.tangent(e, 1)));
      };
      const auto slack = [&](const int e) { return rim.curve(e) ? std::pow(rim.length(e), 2) : 0; };

      // The angles by which each edge turns at its two ends.
      std::vector<std::array<double, 2>> turns(rim.size);
      for (int i = 0; i < rim.size; ++i)
        if (const double kink = angle_between(rim.tangent(i - 1, 1), rim.tangent(i, 0));
            std::abs(kink) > 1e-7 &&
            std::abs(kink) < std::min(corner_angle, 0.2 * (bending(i - 1) + bending(i))))
          {
            turns[rim.wrapped(i - 1)][1] = kink * slack(i - 1) / (slack(i - 1) + slack(i));
            turns[i][0]                  = turns[rim.wrapped(i - 1)][1] - kink;
          }

      for (int e = 0; e < rim.size; ++e)
        if (const auto curve = rim.curve(e); curve && turns[e] != std::array<double, 2>{})
          {
            std::vector<Point> &nodes =
              mesh.curved_edges.at(std::minmax(rim.edge(e).from, rim.edge(e).to));
            const auto degree = static_cast<unsigned int>(nodes.size() + 1);
            if (degree + 1 > EdgeCurve::n_inner_nodes)
              continue;
            // Vanishes at all nodes, and has the slopes 1 at t = 0 and 0 at t = 1.
            const auto shape = [degree](const double t) {
              double product = t * (1 - t);
              for (unsigned int k = 1; k <= degree; ++k)
                product *= 1 - t * degree / k;
              return product;
            };
            const auto change = [&](const unsigned int end) {
              const Offset d = curve->at(end).second;
              return (std::cos(turns[e][end]) - 1) * d - std::sin(turns[e][end]) * right_of(d);
            };
            nodes.clear();
            for (unsigned int k = 1; k <= EdgeCurve::n_inner_nodes; ++k)
              {
                const double t = k / (EdgeCurve::n_inner_nodes + 1.);
                nodes.push_back(curve->at(t).first + shape(t) * change(0) -
                                shape(1 - t) * change(1));
              }
            if (rim.edge(e).from > rim.edge(e).to)
              std::reverse(nodes.begin(), nodes.end());
          }
    }

    void
    round_chords_of(const Rim &rim, const double corner_angle, std::map<unsigned int, Point> &moved)
    {
      std::vector<int>   corners;
      std::vector<Point> points;
      for (int i = 0; i < rim.size; ++i)
        if (std::abs(rim.turn(i)) > least_turn)
          {
            corners.push_back(i);
            points.push_back(rim.point(i));
          }
      const std::vector<double> angles = arc_angles(points, corner_angle);
      for (std::size_t k = 0; k < corners.size(); ++k)
        {
          const Arc arc{points[k], points[(k + 1) % points.size()], angles[k]};
          for (int i = corners[k] + 1;
               arc.angle != 0 && rim.wrapped(i) != corners[(k + 1) % corners.size()];
               ++i)
            {
              const Point p = arc.at(rim.point(i).distance(arc.from) / arc.to.distance(arc.from));
              AssertThrow(
                p.distance(rim.point(i)) < 0.3 * rim.length(i),
                ExcBadInput(text("The chord at {} has too many edges to be bent into its arc. Mesh "
                                 "it more coarsely, or draw the arc.",
                                 rim.point(i))));
              moved[rim.edge(i).from] = p;
            }
        }
    }

    void
    count_corners_and_curves(const Rim &rim, BoundaryShape &shape)
    {
      unsigned int n_starts = 0;
      for (int i = 0; i < rim.size; ++i)
        {
          const auto   before    = rim.curve(i - 1);
          const auto   after     = rim.curve(i);
          const double turn      = angle_between(rim.tangent(i - 1, 1), rim.tangent(i, 0));
          const bool   is_corner = std::abs(turn) > (before || after ? 0.03 : least_turn);
          shape.n_corners += is_corner ? 1 : 0;
          n_starts += after && (is_corner || !before) ? 1 : 0;
        }
      shape.n_curves += std::max(n_starts, rim.curve(0) ? 1U : 0U);
    }
  } // namespace

  std::optional<Point>
  straighten_thin_cells(CoarseMesh &mesh, const MeshSurvey &survey)
  {
    std::optional<Point> place;
    for (const auto *edges : {&survey.boundary, &survey.inner})
      for (const auto &[from, to, apex] : *edges)
        if (const auto found = mesh.curved_edges.find(std::minmax(from, to));
            found != mesh.curved_edges.end())
          {
            const auto [a, b]   = found->first;
            const Triangle cell = {{mesh.vertices[a], mesh.vertices[b], mesh.vertices[apex]}};
            const std::vector<Point> nodes =
              EdgeCurve(cell[0], found->second, cell[1]).inner_nodes();
            if (!std::all_of(nodes.begin(), nodes.end(), [&](const Point &p) {
                  const Point unit = unit_coordinates(cell, p);
                  return unit[1] <= 0 || unit[1] < 2 * std::min(unit[0], 1 - unit[0] - unit[1]);
                }))
              {
                place = cell[0];
                mesh.curved_edges.erase(found);
              }
          }
    return place;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  void
  round_chords(CoarseMesh &mesh, const double corner_angle)
  {
    const internal::MeshSurvey               survey = internal::check_and_repair(mesh);
    std::map<unsigned int, dealii::Point<2>> moved;
    for (const auto &rims :
         {internal::rims_of(mesh, survey), internal::inner_rims_of(mesh, survey)})
      for (const internal::Rim &rim : rims)
        internal::round_chords_of(rim, corner_angle * dealii::numbers::PI / 180, moved);
    for (const auto &[v, p] : moved)
      mesh.vertices[v] = p;

    // The nodes of higher-order cells lay on the chords.
    if (!moved.empty())
      mesh.curved_edges.clear();
  }

  BoundaryShape
  find_curves(CoarseMesh &mesh, const double corner_angle)
  {
    AssertThrow(corner_angle >= 0 && corner_angle < 180,
                ExcBadInput(Tools::text("The corner angle is {}. Give degrees from 0 to under 180.",
                                        corner_angle)));
    const internal::MeshSurvey survey  = internal::check_and_repair(mesh);
    std::vector<internal::Rim> rims    = internal::rims_of(mesh, survey);
    const std::size_t          n_outer = rims.size();
    for (const internal::Rim &rim : internal::inner_rims_of(mesh, survey))
      rims.push_back(rim);
    const double angle = corner_angle * dealii::numbers::PI / 180;
    if (corner_angle == 0)
      mesh.curved_edges.clear();
    else if (!mesh.curved_edges.empty())
      for (const internal::Rim &rim : rims)
        remove_kinks(rim, angle, mesh);
    else
      for (const internal::Rim &rim : rims)
        {
          const std::vector<bool> smooth = smooth_vertices(rim, angle);
          for (int e = 0; e < rim.size; ++e)
            if (smooth[e] || smooth[rim.wrapped(e + 1)])
              mesh.curved_edges[std::minmax(rim.edge(e).from, rim.edge(e).to)] =
                fitted_nodes(rim, smooth, e);
        }

    BoundaryShape shape;
    if (const auto place = straighten_thin_cells(mesh, survey))
      shape.warnings.push_back(Tools::text(
        "The boundary's curve would cut through the cell at {}, so that edge and others like it "
        "stay straight. Mesh the curve with shorter edges, or with thicker cells.",
        *place));
    for (std::size_t k = 0; k < n_outer; ++k)
      count_corners_and_curves(rims[k], shape);
    return shape;
  }
} // namespace MacroFE
