#include "dofs/chart.h"
#include "io/solutions/saved_file.h"

#include <macrofe/io/save.h>

#include <deal.II/grid/tria_accessor.h>

#include <deque>

namespace MacroFE::internal
{
  namespace
  {
    /// Every rank gets all the curves, in the order of the cells.
    void
    describe_cells(const Geometry &geometry, SavedHead &head, std::vector<SavedCell> &cells)
    {
      decltype(head.curves) curves;
      collectively(geometry.communicator, [&] {
        for (const unsigned int c : geometry.owned_cells)
          {
            const auto cell  = geometry.iterator(c);
            SavedCell &saved = cells.emplace_back(SavedCell{geometry.corners(c),
                                                            {},
                                                            {{none, none, none}},
                                                            {{none, none, none}},
                                                            cell->material_id(),
                                                            0});
            head.box.include(Box::round(saved.corners));
            for (unsigned int i = 0; i < 3; ++i)
              {
                saved.vertices[i] = geometry.layout.global(geometry.slots(c)[i]);
                saved.boundary_ids[i] =
                  geometry.is_bank({c, i}) ? cell->face(i)->boundary_id() : geometry.id_of({c, i});
                saved.walls |= geometry.wall_ids.count({c, i}) << i;
                if (const auto curve = curve_of(cell, i))
                  {
                    saved.curves[i]                = curves.size();
                    auto                    &nodes = curves.emplace_back();
                    const std::vector<Point> inner = curve->inner_nodes();
                    std::copy(inner.begin(), inner.end(), nodes.begin() + 1);
                    nodes.front() = saved.corners[i];
                    nodes.back()  = saved.corners[next(i)];
                  }
              }
          }
      });
      const std::uint64_t first = sum_below(curves.size(), geometry.communicator);
      for (SavedCell &cell : cells)
        for (std::uint32_t &curve : cell.curves)
          curve += curve == none ? 0 : first;
      head.curves  = gather_all(curves, geometry.communicator);
      head.box     = merged(head.box, geometry.communicator);
      head.n_cells = MPI::sum<std::uint64_t>(cells.size(), geometry.communicator);
    }

    std::vector<std::vector<SavedHead::Segment>>
    segments_of(const Outline &outline)
    {
      std::vector<std::vector<SavedHead::Segment>> loops;
      for (const Loop &loop : geometry_of(outline).loops)
        {
          auto &segments = loops.emplace_back();
          for (std::size_t k = 0; k < loop.ids.size(); ++k)
            segments.push_back(
              {loop.nodes[k],
               loop.curve ? loop.curve(k, 0.5) : (loop.nodes[k] + loop.nodes[k + 1]) / 2,
               loop.ids[k],
               loop.curve ? 1U : 0U});
        }
      return loops;
    }

    /// A value and a gradient do not depend on how vertex triangles are chosen.
    void
    write_function(const Discretization &d,
                   const LocalFunction  &function,
                   const unsigned int    cell,
                   double               *numbers)
    {
      const auto dofs = d.dofs(cell);
      for (std::size_t i = 0; i < 3; ++i)
        {
          const VertexTriangle &plane = d.geometry->triangles[d.geometry->cells[cell].vertices[i]];
          const Triple          x(function.entry(dofs[3 * i]),
                         function.entry(dofs[3 * i + 1]),
                         function.entry(dofs[3 * i + 2]));
          // Slopes of a large value would drown in its rounding.
          const Triple rest  = x - x[0] * Triple(1, 1, 1);
          numbers[3 * i]     = x[0] + dot(plane.value, rest);
          numbers[3 * i + 1] = dot(plane.dx, rest);
          numbers[3 * i + 2] = dot(plane.dy, rest);
        }
      for (unsigned int i = 9; i < n_ordinates(d.space); ++i)
        numbers[i] = function.entry(dofs[i]);
    }

    void
    write_map(const Discretization &d, const unsigned int cell, double *numbers)
    {
      for (std::size_t i = 0; i < 3; ++i)
        {
          const Point position   = d.position(cell, unit_triangle()[i]);
          const auto  derivative = d.map_derivative(cell, unit_triangle()[i]);
          for (std::size_t axis = 0; axis < 2; ++axis)
            {
              const std::array<double, 3> jet = {
                {position[axis], derivative[axis][0], derivative[axis][1]}};
              std::copy(jet.begin(), jet.end(), numbers + 9 * axis + 3 * i);
            }
        }
    }
  } // namespace

  void
  save_entries(const std::string           &filename,
               const dealii::DoFHandler<2> &dof_handler,
               const std::vector<double>   &owned,
               const SaveOptions           &options)
  {
    const std::vector<unsigned int> chosen = selected_components(dof_handler, options.mask);
    const Discretization            first(
      options.mapping != nullptr ? *options.mapping : linear_mapping(), dof_handler, chosen[0]);
    const Geometry &geometry = *first.geometry;
    check_same_outline(options.domain, first.communicator);
    collectively(first.communicator, [&] {
      AssertThrow(
        std::all_of(
          owned.begin(), owned.end(), [](const double entry) { return std::isfinite(entry); }),
        ExcBadInput(text(
          "The vector for {} is not finite, so an earlier file stays as it is. Correct the vector.",
          filename)));
    });

    std::vector<Discretization> components;
    SavedHead                   head;
    SavedCells                  own;
    for (const unsigned int c : chosen)
      head.spaces.push_back(components.emplace_back(linear_mapping(), dof_handler, c).space);
    head.attributes = options.attributes;
    head.attributes.erase(SavedHead::rate_mark);
    std::deque<LocalFunction> functions;
    functions.emplace_back(first, owned).warn_of_unset_ties();
    if (options.rate != nullptr)
      {
        functions.emplace_back(first, owned_entries(dof_handler, *options.rate));
        head.attributes[SavedHead::rate_mark] = 1;
        for (const Discretization &d : components)
          head.spaces.push_back(d.space);
      }
    collectively(first.communicator, [&] {
      for (const auto &[name, value] : head.attributes)
        AssertThrow(
          std::isfinite(value),
          ExcBadInput(text("The attribute {} for {} is not finite. Correct it.", name, filename)));
    });
    if (first.curved != nullptr)
      head.map_space = first.curved->space;
    if (options.domain != nullptr)
      collectively(first.communicator, [&] { head.loops = segments_of(*options.domain); });
    describe_cells(geometry, head, own.cells);

    own.numbers.resize(head.n_numbers() * own.cells.size());
    double *numbers = own.numbers.data();
    for (const unsigned int c : geometry.owned_cells)
      {
        for (const LocalFunction &function : functions)
          for (const Discretization &d : components)
            write_function(d, function, c, std::exchange(numbers, numbers + n_ordinates(d.space)));
        if (head.map_space)
          write_map(first, c, std::exchange(numbers, numbers + 18));
      }
    write_saved(filename, head, own, first.communicator);
  }
} // namespace MacroFE::internal
