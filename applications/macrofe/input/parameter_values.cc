#include "input/parameter_file.h"

#include <deal.II/base/utilities.h>

namespace MacroFE::Program
{
  namespace
  {

    template <typename... Parts>
    [[noreturn]] void
    refuse_setting(const Setting &setting, const Parts &...parts)
    {
      throw ExcBadInput(text("{}: {} {}", setting.origin, setting.path, text(parts...)));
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
                     "cannot be {}. {}The choices are {}.",
                     in_quotes(typed),
                     near ? "Did you mean " + in_quotes(choices[*near]) + "? " : "",
                     listed(choices));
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
          return text("a list of {}{} items, separated by {}",
                      low,
                      low == high     ? "" :
                      high.size() > 9 ? " or more" :
                                        " to " + high,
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
      if (const auto *list = dynamic_cast<const Patterns::List *>(&pattern))
        {
          const std::string &separator = list->get_separator();
          std::string        respelled;
          bool               has_changed = false;
          for (const std::string &item : dealii::Utilities::split_string_list(value, separator))
            {
              const std::string part = checked_part(setting, item, list->get_base_pattern());
              has_changed            = has_changed || part != item;
              respelled.append(respelled.empty() ? "" : separator + " ").append(part);
            }
          if (has_changed)
            value = respelled;
        }
      if (!pattern.match(value))
        refuse_setting(
          setting, "cannot be {}. It must be {}.", in_quotes(typed), demand_of(pattern));
      return value;
    }

    /// Plain text, {a|b} or {{a|b}}.
    struct ValuePart
    {
      std::vector<std::string> options;
      unsigned int             n_braces = 0;
    };

    /// Whether @p c stands for itself after a backslash. Before any other, the backslash stays.
    bool
    is_markup(const char c, const bool in_braces)
    {
      return std::string_view(in_braces ? "{}|()" : "{}").find(c) != std::string_view::npos;
    }

    /// Within braces, cuts at each | that is not part of ||, and not within parentheses.
    std::vector<ValuePart>
    value_parts(const Setting &setting)
    {
      std::vector<ValuePart> parts    = {{{""}, 0}};
      bool                   is_sound = true;
      int                    depth    = 0;
      for (std::string_view rest = setting.value; !rest.empty(); rest.remove_prefix(1))
        {
          auto &[options, n_braces] = parts.back();
          const char c              = rest[0];
          const bool is_doubled     = rest.size() > 1 && rest[1] == c;
          if (c == '\\' && rest.size() > 1 && is_markup(rest[1], n_braces > 0))
            options.back() += (rest = rest.substr(1))[0];
          else if (c == '{' || c == '}')
            {
              const bool takes_two = is_doubled && (c == '{' || n_braces == 2);
              is_sound             = is_sound && n_braces == (c == '{' ? 0U : takes_two ? 2U : 1U);
              for (std::string &option : options)
                option = c == '}' ? std::string(trimmed(option)) : option;
              rest.remove_prefix(takes_two ? 1 : 0);
              parts.push_back({{""}, c == '}' ? 0U : takes_two ? 2U : 1U});
              depth = 0;
            }
          else if (c == '|' && is_doubled)
            options.back().append(2, (rest = rest.substr(1))[0]);
          else if (c == '|' && n_braces > 0 && depth <= 0)
            options.emplace_back();
          else
            {
              options.back() += c;
              depth += c == '(' ? 1 : c == ')' ? -1 : 0;
            }
        }
      if (!is_sound || parts.back().n_braces > 0)
        refuse_setting(setting,
                       "has unbalanced or nested braces in {}. Write variants as {a|b|c}, and use "
                       "( ) in expressions.",
                       in_quotes(setting.value));
      return parts;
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
                                   "has {} entries in {{...}}, but there are {} runs. Give one "
                                   "entry for each run.",
                                   n,
                                   n_runs);
                  n_runs     = n_braces == 1 ? n_runs * n : n;
                  is_settled = true;
                  if (n_runs > most)
                    refuse_setting(settings[i],
                                   "brings the number of variants to {}, above the limit of {}. "
                                   "Use fewer choices.",
                                   n_runs,
                                   most);
                }
        }
      return n_runs;
    }
  } // namespace

  std::string
  written_value(const std::vector<std::string> &values)
  {
    std::string result;
    for (const std::string &value : values)
      {
        // Parentheses count only within braces, where an open one would hide the next bar.
        const bool is_open = values.size() > 1 && (value.find('\\') != std::string::npos ||
                                                   std::count(value.begin(), value.end(), '(') !=
                                                     std::count(value.begin(), value.end(), ')'));
        result += &value == values.data() ? "" : "|";
        for (const char c : value)
          {
            const bool follows_backslash =
              !result.empty() && result.back() == '\\' && is_markup(c, values.size() > 1);
            if (c == '#' || c == '{' || c == '}' || (c == '|' && values.size() > 1) ||
                ((c == '(' || c == ')') && is_open) || follows_backslash)
              result += '\\';
            result += is_blank(c) && c != '\t' ? ' ' : c;
          }
        // A bar must not follow a bar or a backslash.
        if (values.size() > 1 && (value.empty() || value.back() == '\\'))
          result += ' ';
      }
    if (values.size() > 1)
      result = "{{" + result + "}}";

    // Quotes keep a tab, and keep a last backslash from continuing the line.
    const bool needs_quotes =
      result.find('\t') != std::string::npos || (!result.empty() && result.back() == '\\');
    return needs_quotes && result.find('"') == std::string::npos ? '"' + result + '"' : result;
  }

  std::vector<Variant>
  expand_variants(const Declarations &declared, const std::vector<Setting> &settings)
  {
    std::vector<std::vector<ValuePart>> parts;
    parts.reserve(settings.size());
    for (const Setting &setting : settings)
      parts.push_back(value_parts(setting));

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
            setting.value = checked_part(
              setting, trimmed(setting.value), *declaration_of(declared, setting.path).pattern);
            if (parts[i].size() > 1)
              variants[run].choices.emplace_back(setting.path, setting.value);
          }
      }
    return variants;
  }
} // namespace MacroFE::Program
