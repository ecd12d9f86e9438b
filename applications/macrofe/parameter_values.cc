#include "parameter_values.h"

#include <macrofe/base/errors.h>
#include <macrofe/io/words.h>

#include <deal.II/base/utilities.h>

namespace MacroFE::internal
{
  namespace
  {
    namespace Patterns = dealii::Patterns;

    template <typename... Parts>
    [[noreturn]] void
    refuse_setting(const Setting &setting, const Parts &...parts)
    {
      throw ExcBadInput(text(setting.origin, ": ", setting.path, " ", parts...));
    }

    /// Patterns keep their choices and bounds to themselves, except in their description.
    std::string
    described_after(const Patterns::PatternBase &pattern, const std::string &prefix)
    {
      const std::string description = pattern.description();
      if (!begins_with(description, prefix))
        return {};
      return description.substr(prefix.size(), description.size() - prefix.size() - 1);
    }

    std::string
    declared_choice(const Setting &setting, const std::string_view typed, std::string_view sequence)
    {
      std::vector<std::string> choices;
      while (!sequence.empty())
        choices.emplace_back(trimmed(take_until(sequence, '|')));
      if (std::find(choices.begin(), choices.end(), typed) != choices.end())
        return std::string(typed);
      for (const std::string &choice : choices)
        if (folded(choice) == folded(typed))
          return choice;
      const auto near = nearest_name(typed, choices);
      refuse_setting(setting,
                     "cannot be ",
                     in_quotes(typed),
                     ". ",
                     near ? "Did you mean " + in_quotes(choices[*near]) + "? " : "",
                     "The choices are ",
                     listed(choices),
                     ".");
    }

    /// What a pattern asks for, in words.
    std::string
    demand_of(const Patterns::PatternBase &pattern)
    {
      if (const auto *list = dynamic_cast<const Patterns::List *>(&pattern))
        {
          // The items have been checked already, which leaves their number.
          const std::string description = list->description();
          std::string_view  range       = description;
          range.remove_prefix(range.rfind("> of length ") + 12);
          const std::string low(take_until(range, '.'));
          range.remove_prefix(2);
          const std::string high(take_until(range, ' '));
          return text("a list of ",
                      low,
                      low == high     ? "" :
                      high.size() > 9 ? " or more" :
                                        " to " + high,
                      " items, separated by ",
                      in_quotes(list->get_separator()));
        }

      const bool is_integer = dynamic_cast<const Patterns::Integer *>(&pattern) != nullptr;
      if (!is_integer && dynamic_cast<const Patterns::Double *>(&pattern) == nullptr)
        return "of this form: " + pattern.description(Patterns::PatternBase::Text);

      const std::string range =
        described_after(pattern, is_integer ? "[Integer range " : "[Double ");
      std::string words = is_integer ? "a whole number" : "a number";
      if (const std::size_t dots = range.find("..."); dots != std::string::npos)
        {
          const std::string low  = range.substr(0, dots);
          const std::string high = range.substr(dots + 3, range.find(' ') - dots - 3);
          if (low != "-MAX_DOUBLE" && low != "-2147483648")
            words += ", at least " + low;
          if (high != "MAX_DOUBLE" && high != "2147483647")
            words += ", at most " + high;
        }
      return words;
    }

    std::string
    checked_part(const Setting               &setting,
                 const std::string_view       typed,
                 const Patterns::PatternBase &pattern)
    {
      if (dynamic_cast<const Patterns::Bool *>(&pattern) != nullptr)
        {
          const std::string word = folded(typed);
          return word == "yes" || word == "on" ? "true" :
                 word == "no" || word == "off" ? "false" :
                                                 declared_choice(setting, typed, "true|false");
        }
      if (dynamic_cast<const Patterns::Selection *>(&pattern) != nullptr)
        return declared_choice(setting, typed, trimmed(described_after(pattern, "[Selection ")));

      std::string value(typed);
      const auto *list     = dynamic_cast<const Patterns::List *>(&pattern);
      const auto  multiple = described_after(pattern, "[MultipleSelection ");
      if (list != nullptr || !multiple.empty())
        {
          const std::string separator = list ? list->get_separator() : ",";
          std::string       respelled;
          bool              has_changed = false;
          for (const std::string &item : dealii::Utilities::split_string_list(value, separator))
            {
              const std::string part = list ?
                                         checked_part(setting, item, list->get_base_pattern()) :
                                         declared_choice(setting, item, trimmed(multiple));
              has_changed            = has_changed || part != item;
              respelled.append(respelled.empty() ? "" : separator + " ").append(part);
            }
          if (has_changed)
            value = respelled;
        }
      if (!pattern.match(value))
        refuse_setting(
          setting, "cannot be ", in_quotes(typed), ". It must be ", demand_of(pattern), ".");
      return value;
    }

    /// Plain text, {a|b} or {{a|b}}.
    struct ValuePart
    {
      std::vector<std::string> options;
      unsigned int             n_braces = 0;
    };

    /// Cuts at each | that is not part of ||, and not within parentheses.
    std::vector<std::string>
    options_in(const std::string_view group)
    {
      std::vector<std::string> options;
      std::size_t              begin = 0;
      int                      depth = 0;
      for (std::size_t i = 0; i <= group.size(); ++i)
        if (group.substr(i, 2) == "||")
          ++i;
        else if (i == group.size() || (group[i] == '|' && depth <= 0))
          {
            options.emplace_back(trimmed(group.substr(begin, i - begin)));
            begin = i + 1;
          }
        else
          depth += group[i] == '(' ? 1 : group[i] == ')' ? -1 : 0;
      return options;
    }

    std::vector<ValuePart>
    parts_of(const Setting &setting)
    {
      std::vector<ValuePart> parts;
      for (std::string_view rest = setting.value;;)
        {
          const std::size_t open = rest.find_first_of("{}");
          parts.push_back({{std::string(rest.substr(0, open))}, 0});
          if (open == std::string_view::npos)
            return parts;

          const unsigned int n     = rest.substr(open, 2) == "{{" ? 2 : 1;
          const std::size_t  close = rest.find_first_of("{}", open + n);
          if (rest[open] != '{' || close == std::string_view::npos ||
              rest.substr(close, n) != std::string(n, '}'))
            refuse_setting(setting,
                           "has unbalanced or nested braces in ",
                           in_quotes(setting.value),
                           ". Write variants as {a|b|c}, and use ( ) in expressions.");
          parts.push_back({options_in(rest.substr(open + n, close - open - n)), n});
          rest.remove_prefix(close + n);
        }
    }

    std::size_t
    count_runs(const std::vector<Setting>                &settings,
               const std::vector<std::vector<ValuePart>> &parts)
    {
      constexpr std::size_t most   = 10000;
      std::size_t           n_runs = 1;
      for (const unsigned int n_braces : {1, 2})
        {
          bool is_settled = n_runs > 1;
          for (std::size_t i = 0; i < settings.size(); ++i)
            for (const ValuePart &part : parts[i])
              if (const std::size_t n = part.options.size(); part.n_braces == n_braces)
                {
                  if (n_braces == 2 && is_settled && n != n_runs)
                    refuse_setting(settings[i],
                                   "has ",
                                   n,
                                   " entries in {{...}}, but there are ",
                                   n_runs,
                                   " runs. Give one entry for each run.");
                  n_runs     = n_braces == 1 ? n_runs * n : n;
                  is_settled = true;
                  if (n_runs > most)
                    refuse_setting(settings[i],
                                   "brings the number of variants to ",
                                   n_runs,
                                   ", above the limit of ",
                                   most,
                                   ". Use fewer choices.");
                }
        }
      return n_runs;
    }
  } // namespace

  std::string
  checked_value(const Setting &setting, const Patterns::PatternBase &pattern)
  {
    return checked_part(setting, trimmed(setting.value), pattern);
  }

  std::vector<Variant>
  expand_variants(const std::vector<Setting>                        &settings,
                  const std::function<std::string(const Setting &)> &check)
  {
    std::vector<std::vector<ValuePart>> parts;
    parts.reserve(settings.size());
    for (const Setting &setting : settings)
      parts.push_back(parts_of(setting));

    std::vector<Variant> variants(count_runs(settings, parts));
    for (std::size_t run = 0; run < variants.size(); ++run)
      {
        // How many runs in a row share the current choice.
        std::size_t stride = variants.size();
        for (std::size_t i = 0; i < settings.size(); ++i)
          {
            Setting &setting = variants[run].settings.emplace_back(settings[i]);
            setting.value.clear();
            for (const auto &[options, n_braces] : parts[i])
              {
                stride /= n_braces == 1 ? options.size() : 1;
                setting.value += options[n_braces == 2 ? run : run / stride % options.size()];
              }
            setting.value = check(setting);
            if (parts[i].size() > 1)
              variants[run].choices.emplace_back(setting.path, setting.value);
          }
      }
    return variants;
  }
} // namespace MacroFE::internal
