#include "base/communication.h"
#include "io/tables/table_fields.h"
#include "io/tables/table_layout.h"
#include "io/text/decimals.h"
#include <macrofe/io/table.h>
#include <macrofe/io/words.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

namespace MacroFE::internal
{
  namespace
  {
    /// What the later ranks must know of a share's text.
    struct ShareText
    {
      std::uint64_t n_lines = 0;

      /// Whether a quoted field is open at the end, if none or one is open at the start.
      std::array<bool, 2> ends_open = {{false, true}};
    };

    /// What the other ranks must know of a share's rows.
    struct ShareRows
    {
      std::uint64_t n_rows             = 0;
      std::uint64_t n_skipped          = 0;
      std::uint64_t first_skipped_line = 0;
      bool          ends_in_gap        = false;
    };

    /// Calls @p action with each line that starts in the bytes [begin, end), a chunk at a time.
    template <typename Action>
    void
    for_each_line(TextFile           &file,
                  std::uint64_t       begin,
                  const std::uint64_t end,
                  const Action       &action)
    {
      for (constexpr std::uint64_t chunk = 1 << 16; begin < end; begin += chunk)
        {
          const std::string lines = file.lines(begin, std::min(begin + chunk, end));
          for (std::string_view rest = lines; !rest.empty();)
            action(take_until(rest, '\n'));
        }
    }

    /// Like read_decimal(), and three times as fast for up to 15 digits without an exponent. Those
    /// and their power of ten are exact, so one division rounds correctly.
    std::from_chars_result
    read_number(const char *const begin, const char *const end, double &number)
    {
      static constexpr std::array<double, 16> powers = {
        {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}};
      const bool    is_negative = begin != end && *begin == '-';
      const char   *i           = begin + (is_negative ? 1 : 0);
      std::uint64_t digits      = 0;
      const auto    take_digits = [&] {
        const char *const first = i;
        for (; i != end && is_digit(*i); ++i)
          digits = 10 * digits + (*i - '0');
        return i - first;
      };
      const auto n_whole    = take_digits();
      const auto n_decimals = i != end && *i == '.' ? (++i, take_digits()) : 0;
      if (n_whole == 0 || n_whole + n_decimals > 15 || (i != end && (*i == 'e' || *i == 'E')))
        return read_decimal(begin, end, number);
      number = (is_negative ? -1 : 1) * static_cast<double>(static_cast<std::int64_t>(digits)) /
               powers[n_decimals];
      return {i, std::errc()};
    }

    class RowReader
    {
    public:
      RowReader(const std::string &filename, const TableLayout &layout, DataTable &table)
        : filename(filename)
        , layout(layout)
        , table(table)
      {
      }

      /// Reads the records that start in the bytes [begin, end), after the text @p before.
      void
      read(TextFile           &file,
           const std::uint64_t begin,
           const std::uint64_t end,
           const ShareText    &before)
      {
        std::uint64_t n_lines = before.n_lines;
        bool          is_open = before.ends_open[0];

        // The lines so far of a record with an open quote, unless a rank before has it.
        std::string pending;
        const auto  take = [&](const std::string_view next) {
          ++n_lines;
          if (!is_open && n_lines >= layout.first_line && !layout.label_index &&
              read_plain_numbers(next))
            {
              line = n_lines;
              return mark_row();
            }
          const bool was_open =
            std::exchange(is_open, leaves_quote_open(next, is_open, layout.separator));
          if (!was_open)
            line = n_lines;
          if (!was_open && !is_open)
            read_record(next);
          else if (!was_open || !pending.empty())
            {
              pending.append(next).append("\n");
              if (!is_open)
                read_record(std::exchange(pending, {}));
            }
        };
        for_each_line(file, begin, end, take);

        constexpr std::uint64_t step = 1 << 12;
        for (std::uint64_t i = end; !pending.empty() && i < file.size(); i += step)
          for_each_line(file, i, i + step, [&](const std::string_view next) {
            if (!pending.empty())
              take(next);
          });
        if (!pending.empty())
          fail("a quote opens here and is never closed. Close or remove it.");
        share.n_rows = table.n_rows();
      }

      ShareRows share;

    private:
      template <typename... Parts>
      [[noreturn]] void
      fail(const Parts &...parts) const
      {
        throw ExcBadInput(text("{}, line {}: {}", filename, line, text(parts...)));
      }

      std::string_view
      content_of(const TableLayout::Column &column) const
      {
        return column.index < fields.size() ? field_content(fields[column.index]) :
                                              std::string_view();
      }

      /// The finite number in a chosen column, if there is one.
      std::optional<double>
      value_of(const TableLayout::Column &chosen) const
      {
        const std::size_t column = chosen.index;
        if (column >= fields.size())
          return {};

        using Mark                    = TableLayout::Mark;
        const std::string_view field  = fields[column];
        const auto             number = spelled_number(field_content(field));
        if (!number || !std::isfinite(number->value))
          return {};
        const Mark mark = number->mark == ',' ? chosen.comma : chosen.point;
        if (!number->is_ambiguous || mark == Mark::decimal)
          return number->value;
        if (mark == Mark::unclear)
          fail("{} in column {} may mean {} or {}. Save the table with one decimal mark and "
               "without thousands separators.",
               in_quotes(field_content(field)),
               column + 1,
               number->value,
               std::round(1000 * number->value));
        return std::round(1000 * number->value);
      }

      void
      check_width() const
      {
        if (layout.separator == ' ' && fields.size() < layout.n_fields)
          fail("this row has {} values where the others have {}, and blanks do not show which is "
               "missing. Write NaN in its place.",
               fields.size(),
               layout.n_fields);
        if (layout.separator == ',' && layout.n_fields > 0 && fields.size() > layout.n_fields &&
            to_number(fields[layout.n_fields]))
          fail("this row has {} fields, but the header has {}. If numbers contain commas, separate "
               "the columns by semicolons; otherwise complete the header.",
               fields.size(),
               layout.n_fields);
      }

      /// The quick way, for the usual record of nothing but numbers with one decimal mark.
      bool
      read_plain_numbers(std::string_view record)
      {
        const bool has_commas = layout.separator != ',' &&
                                layout.columns[0].comma == TableLayout::Mark::decimal &&
                                record.find(',') != record.npos && record.find('.') == record.npos;
        if (has_commas)
          {
            respelled = record;
            std::replace(respelled.begin(), respelled.end(), ',', '.');
            record = respelled;
          }

        std::size_t       n_numbers = 0;
        const char *const end       = record.data() + record.size();
        for (const char *i = record.data(); i != end; i += i == end ? 0 : 1)
          {
            while (i != end && *i == ' ')
              ++i;
            double number            = 0;
            const auto [stop, error] = read_number(i, end, number);
            if (error != std::errc() || (stop != end && *stop != layout.separator))
              return false;
            if (n_numbers == numbers.size())
              numbers.resize(2 * n_numbers + 4);
            numbers[n_numbers++] = number;
            i                    = stop;
          }
        for (const auto &column : layout.columns)
          if (column.index >= n_numbers ||
              (has_commas ? column.comma : column.point) != TableLayout::Mark::decimal ||
              !std::isfinite(numbers[column.index]))
            return false;
        if (layout.n_fields > 0 && n_numbers != layout.n_fields)
          return false;
        for (const auto &column : layout.columns)
          table.values.push_back(numbers[column.index]);
        return true;
      }

      void
      read_record(const std::string_view record)
      {
        if (line < layout.first_line)
          return;
        const std::size_t n_before = table.values.size();

        // GMT starts a segment so.
        share.ends_in_gap = share.ends_in_gap || begins_with(trimmed(record), ">");
        if (is_comment_line(record))
          return;
        split_fields(record, layout.separator, fields);
        for (const auto &column : layout.columns)
          if (const auto value = value_of(column))
            table.values.push_back(*value);
        if (table.values.size() < n_before + table.n_columns)
          {
            table.values.resize(n_before);
            pass_over(record);
            return;
          }
        check_width();
        if (layout.label_index)
          table.labels.push_back(
            *layout.label_index < fields.size() ? field_text(fields[*layout.label_index]) : "");
        mark_row();
      }

      /// Notes the line of the last row, and a gap before it.
      void
      mark_row()
      {
        if (std::exchange(next_line, line + 1) != line)
          table.line_jumps.emplace_back(table.n_rows() - 1, line);
        if (share.ends_in_gap)
          table.block_starts.push_back(table.n_rows() - 1);
        share.ends_in_gap = false;
      }

      /// Handles a record that lacks a number: a gap, a repeated header, a skipped row or a fault.
      void
      pass_over(const std::string_view record)
      {
        const auto is_empty = [](const std::string_view field) {
          return field_content(field).empty();
        };
        if (std::all_of(fields.begin(), fields.end(), is_empty) ||
            std::find(layout.heading.begin(), layout.heading.end(), record) != layout.heading.end())
          {
            share.ends_in_gap = true;
            return;
          }

        const auto is_missing = [&](const TableLayout::Column &column) {
          return is_missing_value(content_of(column));
        };
        const std::size_t n_missing =
          std::count_if(layout.columns.begin(), layout.columns.end(), is_missing);
        for (const auto &column : layout.columns)
          if (const std::string_view content = content_of(column);
              !is_missing(column) && !value_of(column))
            {
              // Words beside empty cells are a remark, unless the row has another separator.
              const bool is_remark =
                n_missing > 0 && !spelled_number(content) &&
                (content.find_first_of("0123456789") == std::string_view::npos ||
                 (!is_digit(content[0]) && content[0] != '-' && content[0] != '.'));
              if (!is_remark)
                fail("{} in column {} is not a finite number. Correct it, write NaN for a missing "
                     "value, or start the line with #.",
                     in_quotes(content),
                     column.index + 1);
            }

        // MATLAB separates the loops of an outline by a row of NaN.
        share.ends_in_gap = share.ends_in_gap || n_missing == layout.columns.size();
        if (share.n_skipped++ == 0)
          share.first_skipped_line = line;
      }

      const std::string            &filename;
      const TableLayout            &layout;
      DataTable                    &table;
      std::uint64_t                 line      = 0;
      std::uint64_t                 next_line = 0;
      std::vector<std::string_view> fields;
      std::vector<double>           numbers;
      std::string                   respelled;
    };

    /// Carries a gap over from the ranks before, and counts the skipped rows of all.
    void
    join_shares(const std::vector<ShareRows> &shares,
                const unsigned int            rank,
                const std::string            &filename,
                DataTable                    &table)
    {
      ShareRows all;
      for (unsigned int r = 0; r < shares.size(); ++r)
        {
          if (auto &starts = table.block_starts; r == rank && table.n_rows() > 0)
            {
              const bool is_marked = !starts.empty() && starts[0] == 0;
              if (is_marked && all.n_rows == 0)
                starts.erase(starts.begin());
              if (!is_marked && all.n_rows > 0 && all.ends_in_gap)
                starts.insert(starts.begin(), 0);
            }
          if (all.n_skipped == 0)
            all.first_skipped_line = shares[r].first_skipped_line;
          all.ends_in_gap = shares[r].ends_in_gap || (all.ends_in_gap && shares[r].n_rows == 0);
          all.n_rows += shares[r].n_rows;
          all.n_skipped += shares[r].n_skipped;
        }

      AssertThrow(all.n_rows > 0,
                  ExcBadInput(text("{} has no row with a number in each chosen column. Choose "
                                   "other columns; empty ones count too.",
                                   filename)));
      if (all.n_skipped > 0)
        table.notes.push_back(text("{}: skipped {}{}{}.",
                                   filename,
                                   all.n_skipped,
                                   all.n_skipped == 1 ? " row with a missing value, in line " :
                                                        " rows with missing values, first in line ",
                                   all.first_skipped_line));
    }

    DataTable
    read_columns(const std::string   &filename,
                 const ColumnChoices &choices,
                 const MPI_Comm       communicator,
                 const std::string   &label_column)
    {
      const unsigned int rank    = MPI::this_mpi_process(communicator);
      const unsigned int n_ranks = MPI::n_mpi_processes(communicator);

      // A first pass counts lines and follows quotes, for the sake of the later ranks.
      std::optional<TextFile> file;
      TableLayout             layout;
      ShareText               own;
      const auto start_of = [&](const unsigned int r) { return file->size() * r / n_ranks; };
      collectively(communicator, [&] {
        file.emplace(filename);
        layout = find_table_layout(*file, filename, choices, label_column);
        if (rank + 1 < n_ranks)
          for_each_line(
            *file, start_of(rank), start_of(rank + 1), [&](const std::string_view line) {
              ++own.n_lines;
              for (bool &is_open : own.ends_open)
                is_open = leaves_quote_open(line, is_open, layout.separator);
            });
      });
      const std::vector<ShareText> texts = gather_all(std::vector{own}, communicator);
      ShareText                    before;
      for (unsigned int r = 0; r < rank; ++r)
        {
          before.n_lines += texts[r].n_lines;
          before.ends_open[0] = texts[r].ends_open[before.ends_open[0] ? 1 : 0];
        }

      DataTable table;
      table.n_columns = layout.columns.size();
      table.notes     = layout.notes;
      RowReader reader(filename, layout, table);
      collectively(communicator, [&] {
        const std::uint64_t n_bytes = start_of(rank + 1) - start_of(rank);
        table.values.reserve(n_bytes / layout.bytes_per_row * table.n_columns);
        reader.read(*file, start_of(rank), start_of(rank + 1), before);
      });
      join_shares(gather_all(std::vector{reader.share}, communicator), rank, filename, table);
      return table;
    }
  } // namespace
} // namespace MacroFE::internal

namespace MacroFE
{
  DataTable
  read_table(const std::string              &filename,
             const std::vector<std::string> &columns,
             const MPI_Comm                  communicator,
             const std::string              &label_column)
  {
    AssertThrow(!columns.empty(), ExcBadInput("Choose at least one column of " + filename + "."));
    return internal::read_columns(filename, {columns}, communicator, label_column);
  }

  DataTable
  read_points(const std::string &filename,
              const MPI_Comm     communicator,
              const std::string &label_column)
  {
    internal::ColumnChoices choices;
    for (const auto &[x, y] : {std::pair("x", "y"),
                               {"lon", "lat"},
                               {"long", "lat"},
                               {"lng", "lat"},
                               {"longitude", "latitude"},
                               {"1", "2"}})
      choices.push_back({x, y});
    return internal::read_columns(filename, choices, communicator, label_column);
  }
} // namespace MacroFE
