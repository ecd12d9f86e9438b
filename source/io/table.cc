#include <macrofe/base/communication.h>
#include <macrofe/io/table.h>
#include <macrofe/io/table_fields.h>
#include <macrofe/io/table_layout.h>
#include <macrofe/io/words.h>

#include <algorithm>
#include <charconv>
#include <cmath>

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

    ShareText
    survey_share(std::string_view lines, const char separator)
    {
      ShareText  share;
      const bool has_quotes = lines.find('"') != std::string_view::npos;
      for (; !lines.empty(); ++share.n_lines)
        if (const std::string_view line = take_until(lines, '\n'); has_quotes)
          for (bool &is_open : share.ends_open)
            is_open = leaves_quote_open(line, is_open, separator);
      return share;
    }

    /// Appends the lines from byte @p position on, up to the one that closes an open quote.
    /// Returns false if there is none.
    bool
    append_until_quote_closes(TextFile     &file,
                              std::uint64_t position,
                              const char    separator,
                              std::string  &lines)
    {
      for (constexpr std::uint64_t step = 1 << 12; position < file.size(); position += step)
        {
          const std::string more = file.lines(position, position + step);
          for (std::string_view rest = more; !rest.empty();)
            {
              const std::string_view line = take_until(rest, '\n');
              lines.append(line).append("\n");
              if (!leaves_quote_open(line, true, separator))
                return true;
            }
        }
      return false;
    }

    class RowReader
    {
    public:
      RowReader(const std::string &filename, const TableLayout &layout, Table &table)
        : filename(filename)
        , layout(layout)
        , table(table)
      {
      }

      /// Reads @p lines, of which the first has the number @p first_line. With @p is_open, they
      /// start within a record of the rank before. With @p is_cut, the last one never ends.
      void
      read(std::string_view lines, const std::uint64_t first_line, bool is_open, const bool is_cut)
      {
        const bool has_quotes = is_open || lines.find('"') != std::string_view::npos;
        for (line = first_line; !lines.empty(); ++line, is_open = false)
          {
            const std::string_view record =
              has_quotes ? take_record(lines, layout.separator, is_open) : take_until(lines, '\n');
            if (is_cut && !is_open && lines.empty())
              fail("a quote opens here and is never closed. Close or remove it.");
            if (!is_open && line >= layout.first_line)
              read_record(record);
            if (has_quotes)
              line += std::count(record.begin(), record.end(), '\n');
          }
        share.n_rows = table.n_rows();
      }

      ShareRows share;

    private:
      template <typename... Parts>
      [[noreturn]] void
      fail(const Parts &...parts) const
      {
        throw ExcBadInput(text(filename, ", line ", line, ": ", parts...));
      }

      std::string_view
      content_of(const std::size_t column) const
      {
        return column < fields.size() ? field_content(fields[column]) : std::string_view();
      }

      /// The finite number in a column, if there is one.
      std::optional<double>
      value_of(const std::size_t column) const
      {
        if (column >= fields.size())
          return {};

        // Nearly all fields end here.
        using Mark                   = TableLayout::Mark;
        const std::string_view field = fields[column];
        if (double value = 0; layout.point == Mark::decimal)
          if (const auto [stop, error] =
                std::from_chars(field.data(), field.data() + field.size(), value);
              error == std::errc() && stop == field.data() + field.size() && std::isfinite(value))
            return value;

        const auto number = spelled_number(field_content(field));
        if (!number || !std::isfinite(number->value))
          return {};
        const Mark mark = number->mark == ',' ? layout.comma : layout.point;
        if (!number->is_ambiguous || mark == Mark::decimal)
          return number->value;
        if (mark == Mark::unclear)
          fail(in_quotes(field_content(field)),
               " in column ",
               column + 1,
               " may mean ",
               number->value,
               " or ",
               std::round(1000 * number->value),
               ". Save the table with one decimal mark and without thousands separators.");
        return std::round(1000 * number->value);
      }

      void
      check_width() const
      {
        if (layout.separator == ' ' && fields.size() < layout.n_fields)
          fail("this row has ",
               fields.size(),
               " values where the others have ",
               layout.n_fields,
               ", and blanks do not show which is missing. Write NaN in its place.");
        if (layout.separator == ',' && layout.n_fields > 0 && fields.size() > layout.n_fields &&
            to_number(fields[layout.n_fields]))
          fail("this row has ",
               fields.size(),
               " fields, but the header has ",
               layout.n_fields,
               ". If numbers contain commas, separate the columns by semicolons; "
               "otherwise complete the header.");
      }

      void
      read_record(const std::string_view record)
      {
        if (!record.empty() && !is_digit(record[0]) && is_comment_line(record))
          return;
        split_fields(record, layout.separator, fields);
        const std::size_t n_before = table.values.size();
        for (const std::size_t column : layout.columns)
          if (const auto value = value_of(column))
            table.values.push_back(*value);

        if (table.values.size() < n_before + table.n_columns)
          {
            table.values.resize(n_before);
            pass_over(record);
            return;
          }
        check_width();
        if (share.ends_in_gap)
          table.block_starts.push_back(n_before / table.n_columns);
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

        const auto is_missing = [&](const std::size_t column) {
          return is_missing_value(content_of(column));
        };
        const std::size_t n_missing =
          std::count_if(layout.columns.begin(), layout.columns.end(), is_missing);
        for (const std::size_t column : layout.columns)
          if (const std::string_view content = content_of(column);
              !is_missing(column) && !value_of(column))
            {
              // Words beside empty cells are a remark, unless the row has another separator.
              const bool is_remark =
                n_missing > 0 && !spelled_number(content) &&
                (content.find_first_of("0123456789") == std::string_view::npos ||
                 (!is_digit(content[0]) && content[0] != '-' && content[0] != '.'));
              if (!is_remark)
                fail(in_quotes(content),
                     " in column ",
                     column + 1,
                     " is not a finite number. "
                     "Correct it, write NaN for a missing value, or start the line with #.");
            }

        // MATLAB separates the loops of an outline by a row of NaN.
        share.ends_in_gap = share.ends_in_gap || n_missing == layout.columns.size();
        if (share.n_skipped++ == 0)
          share.first_skipped_line = line;
      }

      const std::string            &filename;
      const TableLayout            &layout;
      Table                        &table;
      std::uint64_t                 line = 0;
      std::vector<std::string_view> fields;
    };

    /// Carries a gap over from the ranks before, and counts the skipped rows of all.
    void
    join_shares(const std::vector<ShareRows> &shares,
                const unsigned int            rank,
                const std::string            &filename,
                Table                        &table)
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
                  ExcBadInput(text(filename,
                                   " has no row with a number in each chosen column. "
                                   "Choose other columns; empty ones count too.")));
      table.n_skipped = all.n_skipped;
      if (all.n_skipped > 0)
        table.notes.push_back(text(filename,
                                   ": skipped ",
                                   all.n_skipped,
                                   all.n_skipped == 1 ? " row with a missing value, in line " :
                                                        " rows with missing values, first in line ",
                                   all.first_skipped_line,
                                   "."));
    }
  } // namespace

  Table
  read_table(const std::string              &filename,
             const std::vector<std::string> &columns,
             const MPI_Comm                  communicator)
  {
    const unsigned int rank    = MPI::this_mpi_process(communicator);
    const unsigned int n_ranks = MPI::n_mpi_processes(communicator);

    std::optional<TextFile> file;
    TableLayout             layout;
    std::string             lines;
    std::uint64_t           end = 0;
    ShareText               own;
    collectively(communicator, [&] {
      file.emplace(filename);
      layout = find_table_layout(*file, filename, columns);
      end    = file->size() * (rank + 1) / n_ranks;
      lines  = file->lines(file->size() * rank / n_ranks, end);
      own    = survey_share(lines, layout.separator);
    });

    // A record belongs to the rank on which it starts, even if a quoted field spans several lines.
    const std::vector<ShareText> texts      = gather_all(std::vector{own}, communicator);
    std::uint64_t                first_line = 1;
    bool                         is_open    = false;
    for (unsigned int r = 0; r < rank; ++r)
      {
        first_line += texts[r].n_lines;
        is_open = texts[r].ends_open[is_open ? 1 : 0];
      }

    Table table;
    table.n_columns = columns.size();
    table.notes     = layout.notes;
    RowReader reader(filename, layout, table);
    collectively(communicator, [&] {
      const bool is_cut = own.ends_open[is_open ? 1 : 0] &&
                          !append_until_quote_closes(*file, end, layout.separator, lines);
      table.values.reserve(std::min(own.n_lines * table.n_columns, std::uint64_t(lines.size())));
      reader.read(lines, first_line, is_open, is_cut);
    });
    join_shares(gather_all(std::vector{reader.share}, communicator), rank, filename, table);
    return table;
  }
} // namespace MacroFE::internal
