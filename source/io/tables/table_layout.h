#pragma once

#include "io/text/text_file.h"

#include <optional>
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

    struct Column
    {
      /// From 0.
      std::size_t index = 0;
      Mark        point = Mark::decimal;
      Mark        comma = Mark::unclear;
    };

    char separator = ',';

    /// A low guess, by which to reserve memory.
    std::size_t bytes_per_row = 1;

    /// Titles and the header stand before this line.
    std::uint64_t first_line = 1;

    /// The chosen columns.
    std::vector<Column> columns;

    std::optional<std::size_t> label_index;

    /// The lines before the first row. Joined files repeat them further down.
    std::vector<std::string> heading;

    /// With commas, a longer row would have commas in its numbers. With blanks, a shorter row
    /// would not show which value is missing. 0 if the file has no such rule.
    std::size_t n_fields = 0;

    std::vector<std::string> notes;
  };

  /// Lists of equally many columns, each by its number or name. The first that the header has in
  /// full is taken, or else the last.
  using ColumnChoices = std::vector<std::vector<std::string>>;

  TableLayout
  find_table_layout(TextFile            &file,
                    const std::string   &filename,
                    const ColumnChoices &choices,
                    const std::string   &label_column);
} // namespace MacroFE::internal
