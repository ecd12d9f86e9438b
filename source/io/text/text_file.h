#pragma once

#include <cstdint>
#include <fstream>
#include <string>

namespace MacroFE::internal
{
  /// The one place where input files are opened and decoded.
  ///
  /// Text comes out as UTF-8 without byte-order marks, and every line ends in '\n'. A line that
  /// is not valid UTF-8 is taken as Windows-1252. No line's decoding depends on another line.
  class TextFile
  {
  public:
    /// Throws ExcBadInput if the file is missing, unreadable, compressed or a workbook.
    explicit TextFile(const std::string &filename);

    /// In bytes.
    std::uint64_t
    size() const
    {
      return n_bytes;
    }

    /// The lines whose first byte lies in [begin, end). Adjacent ranges share no line and miss
    /// none.
    std::string
    lines(std::uint64_t begin = 0, std::uint64_t end = UINT64_MAX);

    /// The bytes in [begin, end), as they are.
    std::string
    bytes(std::uint64_t begin, std::uint64_t end);

  private:
    /// The first start of a line at or after @p position.
    std::uint64_t
    line_start(std::uint64_t position);

    std::string   filename;
    std::ifstream stream;
    std::uint64_t n_bytes = 0;

    /// The bytes in a code unit: 2 for UTF-16, 4 for UTF-32, else 1.
    unsigned int unit_size     = 1;
    bool         is_big_endian = false;
  };
} // namespace MacroFE::internal
