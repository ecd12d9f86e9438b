#include "input/parameters.h"

#include "input/parameter_file.h"

#include <deal.II/base/function_parser.h>

#include <boost/algorithm/string.hpp>
#include <boost/io/ios_state.hpp>

#include <iostream>

namespace MacroFE::Program
{
  namespace
  {
    /// muParser would take the letter after && or || for a part of the operator.
    std::vector<std::string>
    with_spaced_logic(std::vector<std::string> expressions)
    {
      for (std::string &expression : expressions)
        for (std::size_t k = expression.size(); k-- > 1;)
          if ((expression[k - 1] == '&' || expression[k - 1] == '|') &&
              expression[k] != expression[k - 1])
            expression.insert(k, " ");
      return expressions;
    }

    /// muParser's random numbers are no formula, so it keeps the expressions that have them. Null
    /// if it refuses one.
    FunctionPointer
    with_random_numbers(const std::vector<std::string> &components,
                        const std::string              &variables,
                        const KnownNames               &known)
    {
      std::map<std::string, double> constants;
      for (const auto &[name, meaning] : known)
        constants[name] = function_of({meaning})->value({});
      try
        {
          // FunctionParser prints its errors before it throws them.
          const boost::io::ios_rdbuf_saver muted(std::cerr, nullptr);
          const auto parser = std::make_shared<dealii::FunctionParser<2>>(components.size());
          parser->initialize(variables, with_spaced_logic(components), constants);
          for (unsigned int c = 0; c < components.size(); ++c)
            parser->value({}, c);
          return parser;
        }
      catch (...)
        {
          // muParser's own exceptions have no standard base.
          return nullptr;
        }
    }
  } // namespace

  std::set<std::string>
  words_of(const std::string &expression)
  {
    std::set<std::string> words;
    boost::split(words, expression, !boost::is_alnum() && !boost::is_any_of("_"));
    return words;
  }

  bool
  is_constant(const std::string &expression)
  {
    const std::set<std::string> words = words_of(expression);
    return words.count("x") + words.count("y") == 0 && !has_region(expression);
  }

  Parameters::Parameters(const Declarations &declared, const Variant &variant)
    : declared(declared)
    , choices(variant.choices)
    , constants{{"pi", dealii::numbers::PI}}
  {
    for (const Declaration &entry : declared)
      values[entry.path] = entry.default_value;
    for (const Setting &setting : variant.settings)
      {
        const bool is_file = dynamic_cast<const Patterns::FileName *>(
                               declaration_of(declared, setting.path).pattern.get()) != nullptr;
        values[setting.path] =
          is_file && !setting.value.empty() ?
            std::filesystem::absolute(setting.directory / setting.value).string() :
            setting.value;
        origins[setting.path] = setting.origin;
      }

    for (const Declaration &entry : declared)
      if (!is_read(entry.path))
        ignore(entry.path, "by the problem " + text_of("Problem"));

    read_constants();
  }

  const std::string &
  Parameters::text_of(const std::string &path) const
  {
    return values.at(declaration_of(declared, path).path);
  }

  double
  Parameters::number(const std::string &path) const
  {
    const auto value = to_number(text_of(path));
    require(value && std::isfinite(*value), path, in_quotes(text_of(path)) + " is not a number.");
    return *value;
  }

  unsigned int
  Parameters::count(const std::string &path) const
  {
    const double value = number(path);
    require(value >= 0 && value <= 2e9 && value == std::floor(value),
            path,
            "Give a whole number that is not negative.");
    return static_cast<unsigned int>(value);
  }

  bool
  Parameters::flag(const std::string &path) const
  {
    return text_of(path) == "true";
  }

  std::vector<double>
  Parameters::numbers(const std::string &path) const
  {
    std::vector<double> result;
    for (const std::string &part : parts_of(text_of(path), ','))
      {
        const auto value = to_number(part);
        require(value && std::isfinite(*value), path, in_quotes(part) + " is not a number.");
        result.push_back(*value);
      }
    return result;
  }

  std::vector<double>
  Parameters::row(const std::string &path, const std::string &entry, const std::string &form) const
  {
    const std::vector<std::string> parts = parts_of(entry, ',');
    require(parts.size() == parts_of(form, ',').size() && is_constant(entry),
            path,
            text("{} is not '{}'. Separate entries by ';'.", in_quotes(entry), form));
    std::vector<double> result(parts.size());
    std::transform(parts.begin(), parts.end(), result.begin(), [&](const std::string &part) {
      return parse(path, part)->value({});
    });
    return result;
  }

  std::vector<std::vector<double>>
  Parameters::rows(const std::string &path, const std::string &form) const
  {
    std::vector<std::vector<double>> result;
    for (const std::string &entry : parts_of(text_of(path), ';'))
      if (!entry.empty())
        result.push_back(row(path, entry, form));
    return result;
  }

  std::optional<double>
  Parameters::number_or_auto(const std::string &path) const
  {
    if (folded(text_of(path)) == "auto")
      return std::nullopt;
    require(to_number(text_of(path)).value_or(-1) >= 0,
            path,
            "Give auto or a number that is not negative, not " + in_quotes(text_of(path)) + ".");
    return number(path);
  }

  bool
  Parameters::is_set(const std::string &path) const
  {
    return origins.count(path) != 0;
  }

  bool
  Parameters::is_changed(const std::string &path) const
  {
    return declaration_of(declared, path).default_value != text_of(path);
  }

  void
  Parameters::choose(const std::string &path, const std::string &value)
  {
    values.at(path) = value;
  }

  FunctionPointer
  Parameters::function(const std::string &path) const
  {
    const bool is_absent = text_of(path).empty() || (text_of(path) == "0" && !is_changed(path));
    return is_absent ? nullptr : parse(path, formula(path));
  }

  std::string
  Parameters::formula(const std::string &path) const
  {
    const std::string &usual = declaration_of(declared, path).default_value;
    std::string        result;
    within(path, [&] {
      result = regions.as_expression(text_of(path), usual == "0" || begins_with(path, "Equation/"));
    });
    return result;
  }

  FunctionPointer
  Parameters::parse(const std::string &path,
                    const std::string &expression,
                    const unsigned int n_components,
                    const std::string &variables) const
  {
    const std::vector<std::string> components = parts_of(expression, ';');
    require(components.size() == n_components,
            path,
            "Cannot read the expression " + in_quotes(trimmed(expression)) + ". " +
              (n_components == 1 ? "Give one expression." : "Give two, separated by ';'."));
    for (const std::string &variable : parts_of(variables, ','))
      require(constants.count(variable) == 0,
              "Functions/Constants",
              text("{} is a variable of {}. Take another name.", variable, path));
    for (const char *name : {"rand", "rand_seed", "rnd"})
      if (words_of(expression).count(name) > constants.count(name))
        if (FunctionPointer random = with_random_numbers(components, variables, constants))
          {
            require(
              changing_word_in(expression).empty(),
              path,
              "Random numbers do not go with a constant of Functions/Cases. Remove one of them.");
            return random;
          }

    require(!has_region(expression) || regions.are_placed(),
            path,
            "Under a Map or in a saved solution, only an equation's terms and the Results can have "
            "regions. Write them with if.");
    const KnownNames        known = names(variables);
    std::vector<Expression> parsed;
    parsed.reserve(components.size());
    for (const std::string &component : components)
      parsed.push_back(this->expression(path, component, known));
    FunctionPointer function = function_of(parsed);
    for (unsigned int c = 0; c < n_components; ++c)
      require(variables != "x,y" || !is_constant(components[c]) ||
                std::isfinite(function->value({}, c)),
              path,
              "The " + folded(declaration_of(declared, path).name()) +
                " is not finite: " + in_quotes(trimmed(expression)) + ". Correct it.");
    return function;
  }

  KnownNames
  Parameters::names(const std::string &variables) const
  {
    KnownNames all = constants;
    for (auto [axis, own] = std::pair(0U, parts_of(variables, ',')); axis < 2; ++axis)
      all.emplace(own[axis], Expression::position(axis));
    return all;
  }

  Expression
  Parameters::expression(const std::string &path,
                         const std::string &words,
                         const KnownNames  &known) const
  {
    const std::string own(trimmed(words));
    Expression        result;
    try
      {
        result = Expression::parse(own, has_region(own) ? regions.added_to(known) : known);
      }
    catch (const ExcBadInput &error)
      {
        require(
          false, path, "Cannot read the expression " + in_quotes(own) + ". " + error.message());
      }
    return result;
  }

  void
  Parameters::within(const std::string           &path,
                     const std::function<void()> &work,
                     const std::string           &entry) const
  {
    try
      {
        work();
      }
    catch (const ExcBadInput &error)
      {
        require(false,
                path,
                (entry.empty() ? "" : "Cannot take " + in_quotes(entry) + ". ") + error.message());
      }
  }

  void
  Parameters::check_name(const std::string &path, const std::string &name) const
  {
    require(!name.empty() && name.size() <= 100 && !is_digit(name[0]) &&
              boost::all(name, boost::is_alnum() || boost::is_any_of("_")),
            path,
            in_quotes(name) +
              " is no name. Take up to 100 letters, digits and _, and no digit first.");
  }

  void
  Parameters::require(const bool         condition,
                      const std::string &path,
                      const std::string &complaint) const
  {
    AssertThrow(
      condition,
      ExcBadInput(path + (is_set(path) ? " (" + origins.at(path) + ")" : "") + ": " + complaint));
  }

  bool
  Parameters::is_read(const std::string &path) const
  {
    const std::vector<std::string> &users = declaration_of(declared, path).problems;
    return std::any_of(users.begin(), users.end(), [this](const std::string &user) {
      return user == "all" || user == text_of("Problem");
    });
  }

  void
  Parameters::ignore(const std::string &path, const std::string &reason)
  {
    if (is_set(path) && is_changed(path))
      notes.push_back(path + " (" + origins.at(path) + ") is ignored " + reason + ".");
  }

  std::string
  parameter_file_for(const std::vector<Parameters> &variants)
  {
    std::string file;
    std::string section;
    for (const Declaration &entry : variants[0].declared)
      {
        if (entry.section() != section)
          file += (section.empty() ? "" : "end\n") + ("\nsubsection " + entry.section()) + "\n";
        section = entry.section();

        const auto &choices = variants[0].choices;
        bool        varies  = std::any_of(choices.begin(), choices.end(), [&](const auto &choice) {
          return choice.first == entry.path;
        });
        std::vector<std::string> values;
        for (const Parameters &variant : variants)
          varies |=
            values.emplace_back(variant.text_of(entry.path)) != variants[0].text_of(entry.path);
        values.resize(varies ? values.size() : 1);
        file += (section.empty() ? "set " : "  set ") + entry.name() + " = " +
                written_value(values) + '\n';
      }
    return file + "end\n";
  }
} // namespace MacroFE::Program
