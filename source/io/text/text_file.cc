#include "io/text/text_file.h"
#include <macrofe/base/tools.h>
#include <macrofe/io/words.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>

namespace MacroFE::internal
{
  namespace
  {
    /// Code unit @p index of @p bytes; 0 beyond the end.
    char32_t
    code_unit(const std::string &bytes,
              const std::size_t  index,
              const unsigned int size,
              const bool         is_big_endian)
    {
      char32_t unit = 0;
      if ((index + 1) * size <= bytes.size())
        for (unsigned int i = 0; i < size; ++i)
          unit = unit << 8 | static_cast<unsigned char>(
                               bytes[index * size + (is_big_endian ? i : size - 1 - i)]);
      return unit;
    }

    void
    append_utf8(std::string &out, char32_t code)
    {
      if (code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
        code = 0xfffd;
      const unsigned int n_trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
      constexpr std::array<char32_t, 4> lead = {{0, 0xc0, 0xe0, 0xf0}};
      out += static_cast<char>(lead[n_trailing] | code >> (6 * n_trailing));
      for (unsigned int i = n_trailing; i-- > 0;)
        out += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
    }

    std::string
    from_wide(const std::string &bytes, const unsigned int size, const bool is_big_endian)
    {
      std::string out;
      out.reserve(bytes.size() / size + 1);
      for (std::size_t i = 0; i < bytes.size() / size; ++i)
        {
          char32_t code = code_unit(bytes, i, size, is_big_endian);
          if (code >> 10 == 0xd800 >> 10)
            if (const char32_t low = code_unit(bytes, i + 1, size, is_big_endian);
                low >> 10 == 0xdc00 >> 10)
              {
                code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
                ++i;
              }
          append_utf8(out, code);
        }
      return out;
    }

    /// The characters of @p line, if it is valid UTF-8.
    std::optional<std::u32string>
    from_utf8(const std::string_view line)
    {
      std::u32string codes;
      for (std::size_t i = 0; i < line.size();)
        {
          char32_t code = static_cast<unsigned char>(line[i++]);
          if (code >= 0x80)
            {
              if (code < 0xc2 || code > 0xf4)
                return {};
              const unsigned int n_trailing = code < 0xe0 ? 1 : code < 0xf0 ? 2 : 3;
              code &= 0x3fU >> n_trailing;
              for (unsigned int k = 0; k < n_trailing; ++k)
                {
                  if (i == line.size() || (line[i] & 0xc0) != 0x80)
                    return {};
                  code = code << 6 | (line[i++] & 0x3f);
                }
              if (code < 0x80)
                return {};
            }
          codes += code;
        }
      return codes;
    }

    std::u32string
    from_windows_1252(const std::string_view line)
    {
      // It differs from Latin-1 only in the bytes 0x80 to 0x9f.
      constexpr std::u32string_view block =
        U"\u20ac?\u201a\u0192\u201e\u2026\u2020\u2021\u02c6\u2030\u0160\u2039\u0152?\u017d?"
        U"?\u2018\u2019\u201c\u201d\u2022\u2013\u2014\u02dc\u2122\u0161\u203a\u0153?\u017e\u0178";
      std::u32string codes;
      for (const char c : line)
        {
          const char32_t code = static_cast<unsigned char>(c);
          codes += code >= 0x80 && code < 0xa0 ? block[code - 0x80] : code;
        }
      return codes;
    }

    bool
    is_ascii(const std::string_view bytes)
    {
      std::uint64_t bits = 0;
      std::size_t   i    = 0;
      for (std::uint64_t word = 0; i + sizeof(word) <= bytes.size(); i += sizeof(word))
        {
          std::memcpy(&word, bytes.data() + i, sizeof(word));
          bits |= word;
        }
      for (; i < bytes.size(); ++i)
        bits |= static_cast<unsigned char>(bytes[i]);
      return (bits & 0x8080808080808080) == 0;
    }

    /// Also replaces the look-alikes of blank and minus that word processors bring in.
    std::string
    to_plain_utf8(std::string_view lines)
    {
      std::string out;
      out.reserve(lines.size());
      while (!lines.empty())
        {
          const std::string_view line = take_until(lines, '\n');
          if (is_ascii(line))
            out += line;
          else
            {
              const std::optional<std::u32string> codes = from_utf8(line);
              for (const char32_t code : codes ? *codes : from_windows_1252(line))
                if (code == 0xa0 || code == 0x2009 || code == 0x202f)
                  out += ' ';
                else if (code == 0x2212)
                  out += '-';
                else if (code != 0xfeff && code != 0x200b)
                  append_utf8(out, code);
            }
          out += '\n';
        }
      return out;
    }

    /// CR CR LF is one line ending too: Windows makes it of a CR LF written in text mode.
    bool
    ends_line(const char32_t unit, const char32_t second, const char32_t third)
    {
      return unit == '\n' || (unit == '\r' && second != '\n' && (second != '\r' || third != '\n'));
    }

    void
    unify_line_endings(std::string &lines)
    {
      const auto at = [&](const std::size_t i) -> char32_t {
        return i < lines.size() ? static_cast<unsigned char>(lines[i]) : 0;
      };
      std::size_t length = std::min(lines.find('\r'), lines.size());
      for (std::size_t i = length; i < lines.size();)
        {
          if (ends_line('\r', at(i + 1), at(i + 2)))
            lines[length++] = '\n';
          const std::size_t stop = std::min(lines.find('\r', ++i), lines.size());
          std::memmove(lines.data() + length, lines.data() + i, stop - i);
          length += stop - i;
          i = stop;
        }
      lines.resize(length);

      // DOS ends a file with Ctrl-Z.
      if (!lines.empty() && lines.back() == '\x1a')
        lines.pop_back();
      if (!lines.empty() && lines.back() != '\n')
        lines += '\n';
    }
  } // namespace

  TextFile::TextFile(const std::string &filename)
    : filename(filename)
  {
    namespace fs = std::filesystem;
    std::error_code       error;
    const fs::file_status status = fs::status(filename, error);
    AssertThrow(status.type() != fs::file_type::not_found,
                ExcBadInput(text("The file {} does not exist. Check its path.", filename)));
    AssertThrow(
      error || fs::is_regular_file(status),
      ExcBadInput(text("{}{}. Name an ordinary file.",
                       filename,
                       fs::is_directory(status) ? " is a folder" : " is a pipe or device")));
    stream.open(filename, std::ios::binary);
    n_bytes = fs::file_size(filename, error);
    AssertThrow(stream && !error,
                ExcBadInput(text("Cannot open {}. Check its permissions.", filename)));

    const std::string start = bytes(0, 8);
    AssertThrow(
      !begins_with(start, "PK\3\4") && !begins_with(start, "\xd0\xcf\x11\xe0"),
      ExcBadInput(
        text("{} is a workbook or a zip archive. Save the sheet as CSV, or unpack the archive.",
             filename)));
    AssertThrow(!begins_with(start, "\x1f\x8b") && !begins_with(start, "\xfd\x37zXZ") &&
                  !begins_with(start, "\x28\xb5\x2f\xfd"),
                ExcBadInput(text("{} is compressed. Unpack it first.", filename)));

    // Wide text starts with a byte-order mark, or shows itself by the zeros in its first letters.
    for (const unsigned int size : {2, 4})
      for (const bool big : {false, true})
        {
          const char32_t first  = code_unit(start, 0, size, big);
          const char32_t second = code_unit(start, 1, size, big);
          if (first == 0xfeff || (first > 0 && first < 0x100 && second > 0 && second < 0x100))
            {
              unit_size     = size;
              is_big_endian = big;
            }
        }
  }

  std::string
  TextFile::bytes(std::uint64_t begin, std::uint64_t end)
  {
    end   = std::min(end, n_bytes);
    begin = std::min(begin, end);
    std::string result;
    result.reserve(end - begin + 1); // for a missing last line ending
    result.resize(end - begin);
    stream.seekg(static_cast<std::streamoff>(begin));
    stream.read(result.data(), static_cast<std::streamsize>(result.size()));
    AssertThrow(stream, ExcBadInput(text("Cannot read {}. Is it still being written?", filename)));
    return result;
  }

  std::uint64_t
  TextFile::line_start(const std::uint64_t position)
  {
    if (position == 0 || position >= n_bytes)
      return std::min(position, n_bytes);
    constexpr std::uint64_t n_units = 1024;
    for (std::uint64_t first = (position - 1) / unit_size; first * unit_size < n_bytes;
         first += n_units)
      {
        const std::string block = bytes(first * unit_size, (first + n_units + 2) * unit_size);
        const auto        at    = [&](const std::size_t i) {
          return code_unit(block, i, unit_size, is_big_endian);
        };
        for (std::size_t i = 0; i < n_units; ++i)
          if (ends_line(at(i), at(i + 1), at(i + 2)))
            return (first + i + 1) * unit_size;
      }
    return n_bytes;
  }

  std::string
  TextFile::lines(const std::uint64_t begin, const std::uint64_t end)
  {
    std::string result = bytes(line_start(begin), line_start(end));
    if (unit_size > 1)
      result = from_wide(result, unit_size, is_big_endian);
    unify_line_endings(result);
    if (!is_ascii(result))
      result = to_plain_utf8(result);
    return result;
  }
} // namespace MacroFE::internal

std::string
MacroFE::Tools::read_text(const std::string &filename)
{
  return internal::TextFile(filename).lines();
}
