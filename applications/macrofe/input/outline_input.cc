#include "input/outline_input.h"

namespace MacroFE::Program
{
  namespace
  {
    const char *const curves_path = "Immersed/Boundary curves";
    const char *const file_path   = "Immersed/Boundary file";

    /// A loop's id is its number. Each named side of each loop gets a further one.
    Outline
    read_polygons(Inputs &inputs, BoundaryNames &names)
    {
      const DataTable                 table  = inputs.points(file_path, MPI_COMM_SELF, "side");
      const std::vector<Point>        points = points_of(table);
      std::vector<std::vector<Point>> loops(1);
      std::vector<BoundaryIds>        ids(1);
      std::map<std::pair<unsigned int, std::string>, dealii::types::boundary_id> sides;
      for (std::size_t row = 0; row < points.size(); ++row)
        {
          if (std::binary_search(table.block_starts.begin(), table.block_starts.end(), row))
            {
              loops.emplace_back();
              ids.emplace_back();
            }
          const unsigned int loop  = loops.size() - 1;
          const std::string  label = table.labels.empty() ? "" : table.labels[row];
          loops.back().push_back(points[row]);
          ids.back().push_back(
            sides
              .try_emplace({loop, label},
                           label.empty() ? loop : table.block_starts.size() + 1 + sides.size())
              .first->second);
        }

      try
        {
          Outline           outline(loops, ids);
          const BoundaryIds present = outline.boundary_ids();
          BoundaryNames     by_loop;
          for (const auto &[side, id] : sides)
            if (!table.labels.empty() && std::binary_search(present.begin(), present.end(), id))
              {
                by_loop[std::to_string(side.first)].push_back(id);
                names[side.second].push_back(id);
              }
          names.erase("");
          names.merge(by_loop);
          return outline;
        }
      catch (const ExcBadInput &error)
        {
          throw ExcBadInput(inputs.parameters.text_of(file_path) + ": " + error.message());
        }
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
      collectively(MPI_COMM_WORLD, [&] { outline = read_polygons(inputs, names); });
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
