#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The records, fields and numbers of a table. The separator ' ' stands for any run of blanks.
namespace MacroFE::internal
{
  /// Whether a quoted field is open after @p line, given whether one was open before it.
  bool
  leaves_quote_open(std::string_view line, bool is_open, char separator);

  /// Removes from @p rest one line, or as many as a quoted field spans, and returns them.
  std::string_view
  take_record(std::string_view &rest, char separator);

  bool
  is_comment_line(std::string_view record);

  /// Cuts @p record into trimmed fields. A quoted field keeps its quotes.
  void
  split_fields(std::string_view record, char separator, std::vector<std::string_view> &fields);

  /// A field's content, without quotes and without a comment behind it.
  std::string_view
  field_content(std::string_view field);

  /// The same as a name, in which two quotes within quotes are one.
  std::string
  field_text(std::string_view field);

  /// Whether @p content is empty, NaN, NA, #N/A or the like.
  bool
  is_missing_value(std::string_view content);

  /// A number as people write it, with a decimal point or comma and with digits in groups.
  struct SpelledNumber
  {
    /// For an ambiguous number, the value with its mark taken as decimal.
    double value = 0;

    /// The decimal mark: '.', ',' or none.
    char mark = 0;

    /// Whether the other mark separates thousands, as in 1.234,5.
    bool is_grouped = false;

    /// Whether #mark might separate thousands instead, as in 1,234.
    bool is_ambiguous = false;
  };

  std::optional<SpelledNumber>
  spelled_number(std::string_view content);
} // namespace MacroFE::internal
