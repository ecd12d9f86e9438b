#include "parameters.h"

#include "declarations.h"
#include "expression.h"

#include <macrofe/io/words.h>

#include <iostream>

namespace MacroFE::internal
{
  namespace
  {
    /// muParser takes "1,5" for 5 and "x=1" for an assignment, without a word.
    std::string
    find_trap(const std::string &expression)
    {
      int depth = 0;
      for (std::size_t k = 0; k < expression.size(); ++k)
        {
          const char c = expression[k];
          depth += c == '(' ? 1 : c == ')' ? -1 : 0;
          if (c == ',' && depth == 0)
            return "It has a comma outside a function's brackets; write decimals with a point.";
          if (c == '=' && expression[k + 1] != '=' &&
              (k == 0 || std::string_view("<>=!").find(expression[k - 1]) == std::string::npos))
            return "It has a single '='; give only the right-hand side, and compare with '=='.";
        }
      return "";
    }

    /// FunctionParser prints its errors before it throws them.
    class MutedErrors
    {
    public:
      MutedErrors()                    = default;
      MutedErrors(const MutedErrors &) = delete;
      MutedErrors &
      operator=(const MutedErrors &) = delete;

      ~MutedErrors()
      {
        std::cerr.rdbuf(original);
      }

    private:
      std::streambuf *original = std::cerr.rdbuf(nullptr);
    };
  } // namespace

  std::vector<std::string>
  parts_of(const std::string &list, const char separator)
  {
    std::vector<std::string> parts;
    for (std::string_view rest = trimmed(list); !rest.empty();)
      parts.emplace_back(trimmed(take_until(rest, separator)));
    return parts;
  }

  Parameters::Parameters(const Variant &variant)
    : choices(variant.choices)
    , constants{{"pi", dealii::numbers::PI}}
  {
    for (const Declaration &entry : declarations())
      values[entry.path] = entry.default_value;
    for (const Setting &setting : variant.settings)
      {
        const bool is_file = folded(setting.path).rfind("file") == setting.path.size() - 4;
        values[setting.path] =
          is_file && !setting.value.empty() ?
            std::filesystem::absolute(setting.directory / setting.value).string() :
            setting.value;
        origins[setting.path] = setting.origin;
      }

    const std::string path = "Functions/Constants";
    for (const std::string &entry : parts_of(text_of(path), ','))
      {
        const std::size_t equals = entry.find('=');
        require(equals != std::string::npos, path, in_quotes(entry) + " is not name=value.");
        const std::string name(trimmed(entry.substr(0, equals)));
        require(name != "x" && name != "y", path, "x and y are the variables. Take another name.");
        const double value = function(path, entry.substr(equals + 1), 1, "_x,_y")->value({});
        require(std::isfinite(value), path, in_quotes(entry) + " is not finite.");
        constants[name] = value;
        function(path, name);
      }
  }

  const std::string &
  Parameters::text_of(const std::string &path) const
  {
    return values.at(path);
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
    return std::any_of(declarations().begin(), declarations().end(), [&](const Declaration &entry) {
      return entry.path == path && entry.default_value != text_of(path);
    });
  }

  void
  Parameters::choose(const std::string &path, const std::string &value)
  {
    values.at(path) = value;
  }

  std::shared_ptr<const dealii::Function<2>>
  Parameters::function(const std::string &path,
                       const std::string &expression,
                       const unsigned int n_components,
                       const std::string &variables) const
  {
    const std::vector<std::string> components = parts_of(expression, ';');
    std::string                    complaint  = find_trap(expression);
    if (components.size() != n_components)
      complaint = n_components == 1 ? "Give one expression." : "Give two, separated by ';'.";

    auto parser = std::make_shared<Expression>(n_components);
    if (complaint.empty())
      try
        {
          const MutedErrors muted;
          parser->initialize(variables, components, constants);
          for (unsigned int c = 0; c < n_components; ++c)
            parser->value({}, c);
        }
      catch (const std::exception &error)
        {
          complaint = message_of(error);
          if (const std::size_t said = complaint.find("The parser said: ");
              said != std::string::npos)
            complaint.erase(0, said + 17);
        }
    require(complaint.empty(),
            path,
            "Cannot read the expression " + in_quotes(trimmed(expression)) + ". " + complaint);
    if (n_components == 1 && variables == "x,y")
      parser->compile(constants);
    return parser;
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

  std::vector<std::string>
  Parameters::ignored() const
  {
    std::vector<std::string> warnings;
    const auto               ignore = [&](const std::string &path, const std::string &reason) {
      if (is_set(path) && is_changed(path))
        warnings.push_back(path + " (" + origins.at(path) + ") is ignored " + reason + ".");
    };

    const std::string &problem = text_of("Problem");
    for (const Declaration &entry : declarations())
      if (const auto &users = entry.problems;
          !users.empty() && std::find(users.begin(), users.end(), problem) == users.end())
        ignore(entry.path, "by the problem " + problem);

    if (is_changed("Mesh/File"))
      for (const char *path : {"Mesh/Rectangle", "Mesh/Subdivisions"})
        ignore(path, "with a mesh file");
    if (!is_changed("Mesh/Strategy"))
      ignore("Mesh/Refine fraction", "under uniform refinement");
    if (problem == "fit" && is_changed("Fit/Data file"))
      for (const char *path : {"Fit/Sample grid", "Fit/Noise"})
        ignore(path, "with a data file");
    else if (problem == "fit")
      ignore("Fit/Columns", "without a data file");
    if (problem == "immersed" &&
        (is_changed("Immersed/Boundary file") || is_changed("Immersed/Boundary curves")))
      ignore("Mesh/Map", "with a boundary file or curves");
    return warnings;
  }

  std::string
  parameter_file_for(const std::vector<Parameters> &variants)
  {
    std::string file;
    std::string section;
    for (const Declaration &entry : declarations())
      {
        const std::size_t slash = entry.path.find('/') + 1;
        if (const std::string own = entry.path.substr(0, slash); own != section)
          {
            file += (section.empty() ? "" : "end\n") +
                    ("\nsubsection " + own.substr(0, slash - 1)) + "\n";
            section = own;
          }

        std::string in_step;
        bool        varies = false;
        for (const Parameters &variant : variants)
          {
            in_step += (&variant == variants.data() ? "" : "|") + variant.text_of(entry.path);
            varies = varies || variant.text_of(entry.path) != variants[0].text_of(entry.path);
          }
        file += (section.empty() ? "set " : "  set ") + entry.path.substr(slash) + " = ";
        for (const char c : varies ? "{{" + in_step + "}}" : variants[0].text_of(entry.path))
          file += c == '#' ? "\\#" : std::string(1, c);
        file += '\n';
      }
    return file + "end\n";
  }
} // namespace MacroFE::internal
