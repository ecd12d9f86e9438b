// The constants of a variant, and the load cases in which some of them change.
#include "input/parameters.h"

namespace MacroFE::Program
{
  namespace
  {
    const char *const cases_path     = "Functions/Cases";
    const char *const constants_path = "Functions/Constants";

    /// Each name with its value's text.
    std::vector<std::pair<std::string, std::string>>
    assignments_in(const Parameters &parameters, const std::string &path, const std::string &list)
    {
      std::vector<std::pair<std::string, std::string>> all;
      for (const std::string &entry : parts_of(list, ','))
        {
          const std::size_t equals = entry.find('=');
          parameters.require(
            equals != std::string::npos, path, in_quotes(entry) + " is not name=value.");
          const std::string name(trimmed(entry.substr(0, equals)));
          parameters.require(
            name != "x" && name != "y", path, "x and y are the variables. Take another name.");
          parameters.check_name(path, name);
          all.emplace_back(name, entry.substr(equals + 1));
        }
      return all;
    }

    /// Whether a parameter's numbers are taken once, or go into the matrix.
    bool
    is_same_in_all_cases(const std::string &path)
    {
      static const std::set<std::string> others = {"Functions/Conductivity",
                                                   "Mesh/Map",
                                                   "Immersed/Boundary curves",
                                                   "Equation/Initial values",
                                                   "Results/Fields",
                                                   "Output/Basis functions"};
      return others.count(path) != 0 ||
             (begins_with(path, "Plate/") && path.find(" loads") == std::string::npos);
    }
  } // namespace

  void
  Parameters::read_constants()
  {
    const auto value_of =
      [this](const char *path, const std::string &name, const std::string &words) {
        const double value = parse(path, words, 1, "_x,_y")->value({});
        require(std::isfinite(value), path, in_quotes(name + '=' + words) + " is not finite.");
        return value;
      };
    std::vector<std::vector<std::pair<std::string, std::string>>> lists;
    for (const std::string &entry : parts_of(is_read(cases_path) ? text_of(cases_path) : "", ';'))
      if (const std::size_t colon = find_separator(entry, ':'); !entry.empty())
        {
          const std::string name = unquoted(std::string(trimmed(entry.substr(0, colon))));
          require(colon < entry.size() && !name.empty(),
                  cases_path,
                  in_quotes(entry) +
                    " has no name. Write entries such as 'dead: g = 1, q = 0', separated by ';'.");
          require(name != envelope_name &&
                    std::none_of(cases.begin(),
                                 cases.end(),
                                 [&](const Case &own) { return own.name == name; }),
                  cases_path,
                  in_quotes(name) + " is in the output already. Take another name.");
          cases.push_back({name});
          for (const auto &assignment :
               lists.emplace_back(assignments_in(*this, cases_path, entry.substr(colon + 1))))
            factors.emplace(assignment.first, std::make_shared<LoadFactor>());
        }

    std::map<std::string, double> usual;
    for (const auto &[name, factor] : factors)
      {
        constants.insert_or_assign(name, coefficient(*factor));
        changing.insert(name);
      }
    for (const auto &[name, words] : assignments_in(*this, constants_path, text_of(constants_path)))
      if (const double value = value_of(constants_path, name, words); factors.count(name) != 0)
        factors[name]->factor = usual[name] = value;
      else if (changing_word_in(words).empty())
        constants.insert_or_assign(name, value);
      else
        {
          constants.insert_or_assign(name, expression(constants_path, words, constants));
          changing.insert(name);
        }

    for (std::size_t k = 0; k < cases.size(); ++k)
      {
        cases[k].values = usual;
        for (const auto &[name, words] : lists[k])
          {
            require(changing_word_in(words).empty(),
                    cases_path,
                    text("{} changes from case to case. Give {} a value without it.",
                         in_quotes(changing_word_in(words)),
                         in_quotes(name)));
            cases[k].values[name] = value_of(cases_path, name, words);
          }
        for (const auto &factor : factors)
          require(
            cases[k].values.count(factor.first) != 0,
            cases_path,
            text("The case {} has no value for {}. Give one there, or under Functions/Constants.",
                 in_quotes(cases[k].name),
                 in_quotes(factor.first)));
      }
    if (!cases.empty())
      check_cases();
  }

  void
  Parameters::check_cases()
  {
    std::set<std::string> used;
    for (const Declaration &entry : declared)
      if (const std::string &path = entry.path; is_read(path) && path != cases_path)
        {
          require(!is_same_in_all_cases(path) || changing_word_in(text_of(path)).empty(),
                  path,
                  text("{} changes with Functions/Cases, which only loads and boundary data may. "
                       "Take variants instead.",
                       in_quotes(changing_word_in(text_of(path)))));
          if (path != constants_path)
            used.merge(words_of(text_of(path)));
        }
    for (const auto &assignment : assignments_in(*this, constants_path, text_of(constants_path)))
      used.merge(words_of(assignment.second));
    for (const auto &factor : factors)
      if (used.count(factor.first) == 0)
        notes.push_back(text("{}: nothing uses {}. Multiply a load by it, or remove it.",
                             cases_path,
                             in_quotes(factor.first)));
    take_case(0);
  }

  std::string
  Parameters::changing_word_in(const std::string &words) const
  {
    for (const std::string &word : changing.empty() ? changing : words_of(words))
      if (changing.count(word) != 0)
        return word;
    return "";
  }

  void
  Parameters::take_case(const std::size_t k)
  {
    for (const auto &[name, value] : cases.at(k).values)
      factors.at(name)->factor = value;
  }
} // namespace MacroFE::Program
