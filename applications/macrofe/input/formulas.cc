#include "input/formulas.h"

namespace MacroFE::Program
{
  namespace
  {
    /// Those of the output files' own arrays and columns.
    bool
    is_reserved(const std::string &name)
    {
      static const std::set<std::string> all = {"solution",
                                                "gradient",
                                                "error",
                                                "estimate",
                                                "rank",
                                                "points",
                                                "moment_xx",
                                                "moment_yy",
                                                "moment_xy"};
      return all.count(name) != 0 || begins_with(name, "mode_") || begins_with(name, "case_");
    }

    /// An expression for each field in turn, or "name = expression" for some.
    void
    read_exact_solutions(Inputs &inputs)
    {
      const Parameters        &parameters = inputs.parameters;
      const std::string        path       = "Functions/Exact solution";
      std::vector<std::string> entries    = parts_of(
        inputs.fields.size() == 1 ? parameters.formula(path) : parameters.text_of(path), ';');
      entries.erase(std::remove(entries.begin(), entries.end(), ""), entries.end());
      const auto             &fields = inputs.fields;
      std::vector<Expression> components(fields.size());
      std::vector<bool>       is_given(fields.size());
      for (std::size_t k = 0; k < entries.size(); ++k)
        {
          const std::size_t equals   = find_equals(entries[k]);
          const bool        is_named = equals < entries[k].size();
          const std::size_t f =
            is_named ?
              std::find(fields.begin(), fields.end(), trimmed(entries[k].substr(0, equals))) -
                fields.begin() :
              k;
          parameters.require(f < fields.size() && !is_given[f] &&
                               (is_named || entries.size() == fields.size()),
                             path,
                             text("Give an expression for each of {} in turn, or entries such as "
                                  "'{} = ...' for some; separated by ';'.",
                                  listed(fields),
                                  fields[0]));
          components[f] =
            parameters.expression(path, entries[k].substr(is_named ? equals + 1 : 0), inputs.names);
          is_given[f] = true;
        }
      if (entries.empty())
        return;
      inputs.exact_formulas = components;
      inputs.exact_mask     = dealii::ComponentMask(is_given);
      parameters.within(path, [&] { inputs.exact = function_of(components); });
    }
  } // namespace

  Assignment::Assignment(const Parameters  &parameters,
                         const std::string &path,
                         const std::string &entry,
                         const std::string &example)
  {
    const std::size_t equals = find_equals(entry);
    parameters.require(equals < entry.size(),
                       path,
                       text("{} has no '='. Write entries such as '{}', separated by ';'.",
                            in_quotes(entry),
                            example));
    name = trimmed(entry.substr(0, equals));
    rest = trimmed(entry.substr(equals + 1));
  }

  std::size_t
  find_equals(const std::string &entry)
  {
    for (std::size_t k = 0; k < entry.size(); ++k)
      if (entry[k] == '=' && entry[k + 1] != '=' &&
          (k == 0 || std::string_view("<>=!").find(entry[k - 1]) == std::string::npos))
        return k;
    return entry.size();
  }

  std::vector<std::string>
  entries_of(const Parameters &parameters, const std::string &path)
  {
    std::vector<std::string> entries = parts_of(parameters.text_of(path), ';');
    entries.erase(std::remove(entries.begin(), entries.end(), ""), entries.end());
    return entries;
  }

  void
  define(Inputs            &inputs,
         const std::string &path,
         const std::string &name,
         const Expression  &meaning)
  {
    const Parameters &parameters = inputs.parameters;
    parameters.check_name(path, name);

    // A name such as u_x would hide a derivative.
    const std::size_t bar  = name.rfind('_');
    const auto        base = bar == std::string::npos ?
                               inputs.fields.end() :
                               std::find(inputs.fields.begin(), inputs.fields.end(), name.substr(0, bar));
    parameters.require((base == inputs.fields.end() ||
                        name.find_first_not_of("xyt", bar + 1) != std::string::npos) &&
                         inputs.names.emplace(name, meaning).second,
                       path,
                       in_quotes(name) + " has a meaning already. Take another name.");
  }

  void
  name_fields(Inputs &inputs, const std::vector<std::string> &fields)
  {
    const Parameters &parameters = inputs.parameters;
    const bool        is_given   = parameters.is_read("Equation/Fields");

    // A constant keeps its meaning.
    inputs.fields = fields;
    inputs.names  = parameters.names();
    inputs.names.insert({{"nx", Expression::normal(0)},
                         {"ny", Expression::normal(1)},
                         {"load", Expression::load()},
                         {"t", Expression::time()}});
    for (unsigned int f = 0; f < fields.size(); ++f)
      if (is_given)
        {
          parameters.require(!is_reserved(fields[f]),
                             "Equation/Fields",
                             in_quotes(fields[f]) +
                               " names an array of the output. Take another name.");
          define(inputs, "Equation/Fields", fields[f], Expression::field(f));
        }
      else
        inputs.names.emplace(fields[f], Expression::field(f));

    for (const char *path : {"Output/Coefficients", "Output/Basis functions"})
      parameters.require(fields.size() == 1 || !parameters.is_changed(path),
                         path,
                         "It is for a single field. Remove it.");

    const std::string path = "Equation/Definitions";
    if (!parameters.is_read(path))
      {
        inputs.exact = parameters.function("Functions/Exact solution");
        return;
      }
    for (const std::string &entry : entries_of(parameters, path))
      {
        const Assignment own(parameters, path, entry, "exx = u_x");
        define(inputs, path, own.name, parameters.expression(path, own.rest, inputs.names));
      }
    read_exact_solutions(inputs);
  }

  ResultRequests::ResultRequests(Inputs &inputs)
    : place_name(inputs.place_names())
  {
    const Parameters     &parameters = inputs.parameters;
    std::set<std::string> taken(inputs.fields.begin(), inputs.fields.end());
    taken.insert({"x", "y"});
    taken.insert(inputs.own_fields.begin(), inputs.own_fields.end());

    // A result may have the name of a definition, and otherwise serves the later ones as one.
    std::string path = "Results/Fields";
    for (const std::string &entry : entries_of(parameters, path))
      {
        const Assignment own(parameters, path, entry, "slope = sqrt(u_x^2 + u_y^2)");
        parameters.check_name(path, own.name);
        parameters.require(!is_reserved(own.name) && taken.insert(own.name).second,
                           path,
                           in_quotes(own.name) + " is in the output already. Take another name.");
        const Expression value = parameters.expression(path, own.rest, inputs.names);
        parameters.within(
          path, [&] { derived_field(own.name, value); }, entry);
        fields.emplace_back(own.name, value);
        inputs.names.emplace(own.name, value);
      }

    path  = "Results/Integrals";
    taken = {"load", "t"};
    for (const std::string &entry : entries_of(parameters, path))
      {
        const Assignment own(parameters, path, entry, "flow = right: u_x*nx + u_y*ny");
        parameters.check_name(path, own.name);
        parameters.require(taken.insert(own.name).second,
                           path,
                           in_quotes(own.name) + " is in the output already. Take another name.");
        const std::size_t colon = find_separator(own.rest, ':');
        const bool        is_side =
          colon < own.rest.size() && (own.rest[0] == '"' || own.rest.find('?') > colon);
        Goals::Integral  &integral = integrals.emplace_back(Goals::Integral{
          own.name,
          parameters.expression(path, own.rest.substr(is_side ? colon + 1 : 0), inputs.names),
          {}});
        const std::string where(trimmed(own.rest.substr(0, colon)));
        const std::string region =
          is_side && !inputs.is_side(where) ? parameters.regions.condition_of(where) : "";
        if (!region.empty())
          integral.integrand = Expression::call(
            "if", {parameters.expression(path, region, {}), integral.integrand, 0.});
        else if (is_side)
          integral.ids = inputs.sides_named(path, where).value_or(inputs.outer_ids());
        parameters.within(
          path, [&] { check_integrand(integral.integrand, is_side && region.empty()); }, entry);
      }
  }
} // namespace MacroFE::Program
