#include "io/results/vtu_fields.h"

#include "dofs/chart.h"

#include <macrofe/dofs/evaluator.h>

#include <set>

namespace MacroFE::internal
{
  VtuFields::VtuFields(const dealii::Mapping<2>    &mapping,
                       const dealii::DoFHandler<2> &dof_handler,
                       const SolutionVector        &solution,
                       VtuContents                  given)
    : contents(std::move(given))
  {
    for (const unsigned int c : selected_components(dof_handler, contents.mask))
      functions
        .emplace_back(components.emplace_back(mapping, dof_handler, c),
                      owned_entries(dof_handler, solution))
        .warn_of_unset_ties();
    const MPI_Comm communicator = components[0].communicator;
    check_same({static_cast<double>(contents.functions.size()), contents.rate != nullptr ? 1. : 0.},
               "the number of functions",
               communicator);
    for (const auto &field : contents.functions)
      for (const Discretization &d : components)
        functions.emplace_back(
          d, owned_entries(dof_handler, field.second != nullptr ? *field.second : solution));
    for (std::size_t k = 0; k < components.size() && contents.rate != nullptr; ++k)
      rates.emplace_back(components[k], owned_entries(dof_handler, *contents.rate));

    const unsigned int n = dof_handler.get_fe().n_components();
    u.values.resize(n);
    u.gradients.resize(n);
    u.hessians.resize(n);
    find_regions();
    collectively(communicator, [&] {
      find_groups();
      contents.point_fields = point_fields_of(contents);
      if (contents.indicators != nullptr)
        contents.cell_fields.emplace_back("estimate", contents.indicators);
      if (contents.exact != nullptr)
        exact_values.reinit(contents.exact->n_components);
      AssertThrow(exact_values.size() <= 1 || exact_values.size() > components.back().component,
                  ExcBadInput("The exact solution has too few components for the element."));
    });
  }

  void
  VtuFields::find_regions()
  {
    const Geometry     &geometry = *components[0].geometry;
    std::vector<double> ends(2, -HUGE_VAL);
    regions.resize(geometry.cells.size());
    for (const unsigned int c : geometry.owned_cells)
      {
        regions[c] = geometry.iterator(c)->material_id();
        ends       = {std::max(ends[0], regions[c]), std::max(ends[1], -regions[c])};
      }
    MPI::max(ends, geometry.communicator, ends);

    // A user's own field of that name prevails.
    std::vector<std::string> names = contents.names;
    for (const DerivedField &field : contents.point_fields)
      names.push_back(field.name);
    for (const auto &field : contents.cell_fields)
      names.push_back(field.first);
    for (const auto &field : contents.functions)
      names.push_back(field.first);
    if (ends[0] > -ends[1] && std::count(names.begin(), names.end(), "region") == 0)
      contents.cell_fields.emplace_back("region", &regions);
  }

  void
  VtuFields::find_groups()
  {
    const unsigned int n = components.size();
    AssertThrow(
      contents.names.empty() || contents.names.size() == n,
      ExcBadInput(text("There are {} names for the {} components to write. Give one for each.",
                       contents.names.size(),
                       n)));
    for (unsigned int k = 0; k < n; ++k)
      if (const std::string name = !contents.names.empty() ? contents.names[k] :
                                   n <= 3                  ? "solution" :
                                                             text("solution_{}", k);
          k > 0 && groups.back().name == name && groups.back().size < 3)
        ++groups.back().size;
      else
        groups.push_back({name, k, 1});
  }

  const Discretization &
  VtuFields::finest() const
  {
    return *std::max_element(
      components.begin(), components.end(), [](const auto &a, const auto &b) {
        return n_pieces(a.space) < n_pieces(b.space);
      });
  }

  bool
  VtuFields::are_continuous() const
  {
    return contents.point_fields.empty() &&
           std::all_of(components.begin(), components.end(), [](const Discretization &d) {
             return d.space == Space::clough_tocher &&
                    (d.curved == nullptr || d.curved->space == d.space);
           });
  }

  VtuPart
  VtuFields::empty_part() const
  {
    VtuPart               out;
    std::set<std::string> names = {"", "points"};
    const auto            add   = [&names](std::vector<VtuField> &list,
                              const std::string     &name,
                              const unsigned int     width,
                              const bool             has_values) {
      AssertThrow(
        names.insert(name).second && has_values,
        ExcBadInput("The field '" + name +
                    "' needs a name of its own, and a function or a value for each active cell."));
      list.push_back({name, width});
    };
    const auto add_groups =
      [&](const std::string &name, const unsigned int factor, const bool has_values) {
        for (const Group &group : groups)
          add(out.point_fields,
              group.name == "solution" ? name : group.name + "_" + name,
              factor * group.width(),
              has_values);
      };
    for (const Group &group : groups)
      add(out.point_fields, group.name, group.width(), true);
    add_groups("gradient", 3, true);
    if (contents.exact != nullptr)
      add_groups("error", 1, true);
    for (const DerivedField &field : contents.point_fields)
      add(out.point_fields, field.name, 1, field.value != nullptr);
    for (const auto &[name, function] : contents.functions)
      add_groups(name, 1, function != nullptr);
    add(out.cell_fields, "rank", 1, true);
    for (const auto &[name, values] : contents.cell_fields)
      add(out.cell_fields,
          name,
          1,
          values != nullptr && values->size() >= finest().geometry->cells.size());
    return out;
  }

  std::deque<CellSamples>
  VtuFields::samples_at(const std::vector<Point> &units,
                        const bool                serves_many,
                        const std::vector<Point> &insides) const
  {
    std::deque<CellSamples> samples;
    for (const Discretization &d : components)
      samples.emplace_back(d, units, serves_many, contents.point_fields.empty() ? 1 : 2, insides);
    return samples;
  }

  template <typename Value>
  void
  VtuFields::append_groups(VtuField *&field, const Value &value) const
  {
    for (const Group &group : groups)
      {
        for (unsigned int k = 0; k < group.width(); ++k)
          field->values.push_back(k < group.size ? value(group.first + k) : 0);
        ++field;
      }
  }

  void
  VtuFields::read(const std::deque<CellSamples> &samples,
                  const unsigned int             q,
                  SolutionPoint                 &at) const
  {
    // The first comes last, and stays.
    for (std::size_t k = components.size(); k-- > 0;)
      {
        const unsigned int c = components[k].component;
        at.values[c] = at.value = samples[k].value(q);
        at.gradients[c] = at.gradient = samples[k].gradient(q);
        if (!contents.point_fields.empty())
          at.hessians[c] = at.hessian = samples[k].hessian(q);
      }
  }

  void
  VtuFields::append(const unsigned int               cell,
                    std::deque<CellSamples>         &samples,
                    const std::vector<unsigned int> &points,
                    VtuPart                         &out)
  {
    const std::size_t n = components.size();
    for (std::size_t k = 0; k < n; ++k)
      samples[k].move_to(cell);
    std::vector<SolutionPoint> moving(
      rates.empty() || contents.point_fields.empty() ? 0 : points.size(), u);
    for (std::size_t k = 0; k < n && !moving.empty(); ++k)
      samples[k].take(rates[k].ordinates(cell));
    for (std::size_t i = 0; i < moving.size(); ++i)
      read(samples, points[i], moving[i]);
    const SolutionPoint *next_rate = moving.data();

    for (std::size_t k = 0; k < n; ++k)
      samples[k].take(functions[k].ordinates(cell));
    for (const unsigned int q : points)
      {
        u.position = samples[0].position(q);
        u.cell     = cell;
        u.unit     = samples[0].units[q];
        for (unsigned int axis = 0; axis < 3; ++axis)
          out.points.values.push_back(axis < 2 ? u.position[axis] : 0);
        read(samples, q, u);
        u.material_id = static_cast<dealii::types::material_id>(regions[cell]);
        if (components[0].geometry->has_banks)
          u.inside = inside_of(components[0], cell, u.position);
        u.rate = !moving.empty() ? next_rate++ : nullptr;

        VtuField *field = out.point_fields.data();
        append_groups(field,
                      [&](const unsigned int k) { return u.values[components[k].component]; });
        for (const Group &group : groups)
          {
            for (unsigned int k = 0; k < group.width(); ++k)
              for (unsigned int axis = 0; axis < 3; ++axis)
                field->values.push_back(k < group.size && axis < 2 ?
                                          u.gradients[components[group.first + k].component][axis] :
                                          0);
            ++field;
          }
        if (exact_values.size() == 1)
          exact_values[0] = contents.exact->value(u.position);
        else if (exact_values.size() > 1)
          contents.exact->vector_value(u.position, exact_values);
        if (contents.exact != nullptr)
          append_groups(field, [&](const unsigned int k) {
            const unsigned int c = components[k].component;
            return u.values[c] - exact_values[exact_values.size() == 1 ? 0 : c];
          });
        for (const DerivedField &derived : contents.point_fields)
          (field++)->values.push_back(derived.value(u));
      }

    for (std::size_t f = 0; f < contents.functions.size(); ++f)
      {
        for (std::size_t k = 0; k < n; ++k)
          samples[k].take(functions[n * (f + 1) + k].ordinates(cell));
        for (const unsigned int q : points)
          {
            VtuField *field = &out.point_fields[out.point_fields.size() -
                                                groups.size() * (contents.functions.size() - f)];
            append_groups(field, [&](const unsigned int k) { return samples[k].value(q); });
          }
      }
    for (std::size_t k = 0; k < out.cell_fields.size(); ++k)
      out.cell_fields[k].values.resize(out.connectivity.size() / 10,
                                       k == 0 ? components[0].geometry->rank :
                                                (*contents.cell_fields[k - 1].second)[cell]);
  }
} // namespace MacroFE::internal
