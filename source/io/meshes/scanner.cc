#include "io/meshes/scanner.h"
#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  Scanner::Scanner(std::string filename, std::string content, const bool is_binary)
    : is_binary(is_binary)
    , filename(std::move(filename))
    , content(std::move(content))
  {
  }

  std::uint64_t
  Scanner::line() const
  {
    return is_binary ? 0 : line_number;
  }

  std::string
  Scanner::place() const
  {
    if (is_binary)
      return text("{}, byte {}", filename, position);
    const bool is_past_last_line = position == content.size() && line_number > 1;
    return text("{}, line {}", filename, line_number - (is_past_last_line ? 1 : 0));
  }

  void
  Scanner::fail_at_end(const char *what) const
  {
    fail("the file is cut short: it ends before {}. Save or copy it again.", what);
  }

  void
  Scanner::fail_at_word(const char *what, const std::string_view found) const
  {
    if (is_exhausted() && !has_records)
      fail_at_end(what);
    fail("expected {}, but found {}. Check this place and the counts above it, or save the mesh "
         "again.",
         what,
         in_quotes(found));
  }

  bool
  Scanner::is_exhausted() const
  {
    return trimmed(std::string_view(content).substr(position)).empty();
  }

  bool
  Scanner::at_line_end()
  {
    while (position < content.size() && content[position] != '\n' && is_blank(content[position]))
      ++position;
    return position == content.size() || content[position] == '\n' ||
           (has_records && content[position] == '#');
  }

  bool
  Scanner::at_end()
  {
    while (at_line_end())
      {
        if (position == content.size())
          return true;
        rest_of_line();
      }
    return false;
  }

  std::string_view
  Scanner::peek()
  {
    if (has_records ? at_line_end() : at_end())
      return {};
    std::size_t stop = position;
    while (stop < content.size() && !is_blank(content[stop]) &&
           !(has_records && content[stop] == '#'))
      ++stop;
    return {content.data() + position, stop - position};
  }

  std::string_view
  Scanner::word(const char *what)
  {
    const std::string_view found = peek();
    if (found.empty() && position + 1 >= content.size())
      fail_at_end(what);
    if (found.empty())
      fail("the line ends before {}. Complete it, or correct the header.", what);
    position += found.size();
    return found;
  }

  void
  Scanner::expect(const std::string &keyword)
  {
    const std::string_view found = word(keyword.c_str());
    if (folded(found) != folded(keyword))
      fail_at_word(keyword.c_str(), found);
  }

  std::int64_t
  Scanner::integer(const char *what)
  {
    const std::string_view found = word(what);
    if (const auto value = to_integer(found))
      return *value;

    // Scripts write whole numbers as 3.000000e+00.
    const auto value = to_number(found);
    if (!value || !(std::abs(*value) < 1e18) || *value != std::floor(*value))
      fail_at_word(what, found);
    return static_cast<std::int64_t>(*value);
  }

  double
  Scanner::number(const char *what)
  {
    const std::string_view found = word(what);
    const auto             value = to_number(found);
    if (!value)
      fail_at_word(what, found);
    return *value;
  }

  std::string_view
  Scanner::rest_of_line()
  {
    std::string_view       rest  = std::string_view(content).substr(position);
    const std::string_view found = take_until(rest, '\n');
    line_number += position < content.size() ? 1 : 0;
    position = content.size() - rest.size();
    return found;
  }

  void
  Scanner::next_record()
  {
    rest_of_line();
    at_end();
  }

  std::string
  Scanner::seek(const std::initializer_list<std::string_view> keywords)
  {
    for (; !at_end(); rest_of_line())
      {
        std::string found = folded(peek().substr(0, 100));
        if (std::find(keywords.begin(), keywords.end(), found) != keywords.end())
          {
            position += found.size();
            return found;
          }
      }
    return {};
  }

  std::size_t
  Scanner::checked_count(const std::int64_t claimed,
                         const char        *items,
                         const std::size_t  n_bytes) const
  {
    constexpr std::int64_t most = 2'000'000'000;
    const std::size_t      rest = content.size() - position;
    if (claimed < 0 || claimed > most)
      fail("the header claims {} {}, but the number must be from 0 to {}. Correct the header, or "
           "save the mesh again.",
           claimed,
           items,
           most);
    if (static_cast<std::size_t>(claimed) > rest / n_bytes)
      fail("the file is cut short: the header claims {} {}, but only {} bytes follow. Save or copy "
           "it again.",
           claimed,
           items,
           rest);
    return claimed;
  }
} // namespace MacroFE::internal
