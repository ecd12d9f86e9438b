#include "io/drawings/formats.h"
#include "io/text/text_file.h"

#include <macrofe/io/table.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A file shows its format within so many bytes.
    constexpr std::size_t drawing_head = 4096;

    Drawing
    read_point_table(const std::string &filename)
    {
      const DataTable table = read_points(filename, MPI_COMM_SELF, "side");
      Drawing         drawing{{{}}, table.notes};
      for (std::size_t row = 0; row < table.n_rows(); ++row)
        {
          if (std::binary_search(table.block_starts.begin(), table.block_starts.end(), row))
            drawing.loops.emplace_back();
          drawing.loops.back().push_back(
            {{table.values[row * table.n_columns], table.values[row * table.n_columns + 1]},
             0,
             table.labels.empty() ? "" : table.labels[row]});
        }
      return drawing;
    }

    /// A keyword, and then its two parentheses. A table may have that word in a name or a comment.
    bool
    has_wkt(const std::string &head)
    {
      for (const char *keyword : {"polygon", "linestring"})
        for (std::size_t k = head.find(keyword); k != std::string::npos;
             k             = head.find(keyword, k + 1))
          if (const std::size_t open = head.find_first_not_of(" \nzm", k + std::strlen(keyword));
              open < head.size() && head[open] == '(' &&
              head.rfind('#', k) + 1 <= head.rfind('\n', k) + 1 &&
              head.find_first_not_of(" \n", open + 1) ==
                head.find_first_of("(+-.0123456789", open + 1))
            return true;
      return false;
    }

    /// Pairs of lines, of which the first is a whole number and the second a word.
    bool
    is_dxf(std::string_view head)
    {
      while (!head.empty())
        {
          const auto             code  = to_integer(trimmed(take_until(head, '\n')));
          const std::string_view value = trimmed(take_until(head, '\n'));
          if (code != 999)
            return code == 0 && value == "section";
        }
      return false;
    }
  } // namespace
} // namespace MacroFE::internal

MacroFE::Drawing
MacroFE::read_drawing(const std::string &filename)
{
  using namespace internal;
  TextFile          file(filename);
  const std::string start = file.bytes(0, std::min<std::uint64_t>(file.size(), 32));
  AssertThrow(!begins_with(start, "AutoCAD Binary DXF") &&
                !(begins_with(start, "AC10") && start.find('\0') != std::string::npos),
              ExcBadInput(filename + " is a binary drawing. Save it as ASCII DXF."));
  std::string head = file.lines(0, drawing_head).substr(0, drawing_head);
  for (char &c : head)
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;

  const auto read = begins_with(trimmed(head), "{") ? read_geojson :
                    is_dxf(head)                    ? read_dxf :
                    has_wkt(head)                   ? read_wkt :
                                                      nullptr;
  if (read == nullptr)
    return read_point_table(filename);
  Drawing drawing = read(filename, file.lines());
  AssertThrow(!drawing.loops.empty(),
              ExcBadInput(filename + " has no closed loop. Export the domain as a polygon."));
  return drawing;
}
