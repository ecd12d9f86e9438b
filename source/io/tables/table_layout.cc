#include "io/tables/table_layout.h"
#include "io/tables/table_fields.h"
#include <macrofe/base/tools.h>
#include <macrofe/io/words.h>

#include <algorithm>
#include <map>

namespace MacroFE::internal
{
  namespace
  {
    /// A record near the start of the file, cut at one candidate for the separator.
    struct SampleRow
    {
      std::uint64_t    line;
      std::string_view record;
      bool             is_comment;

      /// As they stand, and their contents.
      std::vector<std::string_view> fields, cells;
      std::size_t                   n_numbers = 0;
      std::size_t                   n_texts   = 0;
      std::size_t                   n_filled  = 0;

      std::string_view
      cell(const std::size_t column) const
      {
        return column < cells.size() ? cells[column] : std::string_view();
      }
    };

    struct TableSample
    {
      char                   separator = ',';
      std::vector<SampleRow> rows;

      /// The rows with enough numbers, and those of them that have nothing else.
      std::pair<std::size_t, std::size_t> score;

      /// The commonest number of fields among these rows, and the first of them.
      std::size_t width       = 0;
      std::size_t first_dense = 0;
    };

    TableSample
    sample_table(std::string_view head, const char separator, const std::size_t n_wanted)
    {
      TableSample sample;
      sample.separator = separator;
      std::map<std::size_t, std::size_t> widths;
      for (std::uint64_t line = 1; !head.empty();)
        {
          const std::string_view record = take_record(head, separator);
          SampleRow              row{line, record, is_comment_line(record), {}, {}};
          line += 1 + std::count(record.begin(), record.end(), '\n');
          const std::size_t start = row.is_comment ? record.find_first_not_of("#%!/ \t") : 0;
          split_fields(record.substr(std::min(start, record.size())), separator, row.fields);
          row.cells = row.fields;
          for (std::string_view &cell : row.cells)
            {
              cell = field_content(cell);
              row.n_filled += cell.empty() ? 0 : 1;
              if (!is_missing_value(cell))
                ++(spelled_number(cell) ? row.n_numbers : row.n_texts);
            }
          if (row.n_filled == 0)
            continue;

          if (!row.is_comment && row.n_numbers >= n_wanted)
            {
              if (sample.score.first++ == 0)
                sample.first_dense = sample.rows.size();
              sample.score.second += row.n_texts == 0 ? 1 : 0;
              if (const std::size_t n = ++widths[row.cells.size()]; n > widths[sample.width])
                sample.width = row.cells.size();
            }
          sample.rows.push_back(std::move(row));
        }
      return sample;
    }

    /// Tabs that only line up columns leave the same number of values in rows of unequal length.
    bool
    has_tabs_as_padding(const TableSample &sample)
    {
      bool is_ragged = false;
      for (std::size_t i = sample.first_dense; i < sample.rows.size(); ++i)
        if (const SampleRow &row = sample.rows[i]; !row.is_comment)
          {
            if (row.n_filled != sample.rows[sample.first_dense].n_filled || row.n_texts > 0)
              return false;
            is_ragged = is_ragged || row.cells.size() != sample.width;
          }
      return is_ragged;
    }

    TableSample
    best_sample(const std::string_view head, const std::size_t n_wanted)
    {
      TableSample best = sample_table(head, ';', n_wanted);
      for (const char separator : {'\t', '|', ',', ' '})
        if (separator == ' ' || head.find(separator) != std::string_view::npos)
          if (TableSample sample = sample_table(head, separator, n_wanted);
              sample.score > best.score ||
              (separator == ' ' && best.separator == '\t' && sample.score == best.score &&
               has_tabs_as_padding(best)))
            best = std::move(sample);
      return best;
    }

    /// The names that @p row would give the columns, if it were the header.
    std::vector<std::string>
    column_names(const SampleRow &row, const TableSample &sample)
    {
      std::vector<std::string> names;
      for (const std::string_view field : row.fields)
        if (const std::string name = field_text(field);
            sample.separator == ' ' && !names.empty() && name.find_first_of("([") == 0)
          names.back().append(" ").append(name);
        else
          names.push_back(name);

      // R quotes its header, and has no name for its first column.
      if (names.size() + 1 == sample.width && begins_with(row.record, "\"") &&
          begins_with(sample.rows[sample.first_dense].record, "\""))
        names.insert(names.begin(), "");
      return names;
    }

    /// The columns called @p name: exactly, else in any letter case, else with a unit behind.
    std::vector<std::size_t>
    columns_called(const std::string_view name, const std::vector<std::string> &names)
    {
      std::vector<std::size_t> found;
      for (unsigned int leniency = 0; leniency < 3 && found.empty(); ++leniency)
        for (std::size_t i = 0; i < names.size(); ++i)
          if (const std::size_t stop = leniency == 2 ? names[i].find_first_of("([") : names[i].npos;
              leniency == 0 ? names[i] == name : folded(names[i].substr(0, stop)) == folded(name))
            found.push_back(i);
      return found;
    }

    const std::vector<std::string> &
    chosen_columns(const TableSample &sample, const ColumnChoices &choices)
    {
      for (auto choice = choices.begin(); choice + 1 != choices.end(); ++choice)
        for (std::size_t r = 0; r < sample.first_dense; ++r)
          if (const auto names = column_names(sample.rows[r], sample);
              (sample.separator != ' ' || names.size() == sample.width) &&
              std::all_of(choice->begin(), choice->end(), [&](const std::string &name) {
                const std::vector<std::size_t> found = columns_called(name, names);
                return found.size() == 1 && found[0] < sample.width;
              }))
            return *choice;
      return choices.back();
    }

    /// Turns the user's numbers and names into indices. Returns the row with the names, if any.
    const SampleRow *
    resolve_columns(const TableSample              &sample,
                    const std::string              &filename,
                    const std::vector<std::string> &wanted,
                    std::vector<std::size_t>       &columns)
    {
      // The header is the last row of text, among those with the most of the wanted names.
      const SampleRow *header = nullptr;
      std::size_t      most   = 0;
      for (const SampleRow &row : sample.rows)
        {
          const auto        names    = column_names(row, sample);
          const std::size_t n        = std::count_if(wanted.begin(), wanted.end(), [&](auto &name) {
            return !to_integer(trimmed(name)) &&
                   !columns_called(field_text(trimmed(name)), names).empty();
          });
          const bool        is_dense = &row == &sample.rows[sample.first_dense];
          if (is_dense ? n > most : n >= most && row.n_texts > 0)
            {
              header = &row;
              most   = n;
            }
          if (is_dense)
            break;
        }

      const auto names = header ? column_names(*header, sample) : std::vector<std::string>();
      for (const std::string &entry : wanted)
        {
          const std::string name = field_text(trimmed(entry));
          if (const auto number = to_integer(trimmed(entry)))
            {
              AssertThrow(*number >= 1 && *number <= static_cast<std::int64_t>(sample.width),
                          ExcBadInput(text("{} has {} columns, as in line {}, so there is no "
                                           "column {}. Columns are counted from 1.",
                                           filename,
                                           sample.width,
                                           sample.rows[sample.first_dense].line,
                                           *number)));
              columns.push_back(*number - 1);
              continue;
            }
          AssertThrow(header != nullptr,
                      ExcBadInput(text(
                        "{} has no header, so no column is called {}. Choose columns by number.",
                        filename,
                        in_quotes(name))));
          const std::string place = text("{}, line {}: ", filename, header->line);
          const auto        found = columns_called(name, names);
          const auto        near  = nearest_name(name, names);
          AssertThrow(!found.empty(),
                      ExcBadInput(text("{}no column is called {}. {}The header has {}.",
                                       place,
                                       in_quotes(name),
                                       near ? "Did you mean " + in_quotes(names[*near]) + "? " : "",
                                       listed(names))));
          AssertThrow(found.size() == 1,
                      ExcBadInput(text("{}several columns are called {}. Choose one by number.",
                                       place,
                                       in_quotes(name))));
          AssertThrow(sample.separator != ' ' || names.size() == sample.width,
                      ExcBadInput(text("{}the header has {} names for {} columns. Put names with "
                                       "blanks in quotes, or choose columns by number.",
                                       place,
                                       names.size(),
                                       sample.width)));
          columns.push_back(found[0]);
        }
      return most > 0 ? header : nullptr;
    }

    /// Whether the first column has the row names of R or pandas: words or whole numbers, under the
    /// only empty name.
    bool
    has_row_names(const TableSample &sample)
    {
      const auto names = column_names(
        sample.rows[sample.first_dense - std::min<std::size_t>(sample.first_dense, 1)], sample);
      return sample.first_dense > 0 && names.size() == sample.width && names[0].empty() &&
             std::count(names.begin(), names.end(), "") == 1 &&
             std::all_of(sample.rows.begin() + static_cast<std::ptrdiff_t>(sample.first_dense),
                         sample.rows.end(),
                         [](const SampleRow &row) {
                           return row.is_comment || begins_with(row.record, "\"") ||
                                  to_integer(row.cell(0)) || !spelled_number(row.cell(0));
                         });
    }

    /// Whether @p cell is a number in which letters may stand for the digits that they look like.
    bool
    looks_like_number(const std::string_view cell)
    {
      std::string digits(cell);
      for (char &c : digits)
        c = c == 'O' || c == 'o' ? '0' : c == 'l' || c == 'I' ? '1' : c;
      return spelled_number(digits).has_value();
    }

    /// What a row has in the chosen columns.
    struct RowContent
    {
      RowContent(const SampleRow &row, const std::vector<std::size_t> &columns)
      {
        for (const std::size_t column : columns)
          {
            const std::string_view cell  = row.cell(column);
            const std::size_t      first = cell.find_first_not_of("+-.,");
            is_short                     = is_short || column >= row.cells.size();
            n_filled += cell.empty() ? 0 : 1;
            if (is_missing_value(cell))
              continue;
            if (looks_like_number(cell))
              {
                ++n_numbers;
                n_ones += cell == "1" ? 1 : 0;
              }
            else if (first >= cell.size() || !is_digit(cell[first]))
              {
                ++n_words;
                has_title_word = has_title_word || (n_numbers == 0 && cell.size() > 2);
              }
          }
      }

      std::size_t n_numbers = 0, n_ones = 0, n_words = 0, n_filled = 0;
      bool        is_short = false;

      /// A long word stands before any number, as in "Survey 2024".
      bool has_title_word = false;
    };

    /// Whether @p row is data wherever it stands, even with a typing error.
    bool
    is_data_row(const SampleRow &row, const std::vector<std::size_t> &columns)
    {
      const RowContent has(row, columns);
      return !row.is_comment && !has.is_short &&
             (has.n_words == 0 ? has.n_numbers > 0 || (has.n_filled > 0 && row.n_texts == 0) :
                                 2 * has.n_numbers > columns.size());
    }

    /// Whether @p row, which stands right before the data, is their first with a typing error.
    bool
    is_mistyped(const TableSample              &sample,
                const SampleRow                &row,
                const std::vector<std::size_t> &columns)
    {
      const bool follows_header =
        std::any_of(sample.rows.data(), &row, [&](const SampleRow &other) {
          return other.n_numbers == 0 && other.n_texts >= std::min(columns.size(), sample.width);
        });
      const RowContent has(row, columns);
      // A header may have a year among its names, and a row of units a 1 for a pure number.
      if (!has.is_short)
        return has.n_numbers >= std::max<std::size_t>(has.n_words, 1) &&
               (follows_header || !has.has_title_word);

      // The error may be in a separator.
      std::string record(row.record);
      std::replace_if(
        record.begin(),
        record.end(),
        [](const char c) { return c == ',' || c == ';' || c == '|'; },
        ' ');
      std::vector<std::string_view> parts;
      split_fields(record, ' ', parts);
      return record.find_first_not_of("0123456789+-.eE \t") == record.npos &&
             (parts.size() == sample.width || (follows_header && row.n_texts > 0));
    }

    /// Titles and the header stand before it, and end no earlier than in line @p header_line.
    const SampleRow &
    first_data_row(const TableSample              &sample,
                   const std::vector<std::size_t> &columns,
                   const std::uint64_t             header_line)
    {
      auto first = std::find_if(sample.rows.begin(), sample.rows.end(), [&](const auto &row) {
        return row.line > header_line && is_data_row(row, columns);
      });
      // Without any such row, reading the first likely one will name the fault.
      if (first == sample.rows.end())
        return sample.rows[sample.first_dense];
      for (auto row = first; row != sample.rows.begin() && (--row)->line > header_line;)
        if (!row->is_comment)
          {
            if (!is_mistyped(sample, *row, columns))
              break;
            first = row;
          }
      return *first;
    }

    std::string
    titles_note(const std::string &filename, const std::vector<const SampleRow *> &titles)
    {
      std::vector<std::string> others;
      for (std::size_t k = 1; k < titles.size(); ++k)
        others.push_back(text("line {}", titles[k]->line));
      return text("{}, line {}: {} is taken as a title{}.",
                  filename,
                  titles[0]->line,
                  in_quotes(titles[0]->record),
                  others.empty() ? "" : ", as is " + first_few(others));
    }

    /// Settles what 1,234 and 1.234 mean from the numbers in @p columns that leave no doubt.
    /// Returns whether there are any.
    bool
    learn_marks(const TableSample              &sample,
                const std::uint64_t             first_line,
                const std::vector<std::size_t> &columns,
                TableLayout::Column            &result)
    {
      std::map<char, bool> is_decimal;
      bool                 is_grouped      = false;
      bool                 has_commas      = false;
      bool                 all_have_commas = true;
      for (const SampleRow &row : sample.rows)
        for (const std::size_t column : columns)
          if (const auto number = spelled_number(row.cell(column));
              number && row.line >= first_line && !row.is_comment)
            {
              is_decimal[number->mark] = is_decimal[number->mark] || !number->is_ambiguous;
              is_grouped               = is_grouped || number->is_grouped;
              has_commas               = has_commas || number->mark == ',';
              all_have_commas          = all_have_commas && number->mark == ',';
            }

      using Mark = TableLayout::Mark;
      result     = {result.index};
      if (is_decimal[','])
        {
          result.comma = is_decimal['.'] ? Mark::unclear : Mark::decimal;
          result.point = is_grouped && !is_decimal['.'] ? Mark::thousands : Mark::unclear;
        }
      else if (is_decimal['.'])
        result.comma = is_grouped || sample.separator == ',' ? Mark::thousands : Mark::unclear;
      else if (all_have_commas || sample.separator == ';')
        {
          result.comma = Mark::decimal;
          result.point = has_commas ? Mark::unclear : Mark::decimal;
        }
      return is_decimal[','] || is_decimal['.'];
    }
  } // namespace

  TableLayout
  find_table_layout(TextFile            &file,
                    const std::string   &filename,
                    const ColumnChoices &choices,
                    const std::string   &label_column)
  {
    // Look further only while titles and comments fill the sample.
    constexpr std::uint64_t longest_head = 1 << 22;
    std::string             head;
    TableSample             sample;
    for (std::uint64_t size = 1 << 14; size <= longest_head; size *= 4)
      {
        head = file.lines(0, size);
        AssertThrow(head.find('\0') == std::string::npos,
                    ExcBadInput(text("{} is not a text file. Save the table as CSV.", filename)));
        sample = best_sample(head, std::min<std::size_t>(choices[0].size(), 2));
        if (sample.score.first >= 50 || size >= file.size())
          break;
      }
    AssertThrow(sample.score.first > 0,
                ExcBadInput(text("{} has no rows of numbers{}. Write one point on each line, with "
                                 "commas, semicolons, tabs or blanks between its numbers.",
                                 filename,
                                 file.size() > longest_head ? " in its first 4 MB" : "")));

    const std::vector<std::string> &columns = chosen_columns(sample, choices);
    TableLayout                     layout;
    std::vector<std::size_t>        indices;
    layout.separator          = sample.separator;
    const SampleRow *header   = resolve_columns(sample, filename, columns, indices);
    const bool       is_named = header != nullptr;
    const bool       skips_row_names =
      !is_named && std::count(indices.begin(), indices.end(), 0) > 0 &&
      *std::max_element(indices.begin(), indices.end()) + 1 < sample.width && has_row_names(sample);
    for (std::size_t &index : indices)
      index += skips_row_names ? 1 : 0;
    for (std::size_t r = 0; r < sample.first_dense && !label_column.empty(); ++r)
      if (const auto names = column_names(sample.rows[r], sample); names.size() > columns.size())
        for (const std::size_t index : columns_called(label_column, names))
          layout.label_index = index;
    for (std::size_t k = 0; k < indices.size() && layout.label_index; ++k)
      indices[k] += to_integer(trimmed(columns[k])) && indices[k] >= *layout.label_index ? 1 : 0;

    const SampleRow &start = first_data_row(sample, indices, is_named ? header->line : 0);
    layout.first_line      = start.line;
    std::vector<const SampleRow *> titles;
    for (const SampleRow *row = sample.rows.data(); row != &start; ++row)
      {
        if (!is_named && row->n_texts > 0 &&
            (header == nullptr || row->n_filled > header->n_filled || header->is_comment) &&
            (!row->is_comment || column_names(*row, sample).size() == sample.width))
          header = row;
        if (row->is_comment)
          continue;
        layout.heading.emplace_back(row->record);
        if (const RowContent has(*row, indices);
            row->n_numbers > row->n_texts ||
            (row + 1 == &start && (row == header ? !is_named && row->n_numbers == row->n_texts :
                                                   has.n_numbers > has.n_ones)))
          titles.push_back(row);
      }
    if (!titles.empty())
      layout.notes.push_back(titles_note(filename, titles));

    // A column's own numbers count first, then those of all chosen columns.
    for (const std::size_t index : indices)
      if (auto &column = layout.columns.emplace_back(TableLayout::Column{index});
          !learn_marks(sample, start.line, {index}, column))
        learn_marks(sample, start.line, indices, column);
    layout.bytes_per_row = std::max(head.size() * 9 / 10 / sample.rows.size(), 2 * indices.size());

    const auto names     = header ? column_names(*header, sample) : std::vector<std::string>();
    const bool names_all = names.size() > *std::max_element(indices.begin(), indices.end());
    if (layout.separator == ' ' && start.n_texts == 0)
      layout.n_fields = sample.width;
    if (layout.separator == ',' && names_all && !header->is_comment)
      layout.n_fields = start.record.find('.') == std::string_view::npos ?
                          names.size() :
                          std::max(names.size(), sample.width);

    // The default columns may be the wrong ones, such as a column of row numbers, or in the wrong
    // order.
    const bool is_turned = names_all && indices.size() > 1 &&
                           (folded(names[indices[0]]) == "y" || folded(names[indices[1]]) == "x" ||
                            (indices.size() > 2 && folded(names[indices[2]]) == "x")) &&
                           std::is_sorted(indices.begin(), indices.end());
    if (!is_named && names.size() == sample.width &&
        (is_turned || start.n_filled >
                        columns.size() + (layout.label_index ? 1 : 0) + (skips_row_names ? 1 : 0)))
      {
        std::vector<std::string> used;
        used.reserve(indices.size());
        for (const std::size_t column : indices)
          used.push_back(names[column]);
        layout.notes.push_back(
          text("{}: of its {} columns, {} are used.", filename, names.size(), listed(used)));
      }
    return layout;
  }
} // namespace MacroFE::internal
