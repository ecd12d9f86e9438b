#include "input/inputs.h"

#include <boost/serialization/map.hpp>

#include <iomanip>

namespace MacroFE::Program
{
  namespace
  {
    constexpr const char *western_edge_name = "western edge";
    constexpr const char *field_prefix      = "field ";

    /// The ids of the tagged edges, and 0 if the boundary has others.
    BoundaryIds
    ids_of(const CoarseMesh &mesh)
    {
      // Inner and tagged edges come twice, and cancel. Any other leaves a trace at its ends.
      std::vector<std::uint64_t> traces(mesh.vertices.size());
      const auto                 toggle = [&traces](const unsigned int a, const unsigned int b) {
        traces[a] ^= b + 1;
        traces[b] ^= a + 1;
      };
      const auto toggle_edges = [&](const auto &cells) {
        for (const auto &cell : cells)
          for (std::size_t i = 0; i < cell.size(); ++i)
            toggle(cell[i], cell[(i + 1) % cell.size()]);
      };
      toggle_edges(mesh.triangles);
      toggle_edges(mesh.quadrilaterals);
      std::set<dealii::types::boundary_id> ids;
      for (const auto &[edge, id] : mesh.boundary_ids)
        {
          toggle(edge.first, edge.second);
          ids.insert(id);
        }
      if (std::any_of(
            traces.begin(), traces.end(), [](const std::uint64_t trace) { return trace != 0; }))
        ids.insert(0);
      return {ids.begin(), ids.end()};
    }
  } // namespace

  std::vector<Point>
  points_of(const DataTable &table)
  {
    std::vector<Point> points(table.n_rows());
    for (std::size_t row = 0; row < points.size(); ++row)
      points[row] = {table.values[row * table.n_columns], table.values[row * table.n_columns + 1]};
    return points;
  }

  dealii::BoundingBox<2>
  box_round(const std::vector<Point> &points)
  {
    std::pair<Point, Point> corners({HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL});
    for (const Point &p : points)
      for (unsigned int d = 0; d < 2; ++d)
        {
          if (p[d] < corners.first[d])
            corners.first[d] = p[d];
          if (p[d] > corners.second[d])
            corners.second[d] = p[d];
        }
    for (unsigned int d = 0; d < 2; ++d)
      {
        corners.first[d]  = MPI::min(corners.first[d], MPI_COMM_WORLD);
        corners.second[d] = MPI::max(corners.second[d], MPI_COMM_WORLD);
      }
    return dealii::BoundingBox<2>(corners);
  }

  Inputs::Inputs(Parameters &given)
    : parameters(given)
  {
    const std::map<std::string, std::string> short_names = {
      {"S1", "zienkiewicz"}, {"S2", "foley-opitz"}, {"S3", "clough-tocher"}};
    for (const std::string &name : parts_of(parameters.text_of("Elements"), ','))
      if (const std::string &full = short_names.count(name) != 0 ? short_names.at(name) : name;
          std::find(elements.begin(), elements.end(), full) == elements.end())
        elements.push_back(full);

    using Method                                = SolverOptions::Method;
    const std::map<std::string, Method> methods = {{"auto", Method::automatic},
                                                   {"multigrid", Method::multigrid},
                                                   {"direct", Method::direct},
                                                   {"amg", Method::amg}};
    options.method                              = methods.at(parameters.text_of("Solver/Method"));
    options.tolerance                           = parameters.number("Solver/Tolerance");
    options.max_iterations                      = parameters.count("Solver/Maximum iterations");
    options.condition_number                    = parameters.flag("Output/Condition number");
    options.estimate                            = parameters.text_of("Mesh/Strategy") == "adaptive";
    parameters.require(
      options.tolerance >= 1e-20 && options.tolerance < 1,
      "Solver/Tolerance",
      "The solver cannot converge to it. Give one from 1e-20 to under 1; 1e-12 is usual.");
    accuracy = parameters.number("Results/Accuracy");
    if (!is_adaptive())
      parameters.ignore("Mesh/Refine fraction", "under uniform refinement");

    if (parameters.is_read("Mesh/Map") && parameters.is_changed("Mesh/Map"))
      map = parameters.parse("Mesh/Map", parameters.text_of("Mesh/Map"), 2);
    if (parameters.is_changed("Mesh/File"))
      read_mesh_file();
    else
      read_rectangle();
    read_output();
  }

  void
  Inputs::read_mesh_file()
  {
    for (const char *path : {"Mesh/Rectangle", "Mesh/Subdivisions"})
      parameters.ignore(path, "with a mesh file");
    follows_curves = parameters.is_read("Boundary conditions/Corner angle");
    Stopwatch stopwatch;
    mesh.emplace();
    collectively(MPI_COMM_WORLD, [this] {
      if (is_root())
        mesh = read_mesh(parameters.text_of("Mesh/File"), &parameters.notes);
    });
    read_regions();
    pair_sides();
    boundary_ids = MPI::broadcast(MPI_COMM_WORLD, ids_of(*mesh));
    std::set<dealii::types::boundary_id> walls;
    for (const auto &wall : mesh->wall_ids)
      if (!std::binary_search(boundary_ids.begin(), boundary_ids.end(), wall.second))
        walls.insert(wall.second);
    inner_ids = MPI::broadcast(MPI_COMM_WORLD, BoundaryIds(walls.begin(), walls.end()));
    boundary_ids.insert(boundary_ids.end(), inner_ids.begin(), inner_ids.end());
    boundary_names = MPI::broadcast(MPI_COMM_WORLD, mesh->boundary_names);
    box            = box_round(mesh->vertices);
    n_coarse_cells =
      MPI::sum(static_cast<double>(mesh->triangles.size() + 2 * mesh->quadrilaterals.size()),
               MPI_COMM_WORLD);
    read_seconds = stopwatch.lap();
  }

  void
  Inputs::read_rectangle()
  {
    const std::vector<double> corners =
      may_choose_box() ? std::vector<double>{0, 0, 1, 1} : parameters.numbers("Mesh/Rectangle");
    parameters.require(corners.size() == 4 && corners[0] < corners[2] && corners[1] < corners[3],
                       "Mesh/Rectangle",
                       "Give x0, y0, x1, y1 with x0 < x1 and y0 < y1.");
    parameters.require(std::hypot(corners[0], corners[1]) + std::hypot(corners[2], corners[3]) <
                         1e100,
                       "Mesh/Rectangle",
                       "Give finite corners, well below 1e100.");
    box.get_boundary_points()       = {{corners[0], corners[1]}, {corners[2], corners[3]}};
    const std::vector<double> given = parameters.numbers("Mesh/Subdivisions");
    subdivisions                    = {
                         {static_cast<unsigned int>(given.front()), static_cast<unsigned int>(given.back())}};
    boundary_ids   = {0, 1, 2, 3};
    boundary_names = {{"left", {0}}, {"right", {1}}, {"bottom", {2}}, {"top", {3}}};
  }

  Sides
  Inputs::sides(const std::vector<std::string> &kinds,
                BoundaryConditions             &conditions,
                const bool                      is_held)
  {
    BoundaryEntries entries =
      read_boundary_entries(parameters, kinds, boundary_ids, boundary_names, is_held);
    has_default_sides = entries.is_default;
    parameters.notes.insert(parameters.notes.end(), entries.notes.begin(), entries.notes.end());
    entries.add_to(conditions);
    if (parameters.is_read("Boundary conditions/Corner angle"))
      conditions.set_corner_angle(parameters.number("Boundary conditions/Corner angle"));
    periodic = entries.periodic;

    // A wall with a beam, a spring or a load has been named.
    for (const auto id : entries.unnamed)
      if (used_sides.count(id) != 0 && std::binary_search(inner_ids.begin(), inner_ids.end(), id))
        entries.sides.erase(id);
    used_sides.insert(entries.mirrors.begin(), entries.mirrors.end());
    for (const auto &side : entries.sides)
      if (!entries.is_default)
        used_sides.insert(side.first);

    std::vector<std::string> walls;
    std::string              kind;
    for (const auto id : entries.unnamed)
      if (const auto side = entries.sides.find(id);
          side != entries.sides.end() && side->second.kind != "Neumann" &&
          std::binary_search(inner_ids.begin(), inner_ids.end(), id))
        {
          walls.push_back(std::to_string(id));
          kind = side->second.kind;
          if (entries.is_default)
            entries.sides.erase(side);
        }
    const std::string subject = walls.size() == 1 ?
                                  "The curve " + walls[0] :
                                  text("Each of the {} curves {}", walls.size(), first_few(walls));
    if (!walls.empty())
      parameters.notes.push_back(
        entries.is_default ?
          subject + " lies inside the mesh, and has no condition. To make it a wall, name it under "
                    "Boundary conditions; to be rid of this note, under Free, with the other "
                    "sides' conditions." :
          text("{} lies inside the mesh, and is {} like all sides that no entry names. Name it "
               "there, or under Free to leave it out.",
               subject,
               kind));
    return entries.sides;
  }

  void
  Inputs::open_walls(const Sides &sides, const std::string &kind)
  {
    for (const auto &[id, side] : sides)
      if (side.kind == kind)
        walls_to_open.push_back(id);
  }

  std::map<std::string, double>
  Inputs::saved_attributes() const
  {
    std::map<std::string, double> attributes;
    if (western_edge)
      attributes[western_edge_name] = *western_edge;
    parameters.regions.save(attributes);
    for (unsigned int f = 0; f < fields.size() && fields != std::vector<std::string>{"u"}; ++f)
      attributes[field_prefix + fields[f]] = f;
    return attributes;
  }

  std::vector<std::string>
  Inputs::saved_fields(const std::map<std::string, double> &attributes,
                       const std::size_t                    n_components)
  {
    std::vector<std::string> fields;
    for (unsigned int f = 0; f < n_components; ++f)
      {
        fields.push_back(n_components == 1 ? "u" : text("u{}", f));
        for (const auto &[name, value] : attributes)
          if (begins_with(name, field_prefix) && value == f)
            fields.back() = name.substr(std::strlen(field_prefix));
      }
    return fields;
  }

  BoundaryIds
  Inputs::outer_ids() const
  {
    BoundaryIds ids;
    std::copy_if(
      boundary_ids.begin(), boundary_ids.end(), std::back_inserter(ids), [this](const auto id) {
        return !std::binary_search(inner_ids.begin(), inner_ids.end(), id);
      });
    return ids;
  }

  void
  Inputs::restore(const std::map<std::string, double> &attributes)
  {
    if (const auto edge = attributes.find(western_edge_name); edge != attributes.end())
      western_edge = edge->second;
    parameters.regions.restore(attributes);
  }

  bool
  Inputs::may_choose_box() const
  {
    return !mesh && !parameters.is_changed("Mesh/Rectangle");
  }

  bool
  Inputs::may_choose_subdivisions() const
  {
    return !mesh && !parameters.is_set("Mesh/Subdivisions");
  }

  void
  Inputs::choose_subdivisions(const double count, const double aspect)
  {
    const double across = std::clamp(std::round(std::sqrt(count * aspect)), 1., count);
    subdivisions        = {{static_cast<unsigned int>(across),
                            static_cast<unsigned int>(std::max(1., std::round(count / across)))}};
  }

  void
  Inputs::settle_mesh()
  {
    if (parameters.number("Output/Raster") > 0 && !is_mapped())
      raster_cells(box);
    if (own_mesh)
      return;
    if (follows_curves)
      collectively(MPI_COMM_WORLD, [this] {
        Stopwatch stopwatch;
        if (is_root() && parameters.text_of("Mesh/Chords") == "curve")
          parameters.within("Mesh/Chords", [this] {
            round_chords(*mesh, parameters.number("Boundary conditions/Corner angle"));
          });
        shape = is_root() ?
                  find_curves(*mesh, parameters.number("Boundary conditions/Corner angle")) :
                  BoundaryShape();
        parameters.notes.insert(
          parameters.notes.end(), shape->warnings.begin(), shape->warnings.end());
        drop_idle_curves();
        MacroFE::open_walls(*mesh, walls_to_open);
        read_seconds += stopwatch.lap();
      });
    else if (mesh && !std::exchange(mesh->curved_edges, {}).empty())
      parameters.notes.push_back(
        parameters.text_of("Mesh/File") +
        ": this problem takes the edges of higher-order cells as straight.");
    if (!mesh)
      {
        std::ostringstream exactly;
        exactly << std::setprecision(17) << box.lower_bound(0) << ", " << box.lower_bound(1) << ", "
                << box.upper_bound(0) << ", " << box.upper_bound(1);
        parameters.choose("Mesh/Rectangle", exactly.str());
        parameters.choose("Mesh/Subdivisions", text("{}, {}", subdivisions[0], subdivisions[1]));
        n_coarse_cells = 2. * subdivisions[0] * subdivisions[1];
      }

    // The last mesh is known in advance, unless the run decides when to stop.
    const bool   open_ended = is_adaptive() || parameters.is_changed("Mesh/Maximum unknowns");
    const double n_levels   = parameters.number("Mesh/Refinements") +
                            (open_ended ? 0 : parameters.number("Mesh/Cycles") - 1);
    try
      {
        check_mesh_size(n_coarse_cells * std::pow(4., n_levels), MPI_COMM_WORLD);
      }
    catch (const ExcBadInput &error)
      {
        const char *cause =
          parameters.is_changed("Mesh/Cycles") ? "Mesh/Cycles" : "Mesh/Subdivisions";
        parameters.require(false,
                           parameters.is_changed("Mesh/Refinements") ? "Mesh/Refinements" : cause,
                           error.message());
      }
  }

  std::vector<Point>
  Inputs::grid(const unsigned int n) const
  {
    const auto start = [count = std::uint64_t{n} * n](const unsigned int rank) {
      return count * rank / MPI::n_mpi_processes(MPI_COMM_WORLD);
    };
    const auto coordinate = [&](const unsigned int d, const std::uint64_t step) {
      return step + 1 < n ?
               box.lower_bound(d) + box.side_length(d) * static_cast<double>(step) / (n - 1) :
               box.upper_bound(d);
    };
    const unsigned int rank = MPI::this_mpi_process(MPI_COMM_WORLD);
    std::vector<Point> points;
    for (std::uint64_t k = start(rank), end = start(rank + 1); k < end; ++k)
      points.emplace_back(coordinate(0, k % n), coordinate(1, k / n));
    return points;
  }

  std::array<std::size_t, 2>
  Inputs::raster_cells(const dealii::BoundingBox<2> &region) const
  {
    const auto count = [&](const unsigned int d) {
      return std::max(1.,
                      std::ceil(region.side_length(d) / parameters.number("Output/Raster") - 1e-6));
    };
    parameters.require(
      count(0) * count(1) <= 1e8,
      "Output/Raster",
      text("That gives {} by {} cells, and the limit is 100 million. Give a larger cell size.",
           count(0),
           count(1)));
    return {{static_cast<std::size_t>(count(0)), static_cast<std::size_t>(count(1))}};
  }

  DataTable
  Inputs::table(const std::string              &path,
                const std::vector<std::string> &columns,
                const MPI_Comm                  communicator,
                const std::string              &label_column)
  {
    return with_notes(read_table(parameters.text_of(path), columns, communicator, label_column));
  }

  DataTable
  Inputs::points(const std::string &path,
                 const MPI_Comm     communicator,
                 const std::string &label_column)
  {
    return with_notes(read_points(parameters.text_of(path), communicator, label_column));
  }

  DataTable
  Inputs::with_notes(DataTable table)
  {
    parameters.notes.insert(parameters.notes.end(), table.notes.begin(), table.notes.end());
    return table;
  }

  void
  Inputs::read_output()
  {
    if (parameters.is_changed("Output/Probe file"))
      probes = points_of(points("Output/Probe file"));

    for (const auto &xy : parameters.rows("Output/Basis functions", "x, y"))
      basis_points.emplace_back(xy[0], xy[1]);
  }
} // namespace MacroFE::Program
