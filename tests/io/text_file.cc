#include <support/files.h>

#include "io/text/text_file.h"
#include <macrofe/io/words.h>

using namespace MacroFE::internal;

TEST(TextFiles, AnyCutIntoRangesGivesEachLineOnce)
{
  const ScratchFolder folder;
  const std::string   clean = "first\n\n\nb\nthe last\n";
  for (const std::string &form : saved_forms(clean))
    {
      TextFile file(folder.write("a.txt", form));
      for (std::uint64_t cut = 0; cut <= file.size(); ++cut)
        ASSERT_EQ(file.lines(0, cut) + file.lines(cut, file.size()), clean)
          << testing::PrintToString(form) << " cut at " << cut;
    }
}

TEST(TextFiles, DecodeToUtf8)
{
  const ScratchFolder folder;
  const auto          decoded = [&](const std::string &bytes) {
    return TextFile(folder.write("a.txt", bytes)).lines();
  };
  EXPECT_EQ(decoded("H\xf6he \x80\nH\xc3\xb6he\n"), "Höhe €\nHöhe\n");
  EXPECT_EQ(decoded(std::string("\xff\xfe\xf6\0\x3d\xd8\x00\xde", 8)), "ö\U0001f600\n");
  EXPECT_EQ(decoded("\u22121\u00a02"), "-1 2\n");
  EXPECT_EQ(decoded(""), "");
}

TEST(TextFiles, RefuseWhatIsNotText)
{
  const ScratchFolder folder;
  EXPECT_ERROR(TextFile((folder.path / "none").string()), "none does not exist");
  EXPECT_ERROR(TextFile(folder.path.string()), "is a folder");
  EXPECT_ERROR(TextFile(folder.write("a.xlsx", "PK\3\4....")), "Save the sheet as CSV");
  EXPECT_ERROR(TextFile(folder.write("a.gz", "\x1f\x8b....")), "is compressed");
}

TEST(Words, NumbersOfCAndFortran)
{
  EXPECT_EQ(to_number("+.5"), 0.5);
  EXPECT_EQ(to_number("1.0D-3"), 1e-3);
  EXPECT_EQ(to_number("-1.5-100"), -1.5e-100);
  EXPECT_EQ(to_number("1e-999"), 0.0);
  for (const char *word : {"", "+", "+-1", "1d", "1e", "2024-100", "1.5m", "0x10", "1e2d3"})
    EXPECT_FALSE(to_number(word)) << word;
}
