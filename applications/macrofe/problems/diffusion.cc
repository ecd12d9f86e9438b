#include "problems/diffusion.h"

namespace MacroFE::Program
{
  void
  Diffusion::describe(Description &about, const bool has_sources, const bool declares)
  {
    const Patterns::Anything words;
    about.declare_or_borrow(
      {{"Boundary conditions/Neumann",
        "",
        words,
        "Entries with k du/dn, along the outward normal. A side that no entry names has 0."},
       {"Boundary conditions/Robin",
        "",
        words,
        "Entries 'where: h, outside', for k du/dn = h (outside - u)."},
       {"Functions/Conductivity", "1", words, "k in -div(k grad u), a positive expression."}},
      declares);
    about.borrowed.insert(about.borrowed.end(),
                          {"Mesh/Map",
                           "Boundary conditions/Dirichlet",
                           "Boundary conditions/Symmetry",
                           "Boundary conditions/Free"});
    about.has_estimate   = true;
    about.rates_its_mesh = true;
    if (!has_sources)
      return;
    about.declare_or_borrow(
      {{"Functions/Point sources", "", words, "Entries 'x, y, strength', separated by ';'."}},
      declares);
    about.borrowed.insert(about.borrowed.end(), {"Functions/Source", "Functions/Cases"});
  }

  void
  Diffusion::read_point_sources(const Parameters &parameters)
  {
    point_sources.clear();
    for (const auto &row : parameters.rows("Functions/Point sources", "x, y, strength"))
      point_sources.emplace_back(Point(row[0], row[1]), row[2]);
  }

  Diffusion::Diffusion(Inputs &inputs)
    : sides(inputs.sides({"Dirichlet", "Neumann", "Robin"}, dirichlet))
  {
    const Parameters &parameters = inputs.parameters;
    if (parameters.is_read("Functions/Source"))
      {
        source = (own_source = parameters.function("Functions/Source")).get();
        read_point_sources(parameters);
      }

    // The library has closed forms for a constant.
    const std::string path  = "Functions/Conductivity";
    const std::string words = parameters.formula(path);
    own_conductivity        = parameters.parse(path, words);
    inputs.interfaces.emplace();
    inputs.add_material(words, own_conductivity);
    for (const auto id : inputs.used_sides)
      if (sides.count(id) == 0)
        inputs.interfaces->walls.insert(id);
    if (is_constant(words))
      {
        parameters.require(own_conductivity->value({}) > 0, path, "Give a positive number.");
        own_conductivity =
          std::make_shared<dealii::Functions::ConstantFunction<2>>(own_conductivity->value({}));
      }
    conductivity = own_conductivity.get();

    for (const auto &[id, side] : sides)
      if (side.kind == "Dirichlet")
        dirichlet.set_value(id, *side.data);
      else if (side.kind == "Robin")
        robin[id] = {side.factor.get(), side.data.get()};
      else if (side.expression != "0" ||
               !std::binary_search(inputs.inner_ids.begin(), inputs.inner_ids.end(), id))
        neumann[id] = side.data.get();
  }
} // namespace MacroFE::Program
