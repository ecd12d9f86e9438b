#include <support/files.h>

#include <cstdlib>
#include <fstream>
#include <random>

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

void
try_mutations(const std::string &original, const std::function<void(const std::string &)> &read)
{
  // clang-format off
  const std::vector<std::string> insertions = {
    "0", "-1", "2", "7", "1000000000000", "2147483647", "-9223372036854775808", "1e308", "1e-320",
    "nan", "inf", " ", "\n", "\r", "\t", "\"", ",", ";", ".", "#", "\\", "{", "}", "|", "=", "/",
    "<", "[", "$", "\xff\xfe", "\xff\xff\xff\x7f", std::string(4, '\0')};
  // clang-format on
  const char *const  requested = std::getenv("MACROFE_MUTATIONS");
  const unsigned int n_copies  = requested != nullptr ? std::stoul(requested) : 200;

  std::mt19937 random(original.size());
  for (unsigned int copy = 0; copy < n_copies; ++copy)
    {
      std::string bytes = original;
      for (auto n = 1 + random() % 3; n > 0 && !bytes.empty(); --n)
        {
          const std::size_t  place     = random() % bytes.size();
          const std::size_t  length    = 1 + random() % 20;
          const std::string &insertion = insertions[random() % insertions.size()];
          switch (random() % 8)
            {
              case 0:
                bytes.resize(place);
                break;
              case 1:
                bytes.erase(place, length);
                break;
              case 2:
                bytes.insert(place, bytes.substr(random() % bytes.size(), 3 * length));
                break;
              case 3:
                bytes[place] = static_cast<char>(random());
                break;
              case 4:
                bytes.insert(place, insertion);
                break;
              case 5:
                bytes.replace(place, 1, insertion);
                break;
              default:
                bytes.replace(place, insertion.size(), insertion);
            }
        }
      try
        {
          read(bytes);
        }
      catch (const MacroFE::ExcBadInput &error)
        {
          EXPECT_THAT(error.message(), testing::HasSubstr("macrofe-")) << "It must name the file.";
        }
      catch (const std::exception &error)
        {
          ADD_FAILURE() << error.what() << " for " << testing::PrintToString(bytes);
        }
    }
}
