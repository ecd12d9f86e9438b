#include "input/lists.h"

#include "common.h"

namespace MacroFE::Program
{
  namespace
  {
    /// The position of the quote that closes the one at @p start; else that start.
    std::size_t
    closing_quote(const std::string &list, const std::size_t start)
    {
      for (std::size_t k = start + 1; (k = list.find('"', k)) != std::string::npos; k += 2)
        if (list[k + 1] != '"')
          return k;
      return start;
    }
  } // namespace

  std::size_t
  find_separator(const std::string &list, const char separator, const std::size_t start)
  {
    int  depth       = 0;
    bool starts_item = true;
    for (std::size_t k = start; k < list.size(); ++k)
      {
        const char c = list[k];
        depth += c == '(' ? 1 : c == ')' ? -1 : 0;
        if (c == separator && (c != ',' || depth <= 0))
          return k;
        // Elsewhere a quote may stand for inches.
        if (c == '"' && starts_item)
          k = closing_quote(list, k);
        starts_item = c == ',' || c == ';' || (starts_item && is_blank(c));
      }
    return list.size();
  }

  std::vector<std::string>
  parts_of(const std::string &list, const char separator)
  {
    std::vector<std::string> parts;
    for (std::size_t start = 0, end = 0; start <= list.size(); start = end + 1)
      {
        end = find_separator(list, separator, start);
        parts.emplace_back(trimmed(std::string_view(list).substr(start, end - start)));
      }
    if (parts.back().empty())
      parts.pop_back();
    return parts;
  }

  std::string
  unquoted(const std::string &item)
  {
    if (item.size() < 3 || item.front() != '"' || item.back() != '"')
      return item;
    std::string name;
    for (std::size_t k = 1; k + 1 < item.size(); k += item[k] == '"' && item[k + 1] == '"' ? 2 : 1)
      name += item[k];
    return name;
  }
} // namespace MacroFE::Program
