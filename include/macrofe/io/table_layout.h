#pragma once

#include <macrofe/io/text_file.h>

#include <vector>

namespace MacroFE::internal
{
  /// How a table is written. It is learned from the start of the file, so all ranks agree on it.
  struct TableLayout
  {
    /// What the mark in a number such as 1,234 or 1.234 means.
    enum class Mark
    {
      decimal,
      thousands,
      unclear
    };

    char separator = ',';
    Mark point     = Mark::decimal;
    Mark comma     = Mark::unclear;

    /// Titles and the header stand before this line.
    std::uint64_t first_line = 1;

    /// The chosen columns, from 0.
    std::vector<std::size_t> columns;

    /// The lines before the first row. Joined files repeat them further down.
    std::vector<std::string> heading;

    /// With commas, a longer row would have commas in its numbers. With blanks, a shorter row
    /// would not show which value is missing. 0 if the file has no such rule.
    std::size_t n_fields = 0;

    std::vector<std::string> notes;
  };

  TableLayout
  find_table_layout(TextFile                       &file,
                    const std::string              &filename,
                    const std::vector<std::string> &columns);
} // namespace MacroFE::internal
