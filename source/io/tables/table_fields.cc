#include "io/tables/table_fields.h"
#include <macrofe/io/words.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace MacroFE::internal
{
  namespace
  {
    /// The position after the quote that ends a field, searching from @p i. Two quotes are a
    /// quote within the field.
    std::size_t
    after_closing_quote(const std::string_view record, std::size_t i)
    {
      while ((i = record.find('"', i)) != std::string_view::npos)
        {
          if (record.substr(++i, 1) != "\"")
            break;
          ++i;
        }
      return i;
    }

    std::size_t
    after_padding(const std::string_view record, std::size_t i, const char separator)
    {
      while (i < record.size() && is_blank(record[i]) &&
             (record[i] != separator || separator == ' '))
        ++i;
      return i;
    }

    /// Whether @p whole is up to three digits followed by groups of three, as in 12,345,678.
    bool
    is_in_thousands(std::string_view whole, const char mark)
    {
      if (!whole.empty() && (whole[0] == '-' || whole[0] == '+'))
        whole.remove_prefix(1);
      if (whole.size() < 5 || whole.size() % 4 == 0 || whole[0] == '0')
        return false;
      for (std::size_t i = 0; i < whole.size(); ++i)
        if ((whole.size() - i) % 4 == 0 ? whole[i] != mark : !is_digit(whole[i]))
          return false;
      return true;
    }

    std::optional<SpelledNumber>
    number_in_groups(const std::string_view content)
    {
      for (const char mark : {'.', ','})
        for (const char grouping : {mark == '.' ? ',' : '.', ' ', '\''})
          if (const std::size_t stop = content.find(mark);
              is_in_thousands(content.substr(0, stop), grouping))
            {
              std::string plain(content.substr(0, stop));
              plain.erase(std::remove(plain.begin(), plain.end(), grouping), plain.end());
              const bool has_mark = stop != std::string_view::npos;
              if (has_mark)
                plain.append(".").append(content.substr(stop + 1));
              const bool is_grouped = grouping == ',' || grouping == '.';
              if (const auto value = to_number(plain))
                return SpelledNumber{*value, has_mark || is_grouped ? mark : '\0', is_grouped};
            }
      return {};
    }
  } // namespace

  bool
  leaves_quote_open(const std::string_view line, bool is_open, const char separator)
  {
    if (separator == ' ' || line.find('"') == std::string_view::npos ||
        (!is_open && is_comment_line(line)))
      return is_open;

    // A quote opens a field only at its start: elsewhere it may stand for inches or seconds.
    for (std::size_t i = 0;; is_open = false)
      {
        if (!is_open)
          {
            i       = after_padding(line, i, separator);
            is_open = line.substr(i, 1) == "\"";
            i += is_open ? 1 : 0;
          }
        if (is_open && (i = after_closing_quote(line, i)) == std::string_view::npos)
          return true;
        if ((i = line.find(separator, i)) == std::string_view::npos)
          return false;
        ++i;
      }
  }

  std::string_view
  take_record(std::string_view &rest, const char separator)
  {
    bool              is_open = false;
    const char *const begin   = rest.data();
    std::string_view  line;
    do
      {
        line    = take_until(rest, '\n');
        is_open = leaves_quote_open(line, is_open, separator);
      }
    while (is_open && !rest.empty());
    return {begin, static_cast<std::size_t>(line.data() + line.size() - begin)};
  }

  bool
  is_comment_line(std::string_view record)
  {
    record = trimmed(record);
    if (begins_with(record, "#"))
      return !is_missing_value(record.substr(0, record.find_first_of(",;|\t ")));
    return begins_with(record, "%") || begins_with(record, "!") || begins_with(record, ">") ||
           begins_with(record, "//");
  }

  void
  split_fields(const std::string_view         record,
               const char                     separator,
               std::vector<std::string_view> &fields)
  {
    fields.clear();
    for (std::size_t i = 0; i <= record.size(); ++i)
      {
        const std::size_t begin = i = after_padding(record, i, separator);
        if (i == record.size() && separator == ' ')
          break;
        if (i < record.size() && record[i] == '"')
          i = std::min(after_closing_quote(record, i + 1), record.size());
        if (separator == ' ')
          while (i < record.size() && !is_blank(record[i]))
            ++i;
        else
          i = std::min(record.find(separator, i), record.size());
        fields.push_back(trimmed(record.substr(begin, i - begin)));
      }
  }

  std::string_view
  field_content(std::string_view field)
  {
    // Spreadsheets protect text as ="1.5" or '1.5.
    if (begins_with(field, "=\""))
      field.remove_prefix(1);
    if (field.size() >= 2 && (field[0] == '"' || field[0] == '\'') && field.back() == field[0])
      return trimmed(field.substr(1, field.size() - 2));
    if (begins_with(field, "'"))
      field.remove_prefix(1);
    return trimmed(field.substr(0, field.find(" #")));
  }

  std::string
  field_text(const std::string_view field)
  {
    std::string name(field_content(field));
    for (std::size_t i = 0; begins_with(field, "\"") && (i = name.find("\"\"", i)) != name.npos;
         ++i)
      name.erase(i, 1);
    return name;
  }

  bool
  is_missing_value(const std::string_view content)
  {
    // clang-format off
    constexpr std::array<std::string_view, 24> marks = {{
      "", "na", "n/a", "n.a.", "<na>", "null", "none", "missing", "\\n", "-", "--", "\u2013",
      "\u2014", ".", "?", "#n/a", "#na", "#nv", "#n/d", "#div/0!", "#value!", "#num!", "#ref!",
      "#null!"}};
    // clang-format on
    const auto value = to_number(content);
    return value ? std::isnan(*value) :
                   content.size() <= 8 &&
                     std::find(marks.begin(), marks.end(), folded(content)) != marks.end();
  }

  std::optional<SpelledNumber>
  spelled_number(const std::string_view content)
  {
    const auto with_mark = [&](const double value, const char mark) {
      return SpelledNumber{value, mark, false, mark != 0 && is_in_thousands(content, mark)};
    };
    const std::size_t comma = content.find(',');
    if (comma == std::string_view::npos)
      {
        if (const auto value = to_number(content))
          return with_mark(*value, content.find('.') == std::string_view::npos ? '\0' : '.');
      }
    else if (std::array<char, 64> plain;
             content.size() <= plain.size() && comma + 1 < content.size())
      {
        content.copy(plain.data(), content.size());
        plain[comma] = '.';
        if (const auto value = to_number({plain.data(), content.size()}))
          return with_mark(*value, ',');
      }
    return number_in_groups(content);
  }
} // namespace MacroFE::internal
