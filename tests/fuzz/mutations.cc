#include "mutations.h"

#include <cstdlib>
#include <fstream>
#include <random>

// MPI keeps much until the program ends.
extern "C" const char *
__asan_default_options() // NOLINT(bugprone-reserved-identifier)
{
  return "detect_leaks=0:max_allocation_size_mb=1000";
}

std::string
sample_file(const std::string &path)
{
  std::ifstream in(MACROFE_SOURCE_DIR "/" + path, std::ios::binary);
  EXPECT_TRUE(in) << path;
  return {std::istreambuf_iterator<char>(in), {}};
}

void
try_mutations(const std::string &original, const std::function<void(const std::string &)> &read)
{
  // clang-format off
  const std::vector<std::string> insertions = {
    "0", "-1", "2", "7", "1000000000000", "2147483647", "-9223372036854775808", "1e308", "1e-320",
    "nan", "inf", " ", "\n", "\r", "\t", "\"", ",", ";", ".", "#", "\\", "{", "}", "|", "=", "/",
    "<", "[", "$", "(", ")", "?", ":", "^", "-", "&&", "x",
    "\xff\xfe", "\xff\xff\xff\x7f", std::string(4, '\0')};
  // clang-format on
  const auto setting = [](const char *name, const unsigned long usual) {
    const char *const requested = std::getenv(name);
    return requested != nullptr ? std::stoul(requested) : usual;
  };
  const auto n_copies = setting("MACROFE_MUTATIONS", 60);

  ASSERT_EQ(error_of([&] { read(original); }), "no error");
  std::mt19937 random(original.size() + 1000003 * setting("MACROFE_SEED", 0));
  for (unsigned int copy = 0; copy < n_copies; ++copy)
    {
      std::string bytes = original;
      for (auto n = 1 + random() % 3; n > 0 && !bytes.empty(); --n)
        {
          const std::size_t  place     = random() % bytes.size();
          const std::size_t  length    = 1 + random() % 20;
          const std::string &insertion = insertions[random() % insertions.size()];
          switch (random() % 9)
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
              case 6:
                bytes[place] = static_cast<char>(bytes[place] ^ (1 << random() % 8));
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
          EXPECT_THAT(error.message(), testing::HasSubstr("macrofe-"))
            << testing::PrintToString(bytes);
        }
      catch (const std::exception &error)
        {
          ADD_FAILURE() << error.what() << " for " << testing::PrintToString(bytes);
        }
    }
}
