#include "input/outline_input.h"

#include <deal.II/grid/grid_generator.h>

namespace MacroFE::Program
{
  namespace
  {
    const char *const curves_path = "Immersed/Boundary curves";
    const char *const file_path   = "Immersed/Boundary file";

    Outline
    read_polygons(Parameters &parameters, BoundaryNames &names)
    {
      const std::string &file    = parameters.text_of(file_path);
      Drawing            drawing = read_drawing(file);
      parameters.notes.insert(parameters.notes.end(), drawing.notes.begin(), drawing.notes.end());
      if (parameters.text_of("Mesh/Chords") == "curve")
        drawing.round_chords();
      try
        {
          Outline           outline = drawing.outline();
          const BoundaryIds present = outline.boundary_ids();
          for (const auto &[name, ids] : drawing.side_ids())
            for (const auto id : ids)
              if (std::binary_search(present.begin(), present.end(), id))
                names[name].push_back(id);
          std::vector<std::string> tips;
          for (const Point &tip : outline.dropped_spikes())
            tips.push_back(text("{}", tip));
          if (!tips.empty())
            parameters.notes.push_back(text("{}: a spike without width is dropped at {}. Remove it "
                                            "from the file, or give it a width if it is a slit.",
                                            file,
                                            first_few(tips)));
          return outline;
        }
      catch (const ExcBadInput &error)
        {
          throw ExcBadInput(file + ": " + error.message());
        }
    }

    /// A rectangle that needs no grading needs no forest either.
    void
    choose_grading(Inputs &inputs, const Outline &outline)
    {
      const std::string path   = "Mesh/Follow outline";
      const std::string choice = inputs.parameters.text_of(path);
      if (choice == "false" || (choice == "auto" && !inputs.may_choose_subdivisions() &&
                                (inputs.mesh || inputs.accuracy == 0)))
        return;
      if (Forest trial(MPI_COMM_WORLD); !inputs.mesh)
        {
          const auto [lower, upper] = inputs.box.get_boundary_points();
          dealii::GridGenerator::subdivided_hyper_rectangle(
            trial, {inputs.subdivisions[0], inputs.subdivisions[1]}, lower, upper);
          if (follow_outline(outline, trial, 1) == 0)
            return;
        }
      inputs.grading = [outline](Forest &forest) { follow_outline(outline, forest); };
      inputs.parameters.choose(path, "true");
    }

    void
    choose_mesh(Inputs &inputs, const Outline &outline, const bool needs_fine_cells)
    {
      const bool chooses_box = inputs.may_choose_box();
      if (const auto [lower, upper] = outline.bounding_box().get_boundary_points(); chooses_box)
        inputs.box.get_boundary_points() = {lower - 0.05 * (upper - lower),
                                            upper + 0.05 * (upper - lower)};
      const double aspect = inputs.box.side_length(0) / inputs.box.side_length(1);
      const double few    = 16 * std::min(std::max(aspect, 1 / aspect), 1e3);
      const double four_across =
        std::min(16 * inputs.box.volume() / std::pow(outline.thickness(), 2), 1e5);
      if (inputs.may_choose_subdivisions() && (chooses_box || needs_fine_cells))
        inputs.choose_subdivisions(std::round(needs_fine_cells ? std::max(few, four_across) : few),
                                   aspect);
    }
  } // namespace

  std::optional<Outline>
  read_outline(Inputs &inputs, const bool needs_fine_cells)
  {
    Parameters            &parameters = inputs.parameters;
    std::optional<Outline> outline;
    BoundaryNames          names;
    parameters.require(!parameters.is_changed(curves_path) || !parameters.is_changed(file_path),
                       curves_path,
                       "There is a Boundary file too. Give one of the two.");
    std::vector<std::function<Point(double)>> curves;
    for (const std::string &curve : parts_of(parameters.text_of(curves_path), '@'))
      curves.emplace_back([f = parameters.parse(curves_path, curve, 2, "t,_t")](const double t) {
        return Point(f->value({t, 0}, 0), f->value({t, 0}, 1));
      });
    if (!curves.empty())
      outline.emplace(curves);
    if (parameters.is_changed(file_path))
      collectively(MPI_COMM_WORLD, [&] { outline = read_polygons(parameters, names); });
    if (!outline)
      return {};

    parameters.require(!parameters.is_read("Boundary conditions/Periodic") ||
                         !parameters.is_changed("Boundary conditions/Periodic"),
                       "Boundary conditions/Periodic",
                       "It does not go with a boundary file or curves. Mesh the domain instead.");
    parameters.ignore("Mesh/Map", "with a boundary file or curves");
    if (parameters.is_read("Boundary conditions/Corner angle"))
      parameters.ignore("Boundary conditions/Corner angle", "with a boundary file or curves");
    inputs.map.reset();
    inputs.follows_curves = false;
    inputs.boundary_ids   = outline->boundary_ids();
    inputs.boundary_names = names;
    if (!std::exchange(inputs.inner_ids, {}).empty())
      parameters.notes.push_back(
        parameters.text_of("Mesh/File") +
        ": within an outline, no condition holds on the curves inside the mesh. To keep such a "
        "wall, mesh the domain; to be rid of this note, take its tag off.");
    choose_mesh(inputs, *outline, needs_fine_cells);
    check_box(inputs, *outline, true);
    if (needs_fine_cells && !inputs.own_mesh)
      choose_grading(inputs, *outline);
    return outline;
  }

  void
  check_box(const Inputs &inputs, const Outline &outline, const bool must_cover)
  {
    const auto [lower, upper] = outline.bounding_box().get_boundary_points();
    for (unsigned int d = 0; d < 2; ++d)
      {
        const double slack = must_cover ? 1e-8 * inputs.box.side_length(d) : upper[d] - lower[d];
        const bool   is_too_low = lower[d] < inputs.box.lower_bound(d) - slack;
        inputs.parameters.require(!is_too_low && upper[d] <= inputs.box.upper_bound(d) + slack,
                                  inputs.mesh ? "Mesh/File" : "Mesh/Rectangle",
                                  text("The boundary leaves the mesh at {} = {}. Give a mesh or a "
                                       "rectangle that covers the domain.",
                                       d == 0 ? 'x' : 'y',
                                       is_too_low ? lower[d] : upper[d]));
      }
  }
} // namespace MacroFE::Program
