#pragma once

#include <macrofe/base/tools.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace MacroFE::internal
{
  /// Reads the words and the binary numbers of a mesh file, and knows the place for messages.
  class Scanner
  {
  public:
    Scanner(std::string filename, std::string content, bool is_binary = false);

    /// Whether the file holds binary blocks, in which lines cannot be counted.
    const bool is_binary;

    /// Whether binary numbers have their highest byte first.
    bool is_big_endian = false;

    /// Whether '#' starts a comment, and only next_record() moves to another line.
    bool has_records = false;

    /// The current line, from 1; 0 in a binary file.
    std::uint64_t
    line() const;

    /// Throws ExcBadInput with the file, the place and a sentence, as text() makes it.
    template <typename... Parts>
    [[noreturn]] void
    fail(const Parts &...parts) const
    {
      throw ExcBadInput(place() + ": " + text(parts...));
    }

    /// Whether nothing but blanks follows.
    bool
    is_exhausted() const;

    /// Skips blanks and empty lines, and tells whether the file ends there.
    bool
    at_end();

    /// Skips blanks, and tells whether the line ends there.
    bool
    at_line_end();

    /// The next word, without taking it; empty at the end.
    std::string_view
    peek();

    /// The next word. Here and below, @p what names the expected item for a message.
    std::string_view
    word(const char *what);

    /// Takes the next word, which must be @p keyword in any letter case.
    void
    expect(const std::string &keyword);

    std::int64_t
    integer(const char *what);

    double
    number(const char *what);

    /// Takes the rest of the line, with its ending.
    std::string_view
    rest_of_line();

    /// Moves to the next line that holds more than a comment.
    void
    next_record();

    /// Moves on to the first line that starts with one of @p keywords, which are in lower case,
    /// and takes and returns that word. Returns nothing at the end of the file.
    std::string
    seek(std::initializer_list<std::string_view> keywords);

    /// Returns the @p claimed number of @p items, if the rest of the file can hold so many of
    /// at least @p n_bytes each. So no header can ask for more memory than its file justifies.
    std::size_t
    checked_count(std::int64_t claimed, const char *items, std::size_t n_bytes) const;

    template <typename Number>
    Number
    binary(const char *what)
    {
      if (content.size() - position < sizeof(Number))
        fail_at_end(what);
      std::array<char, sizeof(Number)> bytes;
      std::memcpy(bytes.data(), content.data() + position, sizeof(Number));
      position += sizeof(Number);
      if (is_big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
        std::reverse(bytes.begin(), bytes.end());
      Number value;
      std::memcpy(&value, bytes.data(), sizeof(Number));
      return value;
    }

  private:
    std::string
    place() const;

    [[noreturn]] void
    fail_at_end(const char *what) const;

    [[noreturn]] void
    fail_at_word(const char *what, std::string_view found) const;

    std::string   filename;
    std::string   content;
    std::size_t   position    = 0;
    std::uint64_t line_number = 1;
  };
} // namespace MacroFE::internal
