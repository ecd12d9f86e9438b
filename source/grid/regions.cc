#include "base/vertex_layout.h"
#include "expression/function.h"
#include "grid/box_grid.h"
#include "grid/check_mesh.h"
#include "grid/edge_curve.h"

#include <macrofe/grid/interfaces.h>

namespace MacroFE::internal
{
  namespace
  {
    class RegionFinder : public MaterialIds
    {
    public:
      RegionFinder(const CoarseMesh &given, const MPI_Comm communicator)
      {
        const CoarseMesh   mesh = checked_on_root(given, communicator);
        std::vector<Point> nodes;
        const auto         add = [&](const std::array<unsigned int, 3> &v, const auto id) {
          Cell &cell = cells.emplace_back(
            Cell{{{mesh.vertices[v[0]], mesh.vertices[v[1]], mesh.vertices[v[2]]}}, id});
          for (unsigned int e = 0; e < 3; ++e)
            if (const auto found = mesh.curved_edges.find(std::minmax(v[e], v[next(e)]));
                found != mesh.curved_edges.end())
              {
                const auto [a, b] = found->first;
                std::vector<Point> inner =
                  EdgeCurve(mesh.vertices[a], found->second, mesh.vertices[b]).inner_nodes();
                if (a != v[e])
                  std::reverse(inner.begin(), inner.end());
                cell.curves[e] = nodes.size() / inner.size();
                nodes.insert(nodes.end(), inner.begin(), inner.end());
              }
        };
        for (std::size_t c = 0; c < mesh.triangles.size(); ++c)
          add(mesh.triangles[c], material_of(mesh, c));
        for (std::size_t c = 0; c < mesh.quadrilaterals.size(); ++c)
          for (const auto &half : split_quadrilateral(mesh.vertices, mesh.quadrilaterals[c]))
            add(half, material_of(mesh, mesh.triangles.size() + c));
        broadcast(cells, 0, communicator);
        broadcast(nodes, 0, communicator);

        std::vector<Box> boxes;
        for (const Cell &cell : cells)
          {
            const Box box    = Box::round(cell.corners);
            double    margin = 0.02;
            for (unsigned int e = 0; e < 3; ++e)
              if (cell.curves[e] != none)
                {
                  const Point *first = &nodes[curves.size() * EdgeCurve::n_inner_nodes];
                  curves.emplace_back(cell.corners[e],
                                      std::vector(first, first + EdgeCurve::n_inner_nodes),
                                      cell.corners[next(e)]);
                  bulges.push_back(curves.back().bulge());
                  margin = std::max(margin, 0.02 + 2 * bulges.back() / box.size().norm());
                }
            const Offset rim = margin * box.size().norm() * Offset({1, 1});
            boxes.push_back({box.lower - rim, box.upper + rim});
          }
        grid = BoxGrid(std::move(boxes));
      }

      /// That of the cell in which the point lies deepest; 0 far from the mesh.
      double
      value(const Point &p, unsigned int /*component*/) const override
      {
        std::pair<double, double> best(-HUGE_VAL, 0);
        for (const unsigned int c : grid.near(p))
          if (grid.boxes[c].contains(p))
            if (best = std::max(best, {depth(cells[c], p), cells[c].id}); best.first > 0)
              break;
        return best.second;
      }

    private:
      struct Cell
      {
        Triangle                    corners;
        dealii::types::material_id  id;
        std::array<unsigned int, 3> curves = {{none, none, none}};
      };

      /// About the distance from the nearest side; negative outside.
      double
      depth(const Cell &cell, const Point &p) const
      {
        double least = HUGE_VAL;
        for (unsigned int e = 0; e < 3; ++e)
          {
            const auto distance = [&p](const std::pair<Point, Offset> &line) {
              return cross(line.second, p - line.first) / line.second.norm();
            };
            // Away from a curve, its chord tells as well.
            const Offset       chord = cell.corners[next(e)] - cell.corners[e];
            const double       plain = distance({cell.corners[e], chord});
            const unsigned int k     = cell.curves[e];
            const bool         is_near =
              k != none && std::abs(plain) < 2 * bulges[k] && least > -0.02 * chord.norm();
            least = std::min(least, is_near ? distance(curves[k].at(curves[k].project(p))) : plain);
          }
        return least;
      }

      std::vector<Cell>      cells;
      std::vector<EdgeCurve> curves;
      std::vector<double>    bulges;
      BoxGrid                grid;
    };
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  std::shared_ptr<const dealii::Function<2>>
  region_function(const CoarseMesh &mesh, const MPI_Comm communicator)
  {
    return std::make_shared<internal::RegionFinder>(mesh, communicator);
  }

  Expression
  in_region(const dealii::types::material_id                  id,
            const std::shared_ptr<const dealii::Function<2>> &regions)
  {
    using namespace internal;
    static const auto of_cells = std::make_shared<const MaterialIds>();
    return make({Op::equal,
                 {make({Op::variable,
                        {},
                        0,
                        {Variable::function},
                        nullptr,
                        regions ? regions : of_cells,
                        "region"}),
                  1. * id}});
  }
} // namespace MacroFE
