#include "grid/mesh_part.h"
#include <macrofe/base/compat.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/grid/tria_iterator.h>

#include <unistd.h>

#include <unordered_map>

namespace MacroFE::internal
{
  namespace
  {
    struct SameVertex
    {
      std::size_t
      operator()(const MeshPart::Vertex &v) const
      {
        return v.key;
      }

      bool
      operator()(const MeshPart::Vertex &a, const MeshPart::Vertex &b) const
      {
        return a.key == b.key && a.point == b.point;
      }
    };

    template <typename Value>
    using VertexMap = std::unordered_map<MeshPart::Vertex, Value, SameVertex, SameVertex>;

    /// A cell on its way to another rank.
    struct LooseCell
    {
      std::array<MeshPart::Vertex, 3> vertices;
      MeshPart::Tags                  tags;
      unsigned int                    index = 0;
    };

    LooseCell
    detach(const MeshPart &part, const unsigned int c)
    {
      const auto &v = part.cells[c].vertices;
      return {
        {{part.vertices[v[0]], part.vertices[v[1]], part.vertices[v[2]]}}, part.cells[c].tags, c};
    }

    void
    attach(MeshPart &part, VertexMap<unsigned int> &known, const LooseCell &loose)
    {
      MeshPart::Cell cell{{}, loose.tags};
      for (unsigned int i = 0; i < 3; ++i)
        {
          const auto [entry, is_new] = known.try_emplace(loose.vertices[i], part.vertices.size());
          if (is_new)
            part.vertices.push_back(loose.vertices[i]);
          cell.vertices[i] = entry->second;
        }
      part.cells.push_back(cell);
    }

    VertexMap<unsigned int>
    rim_vertices(const MeshPart &part)
    {
      // An inner vertex meets each neighbour in two cells, so that their hashes cancel.
      std::vector<std::uint64_t> unpaired(part.vertices.size());
      for (const MeshPart::Cell &cell : part.cells)
        {
          const auto                        &v      = cell.vertices;
          const std::array<std::uint64_t, 3> hashes = {{mix(0, v[0]), mix(0, v[1]), mix(0, v[2])}};
          for (unsigned int i = 0; i < 3; ++i)
            unpaired[v[i]] ^= hashes[next(i)] ^ hashes[previous(i)];
        }
      VertexMap<unsigned int> rim;
      for (unsigned int v = 0; v < unpaired.size(); ++v)
        if (unpaired[v] != 0)
          rim[part.vertices[v]] = v;
      return rim;
    }

    /// The other ranks that have each rim vertex. They meet at a rank that the key determines.
    std::unordered_multimap<unsigned int, unsigned int>
    other_holders(const VertexMap<unsigned int> &rim, const MPI_Comm communicator)
    {
      struct Claim
      {
        MeshPart::Vertex vertex;
        unsigned int     index;
      };
      using IndexAndRank = std::array<unsigned int, 2>;

      const unsigned int              n_ranks = MPI::n_mpi_processes(communicator);
      std::vector<std::vector<Claim>> claims(n_ranks);
      for (const auto &[vertex, index] : rim)
        claims[mix(0, vertex.key) % n_ranks].push_back({vertex, index});
      claims = exchange(std::move(claims), communicator);

      VertexMap<std::vector<IndexAndRank>>   meetings;
      std::vector<std::vector<IndexAndRank>> replies(n_ranks);
      for (unsigned int rank = 0; rank < n_ranks; ++rank)
        for (const Claim &claim : claims[rank])
          {
            auto &earlier = meetings[claim.vertex];
            for (const auto &[index, other] : earlier)
              {
                replies[other].push_back({{index, rank}});
                replies[rank].push_back({{claim.index, other}});
              }
            earlier.push_back({{claim.index, rank}});
          }

      std::unordered_multimap<unsigned int, unsigned int> holders;
      for (const auto &reply : exchange(std::move(replies), communicator))
        for (const auto &[index, rank] : reply)
          holders.emplace(index, rank);
      return holders;
    }

    /// Appends the other ranks' cells that touch the part, and returns their owners and their
    /// positions there.
    std::vector<std::array<unsigned int, 2>>
    append_ghosts(MeshPart &part, const MPI_Comm communicator)
    {
      const unsigned int n_ranks = MPI::n_mpi_processes(communicator);
      if (n_ranks == 1)
        return {};

      VertexMap<unsigned int> known   = rim_vertices(part);
      const auto              holders = other_holders(known, communicator);
      std::vector<bool>       is_shared(part.vertices.size());
      for (const auto &entry : holders)
        is_shared[entry.first] = true;

      std::vector<std::vector<LooseCell>> halo(n_ranks);
      for (unsigned int c = 0; c < part.cells.size(); ++c)
        for (const unsigned int v : part.cells[c].vertices)
          if (is_shared[v])
            for (auto [holder, end] = holders.equal_range(v); holder != end; ++holder)
              if (auto &cells = halo[holder->second]; cells.empty() || cells.back().index != c)
                cells.push_back(detach(part, c));
      halo = exchange(std::move(halo), communicator);

      std::vector<std::array<unsigned int, 2>> ghosts;
      for (unsigned int rank = 0; rank < n_ranks; ++rank)
        for (const LooseCell &cell : halo[rank])
          {
            attach(part, known, cell);
            ghosts.push_back({{rank, cell.index}});
          }
      return ghosts;
    }

    void
    number_by_keys(MeshPart &part)
    {
      std::vector<std::pair<std::uint64_t, unsigned int>> order;
      order.reserve(part.vertices.size());
      for (const MeshPart::Vertex &vertex : part.vertices)
        order.emplace_back(vertex.key, order.size());
      std::stable_sort(order.begin(), order.end());

      std::vector<unsigned int>     index(order.size());
      std::vector<MeshPart::Vertex> vertices;
      vertices.reserve(order.size());
      for (const auto &[key, v] : order)
        {
          index[v] = vertices.size();
          vertices.push_back(part.vertices[v]);
        }
      part.vertices = std::move(vertices);
      for (MeshPart::Cell &cell : part.cells)
        for (unsigned int &v : cell.vertices)
          v = index[v];
    }
  } // namespace

  EdgeNumbers::EdgeNumbers(const MeshPart &part)
    : of_side(3 * part.cells.size())
  {
    // Each vertex heads a list of the edges whose lower end it is.
    std::vector<unsigned int>                head(part.vertices.size(), none);
    std::vector<std::array<unsigned int, 2>> upper_end_and_link;
    for (unsigned int c = 0; c < part.cells.size(); ++c)
      for (unsigned int e = 0; e < 3; ++e)
        {
          const auto &v             = part.cells[c].vertices;
          const auto [lower, upper] = std::minmax(v[e], v[next(e)]);
          unsigned int edge         = head[lower];
          while (edge != none && upper_end_and_link[edge][0] != upper)
            edge = upper_end_and_link[edge][1];
          if (edge == none)
            {
              upper_end_and_link.push_back({{upper, head[lower]}});
              edge = head[lower] = cells.size();
              cells.push_back({{c, none}});
            }
          else
            cells[edge][1] = c;
          of_side[std::size_t{3} * c + e] = edge;
        }
  }

  Manifolds
  shared_manifolds(const Curves &curves, const MPI_Comm communicator)
  {
    std::vector<Point>                      nodes;
    std::vector<dealii::types::boundary_id> walls;
    for (const auto &[curve, wall] : curves)
      {
        walls.push_back(wall);
        const std::vector<Point> inner = curve.inner_nodes();
        nodes.insert(nodes.end(), {curve.at(0).first, curve.at(1).first});
        nodes.insert(nodes.end(), inner.begin(), inner.end());
      }
    broadcast(nodes, 0, communicator);
    broadcast(walls, 0, communicator);
    Manifolds manifolds;
    for (auto first = nodes.begin(); first != nodes.end(); first += 2 + EdgeCurve::n_inner_nodes)
      manifolds.emplace(
        manifolds.size(),
        manifold_of({first[0], {first + 2, first + 2 + EdgeCurve::n_inner_nodes}, first[1]},
                    walls[manifolds.size()]));
    return manifolds;
  }

  Curves
  curves_of(const CoarseMesh                                                            &mesh,
            std::map<std::pair<unsigned int, unsigned int>, dealii::types::manifold_id> &ids)
  {
    Curves curves;
    for (const auto &[edge, nodes] : mesh.curved_edges)
      {
        ids[edge]       = curves.size();
        const auto wall = mesh.wall_ids.find(edge);
        curves.emplace_back(EdgeCurve(mesh.vertices[edge.first], nodes, mesh.vertices[edge.second]),
                            wall != mesh.wall_ids.end() ? wall->second : no_wall);
      }
    return curves;
  }

  Manifolds
  manifolds_of(const dealii::Triangulation<2> &mesh)
  {
    std::set<dealii::types::manifold_id> own;
    for (const auto &cell : mesh.active_cell_iterators())
      for (const unsigned int face : cell->face_indices())
        if (cell->is_locally_owned() || (cell->is_ghost() && cell->at_boundary(face)))
          own.insert(MeshPart::side_of(cell, face).manifold);
    own.erase(own.lower_bound(first_wall), own.lower_bound(first_wall + n_wall_ids));
    own.erase(MeshPart::flat);
    Manifolds manifolds;
    for (const auto id :
         gather_all(std::vector(own.begin(), own.end()), compat::communicator(mesh)))
      manifolds.emplace(id, real_manifold(mesh, id).clone());
    return manifolds;
  }

  MeshPart
  refined(const MeshPart &part)
  {
    const EdgeNumbers         edges(part);
    std::vector<unsigned int> of_vertex(part.vertices.size(), none);
    std::vector<unsigned int> of_edge(edges.cells.size(), none);

    MeshPart fine;
    fine.manifolds = part.manifolds;
    fine.vertices.reserve(of_vertex.size() + of_edge.size());
    fine.cells.reserve(4 * part.cells.size());
    const auto place = [&fine](unsigned int &index, const MeshPart::Vertex &vertex) {
      if (index == none)
        {
          index = fine.vertices.size();
          fine.vertices.push_back(vertex);
        }
      return index;
    };

    for (std::size_t c = 0; c < part.cells.size(); ++c)
      {
        const MeshPart::Cell       &cell = part.cells[c];
        std::array<unsigned int, 3> corner{};
        std::array<unsigned int, 3> middle{};
        for (unsigned int i = 0; i < 3; ++i)
          {
            const auto &a       = part.vertices[cell.vertices[i]];
            const auto &b       = part.vertices[cell.vertices[next(i)]];
            corner[i]           = place(of_vertex[cell.vertices[i]], a);
            const auto manifold = cell.tags.sides[i].manifold;
            middle[i]           = place(of_edge[edges.of_side[3 * c + i]],
                              {manifold == MeshPart::flat || is_wall(manifold) ?
                                           (a.point + b.point) / 2 :
                                           between(*part.manifolds.at(manifold), a.point, b.point, 0.5),
                               mix(std::min(a.key, b.key), std::max(a.key, b.key))});
          }
        MeshPart::Tags inner;
        inner.material = cell.tags.material;
        for (unsigned int i = 0; i < 3; ++i)
          {
            MeshPart::Cell child{{{corner[i], middle[i], middle[previous(i)]}}, inner};
            child.tags.sides[0] = cell.tags.sides[i];
            child.tags.sides[2] = cell.tags.sides[previous(i)];
            fine.cells.push_back(child);
          }
        fine.cells.push_back({middle, inner});
      }
    return fine;
  }

  MeshPart
  migrated(const MeshPart                  &part,
           const std::vector<unsigned int> &ranks,
           const MPI_Comm                   communicator)
  {
    std::vector<std::vector<LooseCell>> outgoing(MPI::n_mpi_processes(communicator));
    for (unsigned int c = 0; c < part.cells.size(); ++c)
      outgoing[ranks[c]].push_back(detach(part, c));

    MeshPart result;
    result.manifolds = part.manifolds;
    VertexMap<unsigned int> known;
    for (const auto &cells : exchange(std::move(outgoing), communicator))
      for (const LooseCell &cell : cells)
        attach(result, known, cell);
    return result;
  }

  void
  rebalance(MeshPart &part, const MPI_Comm communicator)
  {
    const auto counts = MPI::min_max_avg(static_cast<double>(part.cells.size()), communicator);
    if (counts.max <= 1.04 * counts.avg && counts.min >= 0.96 * counts.avg)
      return;

    const std::uint64_t       first = sum_below(part.cells.size(), communicator);
    std::vector<unsigned int> ranks(part.cells.size());
    for (std::size_t c = 0; c < ranks.size(); ++c)
      ranks[c] = static_cast<unsigned int>((static_cast<double>(first + c) + 0.5) / counts.avg);
    part = migrated(part, ranks, communicator);
  }

  void
  fill_triangulation(MeshPart part, dealii::parallel::fullydistributed::Triangulation<2> &mesh)
  {
    const MPI_Comm    communicator = compat::communicator(mesh);
    const std::size_t n_owned      = part.cells.size();
    const auto        first =
      gather_all(std::vector<std::uint64_t>{sum_below(n_owned, communicator)}, communicator);
    AssertThrow(MPI::max(n_owned > 0 ? 1U : 0U, communicator) == 1,
                ExcBadInput("The mesh has no cells."));
    const unsigned int rank   = MPI::this_mpi_process(communicator);
    const auto         ghosts = append_ghosts(part, communicator);
    if (!part.manifolds.empty())
      collectively(communicator, [&] {
        for (const MeshPart::Cell &cell : part.cells)
          {
            const auto corner = [&](const unsigned int i) {
              return part.vertices[cell.vertices[i]].point;
            };
            AssertThrow(determinant({{corner(0), corner(1), corner(2)}}) > 0,
                        ExcBadInput(text("The boundary's curve folds the cell at {}. Mesh the "
                                         "curve with shorter edges, or with thicker cells.",
                                         corner(0))));
          }
      });

    // deal.II sorts the edges by their vertices. Numbers that run block by block would drive
    // std::sort into its heapsort, and double the time.
    if (part.keys_run_in_rows && !ghosts.empty())
      number_by_keys(part);

    // deal.II sorts the cell_infos twice, which takes longer than solving Poisson's equation. So
    // the description lists just one, since some cell must be owned, and its last steps are
    // done again below.
    {
      dealii::TriangulationDescription::Description<2, 2> description;
      description.comm      = communicator;
      description.settings  = dealii::TriangulationDescription::default_setting;
      description.smoothing = dealii::Triangulation<2>::none;
      description.coarse_cell_vertices.reserve(part.vertices.size());
      for (const auto &vertex : part.vertices)
        description.coarse_cell_vertices.push_back(vertex.point);
      description.coarse_cells.resize(part.cells.size(), dealii::CellData<2>(3));
      for (std::size_t c = 0; c < part.cells.size(); ++c)
        {
          auto &cell = description.coarse_cells[c];
          std::copy_n(part.cells[c].vertices.begin(), 3, cell.vertices.begin());
          description.coarse_cell_index_to_coarse_cell_id.push_back(
            c < n_owned ? first[rank] + c : first[ghosts[c - n_owned][0]] + ghosts[c - n_owned][1]);
        }
      if (n_owned > 0)
        {
          dealii::TriangulationDescription::CellData<2> info{};
          info.id           = dealii::CellId(first[rank], {}).to_binary<2>();
          info.subdomain_id = info.level_subdomain_id = rank;
          info.manifold_id                            = dealii::numbers::flat_manifold_id;
          info.manifold_line_ids.fill(dealii::numbers::flat_manifold_id);
          description.cell_infos = {{info}};
        }
      mesh.clear();
      mesh.create_triangulation(description);
    }

    std::vector<std::array<std::uint64_t, 3>> curved;
    bool                                      has_inner_edges = false;
    for (std::size_t c = 0; c < part.cells.size(); ++c)
      {
        const dealii::Triangulation<2>::cell_iterator cell(&mesh, 0, static_cast<int>(c));
        cell->set_subdomain_id(c < n_owned ? rank : ghosts[c - n_owned][0]);
        cell->set_material_id(part.cells[c].tags.material);
        for (unsigned int e = 0; e < 3; ++e)
          if (const auto [id, manifold] = part.cells[c].tags.sides[e];
              id != MeshPart::untagged && cell->at_boundary(e))
            {
              cell->face(e)->set_boundary_id(id);
              if (manifold != MeshPart::flat && c < n_owned)
                curved.push_back({{first[rank] + c, e, manifold | SideManifolds::mark}});
            }
          else if (manifold != MeshPart::flat && c < n_owned && !cell->at_boundary(e))
            {
              curved.push_back({{first[rank] + c,
                                 e,
                                 is_wall(manifold) ? manifold : manifold | SideManifolds::mark}});
              has_inner_edges = true;
            }
      }
    SideManifolds sides;
    for (const auto &[cell, side, manifold] : gather_all(curved, communicator))
      sides.ids[{cell, side}] = manifold;
    sides.has_inner_edges = MPI::max(has_inner_edges ? 1U : 0U, communicator) == 1;
    for (const auto &[id, manifold] : part.manifolds)
      sides.manifolds[id | SideManifolds::mark] = manifold;
    if (!sides.manifolds.empty() || sides.has_inner_edges)
      {
        mesh.set_manifold(SideManifolds::everywhere, sides);
        mesh.set_all_manifold_ids(SideManifolds::everywhere);
      }
    compat::take_note_of_owners(mesh);
  }

} // namespace MacroFE::internal

namespace MacroFE
{
  void
  check_mesh_size(const double n_cells, const MPI_Comm communicator)
  {
    // With its tied unknowns, S3 has three for each cell. Trilinos' indices have a sign.
    constexpr double most_unknowns =
      0.5 * static_cast<double>(std::numeric_limits<dealii::types::global_dof_index>::max());
    Tools::collectively(communicator, [&] {
      AssertThrow(3 * n_cells <= most_unknowns,
                  ExcBadInput(Tools::text(
                    "The mesh would have {} cells, and more unknowns than deal.II's index type "
                    "holds. Use fewer refinements or cycles, or deal.II with 64-bit indices.",
                    n_cells)));
    });

    // The mesh and the matrix alone take this much.
    const double per_rank = 1e3 * n_cells / internal::MPI::n_mpi_processes(communicator);
    const double memory   = internal::MPI::min(static_cast<double>(sysconf(_SC_PHYS_PAGES)) *
                                               static_cast<double>(sysconf(_SC_PAGE_SIZE)),
                                             communicator);
    Tools::collectively(communicator, [&] {
      AssertThrow(per_rank <= memory,
                  ExcBadInput(Tools::text(
                    "The mesh would have {} cells and need over {} GB a rank, more than "
                    "a node has. Use fewer refinements or cycles, or more nodes.",
                    n_cells,
                    std::floor(per_rank / 1e9))));
    });
  }
} // namespace MacroFE
