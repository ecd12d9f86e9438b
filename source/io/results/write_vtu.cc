#include "base/stage.h"
#include "dofs/chart.h"
#include "io/results/vtu_fields.h"

#include <macrofe/io/write_vtu.h>

namespace MacroFE::internal
{
  namespace
  {
    /// The unit points of a cubic Lagrange triangle, in VTK's order: the corners, two nodes along
    /// each edge, the centre.
    using Nodes = std::array<Point, 10>;

    template <typename Place>
    Nodes
    nodes_of(const Place &place)
    {
      Nodes nodes = {
        {{0, 0}, {3, 0}, {0, 3}, {1, 0}, {2, 0}, {2, 1}, {1, 2}, {0, 2}, {0, 1}, {1, 1}}};
      for (Point &node : nodes)
        node = place(node / 3);
      return nodes;
    }

    Nodes
    nodes_in(const Triangle &t)
    {
      return nodes_of([&t](const Point &p) { return point_in(t, p); });
    }

    std::vector<Nodes>
    triangles_of_cut_cell(const Domain &domain, const unsigned int cell)
    {
      std::vector<Nodes> triangles;
      for (const Domain::Region &region : domain.regions(cell, 2e-3))
        if (region.curve)
          triangles.push_back(nodes_of([&region](const Point &p) {
            return region.at(p[0] + p[1], p[1] == 0 ? 0 : p[1] / (p[0] + p[1])).first;
          }));
        else
          for (const Triangle &t : {Triangle{{region.first[0], region.second[0], region.second[1]}},
                                    Triangle{{region.first[0], region.second[1], region.first[1]}}})
            if (determinant(t) > 1e-9)
              triangles.push_back(nodes_in(t));
      return triangles;
    }

    /// The nodes of a cell's triangles, as a list of unit points.
    struct CellNodes
    {
      /// If the triangles @p share their nodes, the list starts with the ten of the whole cell.
      CellNodes(const std::vector<Nodes> &triangles, const bool share)
      {
        if (share)
          for (const Point &unit : nodes_in(unit_triangle()))
            units.push_back(unit);
        for (const Nodes &nodes : triangles)
          for (const Point &unit : nodes)
            {
              const auto is_same = [&](const Point &p) { return p.distance_square(unit) < 1e-20; };
              connectivity.push_back(share ? std::find_if(units.begin(), units.end(), is_same) -
                                               units.begin() :
                                             units.size());
              if (connectivity.back() < units.size())
                continue;
              units.push_back(unit);
              centres.push_back(nodes.back());
            }
      }

      std::vector<Point>        units;
      std::vector<unsigned int> connectivity;

      /// Of each point's triangle, if they are not shared.
      std::vector<Point> centres;
    };

    /// Remembers the points on the vertices and edges of whole cells, for their neighbours.
    class SharedPoints
    {
    public:
      explicit SharedPoints(const Geometry &geometry)
        : geometry(geometry)
        , on_vertices(geometry.points.size(), none)
        , last_edges(geometry.points.size(), none)
      {
      }

      /// The entry for one of a cell's first nine nodes, which is #none at first.
      unsigned int &
      operator()(const unsigned int cell, const unsigned int node)
      {
        const auto &v = geometry.cells[cell].vertices;
        if (node < 3)
          return on_vertices[v[node]];
        const unsigned int side = (node - 3) / 2;
        const unsigned int near = v[node % 2 == 1 ? side : next(side)];
        const unsigned int far  = v[side] ^ v[next(side)] ^ near;
        for (unsigned int k = last_edges[near]; k != none; k = edges[k].earlier)
          if (edges[k].far == far)
            return edges[k].point;
        edges.push_back({far, std::exchange(last_edges[near], edges.size()), none});
        return edges.back().point;
      }

    private:
      /// Each vertex heads a list of the nodes a third of the way along its edges.
      struct EdgeNode
      {
        unsigned int far, earlier, point;
      };

      const Geometry           &geometry;
      std::vector<unsigned int> on_vertices, last_edges;
      std::vector<EdgeNode>     edges;
    };

    VtuPart
    sample_pieces(const Domain &domain, VtuFields &fields)
    {
      const Discretization &d     = fields.finest();
      VtuPart               out   = fields.empty_part();
      const bool            share = fields.are_continuous();
      std::vector<Nodes>    pieces;
      for (unsigned int piece = 0; piece < n_pieces(d.space); ++piece)
        pieces.push_back(nodes_in(piece_corners(d.space, piece)));
      const CellNodes whole(pieces, share);
      auto            whole_samples = fields.samples_at(whole.units, true, whole.centres);
      SharedPoints    shared(*d.geometry);

      const std::size_t n_cells  = d.geometry->owned_cells.size();
      const std::size_t n_points = (share ? 14 : whole.units.size()) * n_cells;
      out.connectivity.reserve(whole.connectivity.size() * n_cells);
      out.points.values.reserve(3 * n_points);
      for (VtuField &field : out.point_fields)
        field.values.reserve(field.n_components * n_points);

      std::vector<unsigned int> numbers;
      std::vector<unsigned int> fresh;
      const auto                add_cell = [&](const unsigned int       c,
                                const CellNodes         &nodes,
                                std::deque<CellSamples> &samples,
                                const unsigned int       n_shared) {
        numbers.clear();
        fresh.clear();
        const std::size_t first = out.point_fields[0].values.size();
        for (unsigned int q = 0; q < nodes.units.size(); ++q)
          {
            unsigned int  own    = none;
            unsigned int &number = q < n_shared ? shared(c, q) : own;
            if (number == none)
              {
                number = first + fresh.size();
                fresh.push_back(q);
              }
            numbers.push_back(number);
          }
        for (const unsigned int q : nodes.connectivity)
          out.connectivity.push_back(numbers[q]);
        AssertThrow(out.connectivity.size() <= std::numeric_limits<std::int32_t>::max(),
                    Exception("One rank has too many cells for a VTU file. Use more ranks."));

        fields.append(c, samples, fresh, out);
      };

      const Stage stage("sampling");
      for (const unsigned int c : d.geometry->owned_cells)
        {
          stage.reach(c, d.geometry->cells.size());
          if (!domain.is_cut(c))
            {
              add_cell(c, whole, whole_samples, share ? 9 : 0);
              continue;
            }
          const CellNodes nodes(triangles_of_cut_cell(domain, c), false);
          auto            samples = fields.samples_at(nodes.units, false, nodes.centres);
          add_cell(c, nodes, samples, 0);
        }
      return out;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  std::string
  write_vtu(const dealii::Mapping<2>    &mapping,
            const dealii::DoFHandler<2> &dof_handler,
            const SolutionVector        &solution,
            const std::string           &stem,
            const VtuContents           &contents)
  {
    internal::VtuFields             fields(mapping, dof_handler, solution, contents);
    const internal::Discretization &d      = fields.finest();
    const internal::Domain          domain = domain_of(d, contents.domain, false);
    // Callers may count on this for a copied vector.
    solution.update_ghost_values();
    const bool parallel  = internal::MPI::n_mpi_processes(d.communicator) > 1;
    const auto part_name = [&](const unsigned int rank) {
      return parallel ? internal::text("{}.{}.vtu", stem, rank) : stem + ".vtu";
    };

    internal::VtuPart         part;
    std::vector<unsigned int> writers;
    internal::collectively(d.communicator, [&] {
      part = internal::sample_pieces(domain, fields);
      if (parallel && part.points.values.empty())
        return;
      writers = {d.geometry->rank};
      write_vtu_part(part_name(d.geometry->rank), part);
    });
    if (!parallel)
      return part_name(0);

    std::vector<std::string> parts;
    for (const unsigned int rank : internal::gather_all(writers, d.communicator))
      parts.push_back(part_name(rank));
    internal::collectively(d.communicator, [&] {
      if (d.geometry->rank == 0)
        write_vtu_index(stem + ".pvtu", part, parts);
    });
    return stem + ".pvtu";
  }
} // namespace MacroFE
