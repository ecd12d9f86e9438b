#include "base/random_state.h"
#include "grid/check_mesh.h"
#include "grid/geometry.h"
#include "grid/mesh_part.h"
#include <macrofe/base/compat.h>
#include <macrofe/grid/distribute.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/lac/sparsity_pattern.h>
#include <deal.II/lac/sparsity_tools.h>

#include <unordered_map>

namespace MacroFE
{
  using internal::MeshPart;
  using internal::none;

  namespace
  {
    std::vector<unsigned int>
    partition_cells(const MeshPart &part, const unsigned int n_ranks)
    {
      // Graph partitioners fail on tiny graphs; rebalance() deals those cells out in order.
      std::vector<unsigned int> ranks(part.cells.size(), 0);
      if (part.cells.size() < std::size_t{8} * n_ranks)
        return ranks;

      dealii::SparsityPattern graph(ranks.size(), ranks.size(), 4);
      for (const auto &[a, b] : internal::EdgeNumbers(part).cells)
        if (b != none)
          {
            graph.add(a, b);
            graph.add(b, a);
          }
      graph.compress();
      const internal::OwnRandomState random_state;
#ifdef DEAL_II_WITH_METIS
      dealii::SparsityTools::partition(graph, n_ranks, ranks);
#else
      dealii::SparsityTools::partition(
        graph, n_ranks, ranks, dealii::SparsityTools::Partitioner::zoltan);
#endif
      return ranks;
    }

    /// Orders the cells by repeated bisection, so that neighbours are near in memory.
    void
    sort_by_bisection(MeshPart &part)
    {
      std::vector<std::pair<std::size_t, std::size_t>> ranges = {{0, part.cells.size()}};
      const auto position = [&part](const MeshPart::Cell &cell) -> const internal::Point & {
        return part.vertices[cell.vertices[0]].point;
      };
      while (!ranges.empty())
        {
          const auto [begin, end] = ranges.back();
          ranges.pop_back();
          if (end - begin <= 256)
            continue;
          const auto at = [&part](const std::size_t c) {
            return part.cells.begin() + static_cast<std::ptrdiff_t>(c);
          };
          std::vector<internal::Point> sample;
          for (std::size_t c = begin; c < end; c += (end - begin) / 32)
            sample.push_back(position(part.cells[c]));
          const dealii::BoundingBox<2> box(sample);
          const unsigned int           axis   = box.side_length(0) >= box.side_length(1) ? 0 : 1;
          const std::size_t            middle = (begin + end) / 2;
          std::nth_element(at(begin), at(middle), at(end), [&](const auto &a, const auto &b) {
            return position(a)[axis] < position(b)[axis];
          });
          ranges.emplace_back(begin, middle);
          ranges.emplace_back(middle, end);
        }
    }

    /// Takes a whole mesh and the number of refinements from rank 0.
    void
    spread_and_refine(MeshPart part, unsigned int n_refinements, DistributedTriangulation &mesh)
    {
      const MPI_Comm     communicator = internal::compat::communicator(mesh);
      const unsigned int n_ranks      = internal::MPI::n_mpi_processes(communicator);
      MPI_Bcast(&n_refinements, 1, MPI_UNSIGNED, 0, communicator);
      double n_cells = internal::MPI::sum(static_cast<double>(part.cells.size()), communicator);
      check_mesh_size(n_cells * std::pow(4., n_refinements), communicator);

      if (n_ranks > 1)
        {
          // A few hundred cells a rank are enough to balance.
          for (; n_refinements > 0 && n_cells < 200. * n_ranks; --n_refinements)
            {
              part = refined(part);
              n_cells *= 4;
            }
          std::vector<unsigned int> ranks;
          internal::collectively(communicator, [&] { ranks = partition_cells(part, n_ranks); });
          part = migrated(part, ranks, communicator);
          rebalance(part, communicator);
        }
      sort_by_bisection(part);
      for (; n_refinements > 0; --n_refinements)
        part = refined(part);
      fill_triangulation(std::move(part), mesh);
    }

    /// The part that holds the given cells of a triangulation, with a key for each vertex.
    template <typename Keep, typename Key>
    MeshPart
    copy_cells(const dealii::Triangulation<2> &mesh, const Keep &keep, const Key &key)
    {
      MeshPart                  part;
      std::vector<unsigned int> index(mesh.n_vertices(), none);
      if (mesh.n_levels() == 0)
        return part;
      for (const auto &cell : mesh.active_cell_iterators())
        if (keep(cell))
          {
            MeshPart::Cell &copy = part.cells.emplace_back();
            copy.tags.material   = cell->material_id();
            for (unsigned int i = 0; i < 3; ++i)
              {
                const unsigned int v = cell->vertex_index(i);
                if (index[v] == none)
                  {
                    index[v] = part.vertices.size();
                    part.vertices.push_back({cell->vertex(i), key(v)});
                  }
                copy.vertices[i]   = index[v];
                copy.tags.sides[i] = MeshPart::side_of(cell, i);
              }
          }
      return part;
    }

    /// Makes the triangles of blocks of a grid.
    struct GridBlocks
    {
      using Index = std::array<unsigned int, 2>;

      void
      add(const Index &begin, const Index &end)
      {
        const unsigned int        width = end[0] - begin[0] + 1;
        std::vector<unsigned int> below(width);
        std::vector<unsigned int> above(width);
        for (unsigned int j = begin[1]; j <= end[1]; ++j, below.swap(above))
          for (unsigned int k = 0; k < width; ++k)
            {
              const unsigned int i = begin[0] + k;
              above[k] = vertex({{i, j}}, j == begin[1] || j == end[1] || k == 0 || k + 1 == width);
              if (j == begin[1] || k == 0)
                continue;
              const auto tag = [](const bool on_boundary, const dealii::types::boundary_id id) {
                return MeshPart::Side{on_boundary ? id : MeshPart::untagged};
              };
              part.cells.push_back({{{below[k - 1], below[k], above[k - 1]}},
                                    {{{tag(j == 1, 2), {}, tag(i == 1, 0)}}}});
              part.cells.push_back({{{above[k], above[k - 1], below[k]}},
                                    {{{tag(j == n[1], 3), {}, tag(i == n[0], 1)}}}});
            }
      }

      unsigned int
      vertex(const Index &index, const bool on_rim)
      {
        const std::uint64_t key = std::uint64_t{index[1]} * (n[0] + 1) + index[0];
        if (on_rim)
          if (const auto [entry, is_new] = rim.try_emplace(key, part.vertices.size()); !is_new)
            return entry->second;
        internal::Point p = upper;
        for (unsigned int d = 0; d < 2; ++d)
          if (index[d] < n[d])
            p[d] = lower[d] + (upper[d] - lower[d]) * index[d] / n[d];
        part.vertices.push_back({p, key});
        return part.vertices.size() - 1;
      }

      internal::Point                                 lower, upper;
      Index                                           n;
      MeshPart                                        part;
      std::unordered_map<std::uint64_t, unsigned int> rim;
    };
  } // namespace

  void
  distribute_mesh(const CoarseMesh         &given,
                  const unsigned int        n_refinements,
                  DistributedTriangulation &triangulation)
  {
    const CoarseMesh coarse =
      internal::checked_on_root(given, internal::compat::communicator(triangulation));
    MeshPart                                                                    part;
    std::map<std::pair<unsigned int, unsigned int>, dealii::types::manifold_id> curved;
    part.manifolds = internal::shared_manifolds(internal::curves_of(coarse, curved),
                                                internal::compat::communicator(triangulation));
    const auto add = [&](const std::array<unsigned int, 3> &vertices, const std::size_t origin) {
      MeshPart::Cell &cell = part.cells.emplace_back();
      cell.tags.material   = internal::material_of(coarse, origin);
      cell.vertices        = vertices;
      for (unsigned int e = 0; e < 3; ++e)
        {
          const std::pair<unsigned int, unsigned int> edge =
            std::minmax(vertices[e], vertices[internal::next(e)]);
          if (const auto tag = coarse.boundary_ids.find(edge); tag != coarse.boundary_ids.end())
            cell.tags.sides[e].id = tag->second;
          if (const auto wall = coarse.wall_ids.find(edge); wall != coarse.wall_ids.end())
            cell.tags.sides[e].manifold = internal::first_wall + wall->second;
          if (const auto curve = curved.find(edge); curve != curved.end())
            cell.tags.sides[e] = {
              cell.tags.sides[e].id == MeshPart::untagged ? 0 : cell.tags.sides[e].id,
              curve->second};
        }
    };
    for (const auto &point : coarse.vertices)
      part.vertices.push_back({point, part.vertices.size()});
    for (std::size_t c = 0; c < coarse.triangles.size(); ++c)
      add(coarse.triangles[c], c);
    for (std::size_t c = 0; c < coarse.quadrilaterals.size(); ++c)
      for (const auto &half :
           internal::split_quadrilateral(coarse.vertices, coarse.quadrilaterals[c]))
        add(half, coarse.triangles.size() + c);
    spread_and_refine(std::move(part), n_refinements, triangulation);
  }

  void
  distribute_mesh(const dealii::Triangulation<2> &coarse,
                  const unsigned int              n_refinements,
                  DistributedTriangulation       &triangulation)
  {
    MeshPart         part;
    const MPI_Comm   communicator = internal::compat::communicator(triangulation);
    internal::Curves curves;
    internal::collectively(communicator, [&] {
      if (internal::MPI::this_mpi_process(communicator) != 0)
        return;
      AssertThrow(
        coarse.n_levels() > 0 && coarse.all_reference_cells_are_simplex() &&
          coarse.n_active_cells() == coarse.n_global_active_cells() && !coarse.has_hanging_nodes(),
        ExcBadInput("distribute_mesh() needs a whole, conforming mesh of triangles on rank 0. "
                    "For quadrilaterals use MacroFE::triangulate_forest()."));
      part = copy_cells(
        coarse, [](const auto &) { return true; }, [](const std::uint64_t v) { return v; });

      // A manifold cannot be sent, but its curve over each edge can.
      std::map<int, dealii::types::manifold_id> of_face;
      for (const auto &cell : coarse.active_cell_iterators())
        for (unsigned int e = 0; e < 3; ++e)
          if (auto &manifold = part.cells[cell->active_cell_index()].tags.sides[e].manifold;
              manifold != MeshPart::flat && !internal::is_wall(manifold))
            {
              const bool is_inner = !cell->at_boundary(e);
              const auto curve =
                is_inner ? internal::inner_curve_of(cell, e) : internal::curve_of(cell, e);
              const auto [entry, is_new] =
                of_face.try_emplace(cell->face(e)->index(), curve ? curves.size() : MeshPart::flat);
              manifold = entry->second;
              if (curve && is_new)
                curves.emplace_back(*curve,
                                    is_inner ? internal::wall_of(cell, e) : internal::no_wall);
            }
    });
    part.manifolds = internal::shared_manifolds(curves, communicator);
    spread_and_refine(std::move(part), n_refinements, triangulation);
  }

  void
  distribute_rectangle(const dealii::Point<2>            &lower_left,
                       const dealii::Point<2>            &upper_right,
                       const std::array<unsigned int, 2> &subdivisions,
                       DistributedTriangulation          &triangulation)
  {
    const MPI_Comm communicator = internal::compat::communicator(triangulation);
    const double   nx           = subdivisions[0];
    const double   ny           = subdivisions[1];
    internal::collectively(communicator, [&] {
      AssertThrow(
        lower_left[0] < upper_right[0] && lower_left[1] < upper_right[1] && nx * ny > 0 &&
          lower_left.norm() + upper_right.norm() < 1e100,
        ExcBadInput(
          "A rectangle needs finite corners with x0 < x1, y0 < y1 and at least one subdivision."));
    });
    internal::check_same({lower_left[0], lower_left[1], upper_right[0], upper_right[1], nx, ny},
                         "the rectangle or its subdivisions",
                         communicator);
    check_mesh_size(2 * nx * ny, communicator);

    // Each quadrant of the forest stands for a block of the grid, so that the forest stays small
    // whatever the subdivisions are.
    const auto trees = [](const double ratio) {
      return static_cast<unsigned int>(std::clamp(std::round(ratio), 1., 256.));
    };
    dealii::parallel::distributed::Triangulation<2> forest(communicator);
    dealii::GridGenerator::subdivided_hyper_rectangle(
      forest, {trees(nx / ny), trees(ny / nx)}, internal::Point(0, 0), internal::Point(nx, ny));
    const double wanted =
      std::min(128. * (internal::MPI::n_mpi_processes(communicator) - 1), nx * ny / 4);
    while (static_cast<double>(forest.n_global_active_cells()) < wanted)
      forest.refine_global();

    GridBlocks blocks{lower_left, upper_right, subdivisions, {}, {}};
    const auto grid_index = [](const internal::Point &p) -> GridBlocks::Index {
      return {{static_cast<unsigned int>(p[0] + 0.499), static_cast<unsigned int>(p[1] + 0.499)}};
    };
    for (const auto &cell : forest.active_cell_iterators())
      if (cell->is_locally_owned())
        if (const auto begin = grid_index(cell->vertex(0)), end = grid_index(cell->vertex(3));
            begin[0] < end[0] && begin[1] < end[1])
          blocks.add(begin, end);
    rebalance(blocks.part, communicator);
    blocks.part.keys_run_in_rows = true;
    fill_triangulation(std::move(blocks.part), triangulation);
  }

  void
  trim_mesh(const std::function<bool(const internal::Triangle &)> &keep,
            DistributedTriangulation                              &triangulation)
  {
    MeshPart part;
    {
      const auto geometry =
        internal::GeometryCache::of(triangulation, {})->collective(triangulation);
      internal::collectively(geometry->communicator, [&] {
        AssertThrow(
          keep,
          ExcBadInput(
            "trim_mesh() has an empty function. Give one that tells which cells to keep."));
        part = copy_cells(
          triangulation,
          [&](const auto &cell) {
            return cell->is_locally_owned() && keep(geometry->corners(cell->active_cell_index()));
          },
          [&](const unsigned int v) { return geometry->layout.global(geometry->number[v]); });
      });
    }
    part.manifolds = internal::manifolds_of(triangulation);
    rebalance(part, internal::compat::communicator(triangulation));
    fill_triangulation(std::move(part), triangulation);
  }
} // namespace MacroFE
