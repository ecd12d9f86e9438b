#include "dofs/discretization.h"
#include "grid/mesh_part.h"
#include "io/solutions/saved_file.h"

#include <macrofe/io/save.h>
#include <macrofe/io/words.h>

#include <deal.II/distributed/tria.h>

#include <cstring>
#include <unordered_map>

namespace MacroFE::internal
{
  namespace
  {
    std::vector<std::string>
    names_of(const std::vector<Space> &spaces)
    {
      const std::array<const char *, 3> names = {{"zienkiewicz", "foley-opitz", "clough-tocher"}};
      std::vector<std::string>          result(spaces.size());
      std::transform(spaces.begin(), spaces.end(), result.begin(), [&](const Space space) {
        return names[static_cast<unsigned int>(space)];
      });
      return result;
    }

    MeshPart
    part_of(const std::string &filename, const SavedHead &head, const std::vector<SavedCell> &cells)
    {
      MeshPart part;
      for (const auto &nodes : head.curves)
        part.manifolds.emplace(
          part.manifolds.size(),
          manifold_of({nodes.front(), {nodes.begin() + 1, nodes.end() - 1}, nodes.back()}));
      std::unordered_map<std::uint64_t, unsigned int> known;
      for (const SavedCell &saved : cells)
        {
          MeshPart::Cell &cell = part.cells.emplace_back();
          cell.tags.material   = saved.material;
          Triangle corners;
          for (unsigned int i = 0; i < 3; ++i)
            {
              const auto [entry, is_new] =
                known.try_emplace(saved.vertices[i], part.vertices.size());
              if (is_new)
                part.vertices.push_back({saved.corners[i], saved.vertices[i]});
              cell.vertices[i]   = entry->second;
              corners[i]         = part.vertices[entry->second].point;
              cell.tags.sides[i] = {saved.boundary_ids[i], saved.curves[i]};
              if ((saved.walls >> i & 1U) != 0)
                cell.tags.sides[i] = {MeshPart::untagged,
                                      first_wall + saved.boundary_ids[i] % n_wall_ids};
            }
          AssertThrow(std::isnormal(determinant(corners)),
                      damaged(filename, "its cells disagree on where a vertex lies"));
        }
      return part;
    }

    /// With manifolds on the faces, so that deal.II can refine it.
    void
    fill_whole(const MeshPart &part, dealii::Triangulation<2> &triangulation)
    {
      std::vector<Point>               points;
      std::vector<dealii::CellData<2>> cells(part.cells.size(), dealii::CellData<2>(3));
      points.reserve(part.vertices.size());
      for (const MeshPart::Vertex &vertex : part.vertices)
        points.push_back(vertex.point);
      for (std::size_t c = 0; c < cells.size(); ++c)
        {
          std::copy_n(part.cells[c].vertices.begin(), 3, cells[c].vertices.begin());
          cells[c].material_id = part.cells[c].tags.material;
        }
      triangulation.clear();
      triangulation.create_triangulation(points, cells, {});
      for (const auto &[id, manifold] : part.manifolds)
        triangulation.set_manifold(id, *manifold);
      for (const auto &cell : triangulation.active_cell_iterators())
        for (unsigned int e = 0; e < 3; ++e)
          if (const auto [id, manifold] = part.cells[cell->active_cell_index()].tags.sides[e];
              id != MeshPart::untagged && cell->at_boundary(e))
            {
              cell->face(e)->set_boundary_id(id);
              cell->face(e)->set_manifold_id(manifold);
            }
          else if (is_wall(manifold))
            {
              triangulation.set_manifold(manifold, dealii::FlatManifold<2>());
              cell->face(e)->set_manifold_id(manifold);
            }
    }

    /// The same for any order of the corners.
    std::uint64_t
    key_of(const Triangle &corners)
    {
      std::uint64_t sum = 0;
      for (const Point &p : corners)
        {
          // Adding zero turns -0 into 0.
          const std::array<double, 2>  xy = {{p[0] + 0., p[1] + 0.}};
          std::array<std::uint64_t, 2> bits{};
          std::memcpy(bits.data(), xy.data(), sizeof(bits));
          sum += mix(bits[0], bits[1]);
        }
      return sum;
    }

    /// The saved records of the owned cells, each as its three corners and then its numbers.
    /// Records and requests meet at the rank that a cell's key names. Collective.
    std::vector<double>
    records_for(const Geometry &geometry, const std::string &filename, const SavedHead &head)
    {
      const MPI_Comm     communicator = geometry.communicator;
      const unsigned int n_ranks      = MPI::n_mpi_processes(communicator);
      const std::size_t  n            = head.n_numbers();
      const std::size_t  width        = 6 + n;
      const std::string  remedy =
        "Load it with load_mesh(), and go to another mesh with transfer().";
      AssertThrow(geometry.triangulation.n_global_active_cells() == head.n_cells,
                  ExcBadInput(text("The mesh has {} cells, and that of {} has {}. {}",
                                   geometry.triangulation.n_global_active_cells(),
                                   filename,
                                   head.n_cells,
                                   remedy)));

      std::vector<std::vector<double>> parcels(n_ranks);
      {
        const SavedCells share = read_saved_cells(filename, head, communicator);
        for (std::size_t k = 0; k < share.cells.size(); ++k)
          {
            std::vector<double> &parcel = parcels[key_of(share.cells[k].corners) % n_ranks];
            for (const Point &p : share.cells[k].corners)
              parcel.insert(parcel.end(), {p[0], p[1]});
            parcel.insert(parcel.end(), &share.numbers[n * k], &share.numbers[n * k] + n);
          }
      }
      const std::vector<double> held = joined(exchange(std::move(parcels), communicator));
      std::unordered_map<std::uint64_t, const double *> by_key;
      for (const double *r = held.data(); r != held.data() + held.size(); r += width)
        by_key[key_of({{{r[0], r[1]}, {r[2], r[3]}, {r[4], r[5]}}})] = r;

      std::vector<std::vector<Triangle>> requests(n_ranks);
      for (const unsigned int c : geometry.owned_cells)
        requests[key_of(geometry.corners(c)) % n_ranks].push_back(geometry.corners(c));
      requests = exchange(std::move(requests), communicator);
      std::vector<std::vector<double>> replies(n_ranks);
      collectively(communicator, [&] {
        for (unsigned int rank = 0; rank < n_ranks; ++rank)
          for (const Triangle &corners : requests[rank])
            {
              const auto found = by_key.find(key_of(corners));
              AssertThrow(
                found != by_key.end(),
                ExcBadInput(text("The mesh is not that of {}: the cell at {} is not in it. {}",
                                 filename,
                                 corners[0],
                                 remedy)));
              replies[rank].insert(replies[rank].end(), found->second, found->second + width);
            }
      });
      replies = exchange(std::move(replies), communicator);

      std::vector<double>      records;
      std::vector<std::size_t> n_taken(n_ranks);
      for (const unsigned int c : geometry.owned_cells)
        {
          const unsigned int rank   = key_of(geometry.corners(c)) % n_ranks;
          const double      *record = &replies[rank][width * n_taken[rank]++];
          records.insert(records.end(), record, record + width);
        }
      return records;
    }

    /// Where each of a cell's corners stands in its record.
    std::array<std::size_t, 3>
    order_in(const double *record, const Triangle &corners)
    {
      std::array<std::size_t, 3> order{};
      for (unsigned int i = 0; i < 3; ++i)
        while (order[i] < 2 && corners[i] != Point(record[2 * order[i]], record[2 * order[i] + 1]))
          ++order[i];
      return order;
    }

    Triple
    unknowns_of_jet(const Geometry &geometry, const unsigned int vertex, const double *jet)
    {
      return geometry.triangles[vertex].coefficients(jet[0], Offset({jet[1], jet[2]}));
    }

    Outline
    outline_from(const SavedHead &head)
    {
      std::vector<Loop> loops;
      for (const auto &segments : head.loops)
        {
          Loop &loop = loops.emplace_back();
          for (const SavedHead::Segment &segment : segments)
            {
              loop.nodes.push_back(segment.start);
              loop.ids.push_back(segment.id);
            }
          loop.nodes.push_back(loop.nodes[0]);
          if (segments[0].is_curved != 0)
            loop.curve = [segments](const std::size_t k, const double t) {
              const Point &a = segments[k].start;
              const Point &b = segments[(k + 1) % segments.size()].start;
              return a + t * (b - a) + 4 * t * (1 - t) * (segments[k].middle - (a + b) / 2);
            };
        }
      return Outline(std::make_shared<const OutlineGeometry>(std::move(loops)));
    }
  } // namespace

  std::vector<double>
  load_entries(const std::string           &filename,
               const dealii::DoFHandler<2> &dof_handler,
               Target                       target,
               const bool                   is_rate)
  {
    std::vector<Discretization> components;
    std::vector<Space>          spaces;
    for (const unsigned int c : selected_components(dof_handler, target.mask))
      spaces.push_back(components.emplace_back(linear_mapping(), dof_handler, c).space);
    const SavedHead head = read_saved_head(filename, components[0].communicator);
    AssertThrow(head.own_spaces() == spaces,
                ExcBadInput(text("{} holds a function of {}, but the DoFHandler has {}. Load it "
                                 "with its own element, and go to another with transfer().",
                                 filename,
                                 listed(names_of(head.own_spaces())),
                                 listed(names_of(spaces)))));

    const dealii::IndexSet   &owned   = dof_handler.locally_owned_dofs();
    const std::vector<double> records = records_for(*components[0].geometry, filename, head);
    std::vector<double>       entries = std::move(target.entries);
    const double             *record  = records.data();
    for (const unsigned int c : components[0].geometry->owned_cells)
      {
        const auto    order   = order_in(record, components[0].geometry->corners(c));
        const double *numbers = std::exchange(record, record + 6 + head.n_numbers()) + 6;
        for (std::size_t k = 0; k < spaces.size() && is_rate; ++k)
          numbers += n_ordinates(spaces[k]);
        for (const Discretization &d : components)
          {
            const auto dofs = d.dofs(c);
            for (unsigned int i = 0; i < n_ordinates(d.space); ++i)
              {
                if (!owned.is_element(dofs[i]))
                  continue;
                double &entry = entries[owned.index_within_set(dofs[i])];
                if (i < 9)
                  entry = unknowns_of_jet(*d.geometry,
                                          d.geometry->cells[c].vertices[i / 3],
                                          numbers + 3 * order[i / 3])[i % 3];
                else if (d.space == Space::foley_opitz)
                  entry = numbers[9];
                else
                  entry = numbers[9 + next(order[previous(i - 9)])];
              }
            numbers += n_ordinates(d.space);
          }
      }
    return entries;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  void
  load_mesh(const std::string &filename, dealii::Triangulation<2> &triangulation)
  {
    AssertThrow(
      dynamic_cast<dealii::parallel::distributed::Triangulation<2> *>(&triangulation) == nullptr,
      ExcBadInput(
        "A p4est forest cannot hold triangles. Give a MacroFE::DistributedTriangulation."));
    const MPI_Comm            communicator = internal::compat::communicator(triangulation);
    const internal::SavedHead head         = internal::read_saved_head(filename, communicator);
    auto              *distributed = dynamic_cast<DistributedTriangulation *>(&triangulation);
    internal::MeshPart part;
    {
      const internal::SavedCells saved =
        read_saved_cells(filename, head, communicator, distributed == nullptr);
      Tools::collectively(communicator,
                          [&] { part = internal::part_of(filename, head, saved.cells); });
    }
    if (distributed != nullptr)
      fill_triangulation(std::move(part), *distributed);
    else
      internal::fill_whole(part, triangulation);
  }

  MappingMacro
  load_mapping(const std::string &filename, const dealii::DoFHandler<2> &dof_handler)
  {
    const internal::Discretization d(
      internal::linear_mapping(), dof_handler, internal::first_macro_component(dof_handler));
    const internal::Geometry &geometry = *d.geometry;
    const internal::SavedHead head     = internal::read_saved_head(filename, d.communicator);
    AssertThrow(head.map_space,
                ExcBadInput(filename + " holds no mapping. Give it to save() in its options."));

    const std::vector<double>         records = internal::records_for(geometry, filename, head);
    const std::size_t                 width   = 6 + head.n_numbers();
    std::array<internal::Unknowns, 2> coordinates;
    coordinates.fill(internal::Unknowns(d.layout.size()));
    for (std::size_t k = 0; k < geometry.owned_cells.size(); ++k)
      {
        const unsigned int c     = geometry.owned_cells[k];
        const auto         order = internal::order_in(&records[width * k], geometry.corners(c));
        for (std::size_t axis = 0; axis < 2; ++axis)
          for (unsigned int i = 0; i < 3; ++i)
            {
              const unsigned int v                  = geometry.cells[c].vertices[i];
              coordinates[axis][geometry.number[v]] = internal::unknowns_of_jet(
                geometry, v, &records[width * (k + 1) - 18 + 9 * axis + 3 * order[i]]);
            }
      }
    try
      {
        return MappingMacro(std::make_shared<internal::SplineMap>(
          *head.map_space, d.geometry, std::move(coordinates)));
      }
    catch (const ExcBadInput &error)
      {
        throw ExcBadInput(filename + " is damaged. " + error.message());
      }
  }

  SavedContents
  inspect_saved(const std::string &filename, const MPI_Comm communicator)
  {
    const internal::SavedHead head       = internal::read_saved_head(filename, communicator);
    auto                      attributes = head.attributes;
    attributes.erase(internal::SavedHead::rate_mark);
    return {internal::names_of(head.own_spaces()),
            dealii::BoundingBox<2>(std::pair(head.box.lower, head.box.upper)),
            head.map_space.has_value(),
            head.loops.empty() ? std::nullopt : std::optional(internal::outline_from(head)),
            attributes,
            head.has_rate()};
  }
} // namespace MacroFE
