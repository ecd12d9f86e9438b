#include <support/files.h>

#include <cstdlib>
#include <fstream>

ScratchFolder::ScratchFolder()
{
  std::string name = (std::filesystem::temp_directory_path() / "macrofe-XXXXXX").string();
  AssertThrow(mkdtemp(name.data()) != nullptr, MacroFE::Exception("Cannot create " + name));
  path = name;
}

ScratchFolder::~ScratchFolder()
{
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
}

std::string
ScratchFolder::write(const std::string &name, const std::string &bytes) const
{
  const std::filesystem::path file = path / name;
  std::filesystem::create_directories(file.parent_path());
  std::filesystem::remove(file);
  std::ofstream(file, std::ios::binary) << bytes;
  return file.string();
}

std::string
replaced(std::string text, const std::string &from, const std::string &to)
{
  EXPECT_THAT(text, testing::HasSubstr(from));
  for (std::size_t i = 0; (i = text.find(from, i)) != std::string::npos; i += to.size())
    text.replace(i, from.size(), to);
  return text;
}

std::vector<std::string>
saved_forms(const std::string &text)
{
  const std::string        windows = replaced(text, "\n", "\r\n");
  std::vector<std::string> forms   = {text,
                                      windows,
                                      windows + "\x1a",
                                      "\xef\xbb\xbf" + windows,
                                      replaced(text, "\n", "\r"),
                                      replaced(text, "\n", "\r\r\n"),
                                      text.substr(0, text.size() - 1)};
  for (const unsigned int size : {2, 4})
    for (const bool is_big_endian : {false, true})
      {
        std::string wide;
        for (const char32_t code : U"\ufeff" + std::u32string(windows.begin(), windows.end()))
          for (unsigned int i = 0; i < size; ++i)
            wide += static_cast<char>(code >> 8 * (is_big_endian ? size - 1 - i : i));
        forms.push_back(wide);
        forms.push_back(wide.substr(size));
      }
  return forms;
}
