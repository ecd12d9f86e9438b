#include "inputs.h"

#include <macrofe/base/stopwatch.h>
#include <macrofe/grid/mesh_part.h>
#include <macrofe/grid/outline_geometry.h>
#include <macrofe/io/read_mesh.h>
#include <macrofe/io/table.h>
#include <macrofe/io/words.h>
#include <macrofe/lac/system.h>

#include <iomanip>

namespace MacroFE::internal
{
  namespace
  {
    std::vector<Point>
    points_of(const Table &table)
    {
      std::vector<Point> points(table.n_rows());
      for (std::size_t row = 0; row < points.size(); ++row)
        points[row] = {table.values[row * table.n_columns],
                       table.values[row * table.n_columns + 1]};
      return points;
    }

    void
    broadcast_names(BoundaryNames &names)
    {
      std::vector<dealii::types::boundary_id> ids;
      std::string                             joined;
      for (const auto &[name, named] : names)
        for (const auto id : named)
          {
            ids.push_back(id);
            joined += name + '\0';
          }
      broadcast(ids, 0, MPI_COMM_WORLD);
      broadcast(joined, 0, MPI_COMM_WORLD);
      names.clear();
      std::string_view rest = joined;
      for (const auto id : ids)
        names[std::string(take_until(rest, '\0'))].push_back(id);
    }

    /// About @p n_pieces pieces of a box, as square as can be.
    std::array<unsigned int, 2>
    square_pieces(const double n_pieces, const double aspect)
    {
      const double across = std::clamp(std::round(std::sqrt(n_pieces * aspect)), 1., n_pieces);
      return {{static_cast<unsigned int>(across),
               static_cast<unsigned int>(std::max(1., std::round(n_pieces / across)))}};
    }
  } // namespace

  Inputs::Inputs(Parameters &given)
    : parameters(given)
    , problem(parameters.text_of("Problem"))
    , notes(parameters.ignored())
  {
    const std::map<std::string, std::string> short_names = {
      {"S1", "zienkiewicz"}, {"S2", "foley-opitz"}, {"S3", "clough-tocher"}};
    for (const std::string &name : parts_of(parameters.text_of("Elements"), ','))
      if (const std::string &full = short_names.count(name) != 0 ? short_names.at(name) : name;
          std::find(elements.begin(), elements.end(), full) == elements.end())
        elements.push_back(full);
    parameters.require(problem != "plate" || elements == std::vector<std::string>{"clough-tocher"},
                       "Elements",
                       "A plate needs clough-tocher (S3). S1 and S2 are only C0: their kinks at "
                       "the edges would cost no bending energy.");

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
    check_options(options, problem == "poisson");
    parameters.require(!options.estimate || problem != "immersed",
                       "Mesh/Strategy",
                       "The immersed method has no error estimate. Take uniform.");

    read_functions();
    if (problem == "fit")
      read_data();
    if (problem == "immersed")
      read_outline();
    if (parameters.is_changed("Mesh/File"))
      read_mesh_file();
    else
      choose_rectangle(given);
    read_output();

    // The last mesh is known in advance, unless the run decides when to stop.
    const bool   open_ended = options.estimate || parameters.is_changed("Mesh/Maximum unknowns");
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

  void
  Inputs::read_functions()
  {
    const auto read = [this](const char *path, const unsigned int n_components) {
      return parameters.is_changed(path) && !parameters.text_of(path).empty() ?
               parameters.function(path, parameters.text_of(path), n_components) :
               nullptr;
    };
    exact  = read("Functions/Exact solution", 1);
    source = read("Functions/Source", 1);
    if (problem != "fit")
      map = read("Mesh/Map", 2);

    const bool samples = problem == "fit" && !parameters.is_changed("Fit/Data file");
    parameters.require(exact || (problem != "projection" && !samples),
                       "Functions/Exact solution",
                       samples ? "A fit needs it to sample from, or a Fit/Data file." :
                                 "A projection needs the function to approximate.");
  }

  void
  Inputs::read_mesh_file()
  {
    Stopwatch stopwatch;
    mesh.emplace();
    collectively(MPI_COMM_WORLD, [this] {
      if (MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
        mesh = read_mesh(parameters.text_of("Mesh/File"), &notes);
    });
    boundary_names = mesh->boundary_names;
    broadcast_names(boundary_names);
    rectangle = merged(Box::round(mesh->vertices), MPI_COMM_WORLD);
    n_coarse_cells =
      MPI::sum(static_cast<double>(mesh->triangles.size() + 2 * mesh->quadrilaterals.size()),
               MPI_COMM_WORLD);
    read_seconds = stopwatch.lap();
  }

  void
  Inputs::read_data()
  {
    fit.smoothing    = parameters.number_or_auto("Fit/Smoothing");
    fit.rescale_axes = parameters.flag("Fit/Rescale axes");
    fit.seed         = parameters.count("Fit/Seed");
    parameters.require(exact || !parameters.flag("Fit/Compare with projection"),
                       "Fit/Compare with projection",
                       "It needs an exact solution to project.");
    if (!parameters.is_changed("Fit/Data file"))
      return;

    const Table table = read_table(parameters.text_of("Fit/Data file"),
                                   parts_of(parameters.text_of("Fit/Columns"), ','),
                                   MPI_COMM_WORLD);
    notes.insert(notes.end(), table.notes.begin(), table.notes.end());
    fit.points = points_of(table);
    for (std::size_t row = 0; row < table.n_rows(); ++row)
      fit.values.push_back(table.values[3 * row + 2]);
  }

  void
  Inputs::read_outline()
  {
    const std::string curves_path = "Immersed/Boundary curves";
    const std::string file_path   = "Immersed/Boundary file";
    parameters.require(!parameters.is_changed(curves_path) || !parameters.is_changed(file_path),
                       curves_path,
                       "There is a Boundary file too. Give one of the two.");
    const std::string points_path = "Immersed/Boundary points";
    parameters.require(!parameters.number_or_auto(points_path) ||
                         parameters.count(points_path) >= 3,
                       points_path,
                       "Give auto, or at least 3.");

    if (parameters.is_changed(file_path))
      collectively(MPI_COMM_WORLD, [&] {
        Table table = read_table(parameters.text_of(file_path), {"1", "2"}, MPI_COMM_SELF);
        notes.insert(notes.end(), table.notes.begin(), table.notes.end());
        std::vector<std::vector<Point>> loops(1);
        const std::vector<Point>        points = points_of(table);
        for (std::size_t row = 0; row < points.size(); ++row)
          {
            if (std::binary_search(table.block_starts.begin(), table.block_starts.end(), row))
              loops.emplace_back();
            loops.back().push_back(points[row]);
          }
        try
          {
            outline.emplace(loops);
          }
        catch (const ExcBadInput &error)
          {
            AssertThrow(false, ExcBadInput(parameters.text_of(file_path) + ": " + error.message()));
          }
      });

    if (parameters.is_changed(curves_path))
      {
        std::vector<std::function<Point(double)>> curves;
        for (const std::string &curve : parts_of(parameters.text_of(curves_path), '@'))
          curves.emplace_back(
            [f = parameters.function(curves_path, curve, 2, "t,_t")](const double t) {
              return Point(f->value({t, 0}, 0), f->value({t, 0}, 1));
            });
        outline.emplace(curves);
      }
    if (outline)
      map.reset();
  }

  void
  Inputs::choose_rectangle(Parameters &chosen)
  {
    const std::vector<double> corners  = parameters.numbers("Mesh/Rectangle");
    const bool                has_data = problem == "fit" && parameters.is_changed("Fit/Data file");
    rectangle                          = {{0, 0}, {1, 1}};
    if (!corners.empty())
      {
        parameters.require(corners.size() == 4 && corners[0] < corners[2] &&
                             corners[1] < corners[3],
                           "Mesh/Rectangle",
                           "Give x0, y0, x1, y1 with x0 < x1 and y0 < y1.");
        rectangle = {{corners[0], corners[1]}, {corners[2], corners[3]}};
      }
    else if (has_data)
      {
        rectangle = merged(Box::round(fit.points), MPI_COMM_WORLD);
        parameters.require(rectangle.size()[0] > 0 && rectangle.size()[1] > 0,
                           "Fit/Data file",
                           "The data do not determine a surface: the points all lie on a line. "
                           "Add points off that line, or check Fit/Columns.");
      }
    else if (outline)
      {
        const Box &box = geometry_of(*outline).box;
        rectangle      = {box.lower - 0.05 * box.size(), box.upper + 0.05 * box.size()};
      }

    const std::vector<double> given  = parameters.numbers("Mesh/Subdivisions");
    const double              aspect = rectangle.size()[0] / rectangle.size()[1];
    const double              longer = std::max(aspect, 1 / aspect);
    subdivisions                     = {
                          {static_cast<unsigned int>(given.front()), static_cast<unsigned int>(given.back())}};
    if (!parameters.is_set("Mesh/Subdivisions") && has_data)
      {
        // Smoothing copes with as many unknowns as points; least squares needs many fewer.
        const double n = MPI::sum(static_cast<double>(fit.points.size()), MPI_COMM_WORLD);
        subdivisions =
          square_pieces(std::floor(fit.smoothing == 0. ? std::clamp(n / 40, 1., 4096.) :
                                                         std::clamp(n / 3, 16., 4096.)),
                        fit.rescale_axes || longer > 100 ? 1 : aspect);
      }
    else if (!parameters.is_set("Mesh/Subdivisions") && outline && corners.empty())
      subdivisions = square_pieces(std::round(16 * std::min(longer, 1e3)), aspect);

    std::ostringstream exactly;
    exactly << std::setprecision(17) << rectangle.lower[0] << ", " << rectangle.lower[1] << ", "
            << rectangle.upper[0] << ", " << rectangle.upper[1];
    chosen.choose("Mesh/Rectangle", exactly.str());
    chosen.choose("Mesh/Subdivisions", text(subdivisions[0], ", ", subdivisions[1]));
    boundary_names = {{"left", {0}}, {"right", {1}}, {"bottom", {2}}, {"top", {3}}};
    n_coarse_cells = 2. * subdivisions[0] * subdivisions[1];
  }

  void
  Inputs::read_output()
  {
    if (parameters.is_changed("Output/Probe file"))
      {
        const Table table =
          read_table(parameters.text_of("Output/Probe file"), {"1", "2"}, MPI_COMM_WORLD);
        notes.insert(notes.end(), table.notes.begin(), table.notes.end());
        probes = points_of(table);
      }

    const std::string path = "Output/Basis functions";
    for (const std::string &entry : parts_of(parameters.text_of(path), ';'))
      {
        const std::vector<std::string> xy = parts_of(entry, ',');
        parameters.require(xy.size() == 2 && std::isfinite(to_number(xy[0]).value_or(NAN) +
                                                           to_number(xy[1]).value_or(NAN)),
                           path,
                           in_quotes(entry) + " is not a point 'x, y'.");
        basis_points.emplace_back(*to_number(xy[0]), *to_number(xy[1]));
      }
  }
} // namespace MacroFE::internal
