#include <support/files.h>

#include "base/communication.h"
#include <macrofe/io/table.h>

using namespace MacroFE::internal;
using testing::ElementsAre;
using testing::HasSubstr;

class ParallelTables : public testing::Test
{
protected:
  /// Reads on all ranks, and joins the shares.
  MacroFE::DataTable
  read(const std::string &bytes, const std::vector<std::string> &columns = {"1", "2", "3"}) const
  {
    std::string file = folder.write("t.csv", bytes);
    broadcast(file, 0, MPI_COMM_WORLD);
    MacroFE::DataTable  table = MacroFE::read_table(file, columns, MPI_COMM_WORLD);
    const std::uint64_t first = sum_below(table.n_rows(), MPI_COMM_WORLD);
    for (std::size_t &start : table.block_starts)
      start += first;
    table.values       = gather_all(table.values, MPI_COMM_WORLD);
    table.block_starts = gather_all(table.block_starts, MPI_COMM_WORLD);
    return table;
  }

  void
  expect_usual_values(const std::string              &bytes,
                      const std::vector<std::string> &columns = {"1", "2", "3"}) const
  {
    MacroFE::DataTable table;
    EXPECT_EQ(error_of([&] { table = read(bytes, columns); }), "no error") << bytes;
    EXPECT_THAT(table.values, ElementsAre(0.5, 1234.5, -3, 2, 0.001, 4.25, 7, 8.125, 9)) << bytes;
    EXPECT_THAT(table.notes, testing::Each(testing::Not(testing::HasSubstr("missing value"))))
      << bytes;
  }

  const ScratchFolder folder;
  const std::string   rows = "0.5,1234.5,-3\n2,0.001,4.25\n7,8.125,9\n";
};

TEST_F(ParallelTables, AFirstRowWithATypoIsRefusedLikeAnyOther)
{
  for (const std::string heading : {"", "x,y\n", "Site 7\n# x,y\n", "x,y\nm,m\n"})
    for (const std::string row :
         {"0,O", "O,0", "O,O", "l.5,2", "q,0", "0,zero", "1x,2", "0..5,1", "0;0", "0 0"})
      EXPECT_ERROR(read(heading + row + "\n1,0\n1,1\n0,1\n", {"1", "2"}),
                   text("line {}:", 1 + std::count(heading.begin(), heading.end(), '\n')));
  EXPECT_ERROR(read("x y\nzero 0\nq 1\n1 0\n1 1\n", {"x", "y"}), "line 2:");
  EXPECT_THAT(read("Survey 2024\n1 0\n1 1\n", {"1", "2"}).notes, ElementsAre(HasSubstr("title")));
  for (const std::string heading : {"x,y,2024\n", "A survey\nx,y,2024\n", "x,y,z\nm,m,1\n"})
    EXPECT_THAT(read(heading + rows).notes, testing::IsEmpty());
}

TEST_F(ParallelTables, PointsGoByTheirNamesWhereverTheyStand)
{
  for (const std::string bytes : {"id,x,y\n7,1,2\n",
                                  "y,x\n2,1\n",
                                  "# LAT LON depth\n2 1 7\n",
                                  "latitude;name;Longitude (deg)\n2;a;1\n",
                                  "lat,lon,x [m],y [m]\n8,9,1,2\n",
                                  "east,north\n1,2\n",
                                  "1,2\n"})
    {
      const MacroFE::DataTable table =
        MacroFE::read_points(folder.write("p.csv", bytes), MPI_COMM_SELF);
      EXPECT_THAT(table.values, ElementsAre(1, 2)) << bytes;
      EXPECT_THAT(table.notes, testing::IsEmpty()) << bytes;
    }
}

TEST_F(ParallelTables, EverySeparatorHeadingAndEncoding)
{
  for (const std::string separator : {",", ", ", ",\t", ";", " ; ", "\t", "|", " ", "   "})
    for (const std::string heading :
         {"",
          "x,y,z\n",
          "# x,y,z\n",
          "Survey 2024\n\n% made by 3 people\n\"x\",\"y\",\"z\"\nm,m,m\n"})
      {
        const std::string table = replaced(heading + rows, ",", separator);
        expect_usual_values(table);
        if (!heading.empty())
          expect_usual_values(table, {"x", "Y", "3"});
        if (separator[0] != ',')
          expect_usual_values(replaced(table, ".", ","));
      }
  for (const std::string &form : saved_forms("x,y,z\n" + rows))
    expect_usual_values(form, {"x", "y", "z"});
}

TEST_F(ParallelTables, EverySpellingOfRows)
{
  for (const char *table : {"5.0D-01 1.2345d+03 -3.\n +2 1.0D-3 4.25 # checked\n7 8.125 9\n",
                            "\"0.5\",\"1,234.5\",\"-3\"\n2,0.001,4.25\n=\"7\",8.125,9\n",
                            "\"0,5\",\"1234,5\",-3\n2,\"0,001\",\"4,25\"\n7,\"8,125\",9\n",
                            "\"0,5\",1234.5,-3\n2,0.001,4.25\n7,8.125,9\n",
                            "sep=;\n0,5;1.234,5;-3;\n;;;\n2;0,001;4,25;\n7;8,125;9;\n",
                            "0,5\t1 234,5\t\u22123\n2\t0,001\t4,25\n7\t8,125\t9\n",
                            "0.5\t1234.5\t-3\n2\t\t0.001\t4.25\n7\t\t8.125\t\t9\n",
                            "0.5 1234.5\t-3\t0\n2 0.001\t4.25\t0\n7 8.125\t9\t0\n",
                            "3\n0.5 1234.5 -3\n2 0.001 4.25\n7 8.125 9\n",
                            "0.5,1234.5,-3,5\" pipe\n2,0.001,4.25,\"a, \"\"b\"\"\"\n7,8.125,9,\n",
                            "x,y,z\n0.5,1234.5,-3\n#a,b\nx,y,z\n2,0.001,4.25\n7,8.125,9\n\n"})
    expect_usual_values(table);
}

TEST_F(ParallelTables, ColumnsByName)
{
  expect_usual_values("H\xf6he;id;x (m);y [m]\n-3;A;0,5;1234,5\n4,25;B;2;0,001\n9;C;7;8,125\n",
                      {"x", "y [m]", "Höhe"});
  expect_usual_values("x (m) y (m) z (m)\n" + replaced(rows, ",", " "), {"x", "y", "z"});
  expect_usual_values(
    "\"x\" \"y\" \"z\"\n\"1\" 0.5 1234.5 -3\n\"2\" 2 0.001 4.25\n\"3\" 7 8.125 9\n",
    {"x", "y", "z"});
  expect_usual_values("x,2023,2024\n" + rows, {"x", "\"2023\"", "\"2024\""});
  EXPECT_THAT(read("id,x,y,z\n0,1,2,3\n").notes,
              ElementsAre(HasSubstr("\"id\", \"x\", \"y\" are used")));
  EXPECT_THAT(read("z,y,x\n1,2,3\n").notes, ElementsAre(HasSubstr("\"z\", \"y\", \"x\" are used")));
  EXPECT_THAT(read(",x,y,z\n0,1,2,3\n").values, ElementsAre(1, 2, 3));
  EXPECT_THAT(read(",x,y,z\n0,1,2,3\n", {"2", "3", "4"}).values, ElementsAre(1, 2, 3));
}

TEST_F(ParallelTables, QuotedLineBreaksMayCrossRanks)
{
  for (unsigned int n = 0; n < 12; ++n)
    {
      std::string remark = "\"a";
      for (unsigned int i = 0; i < n; ++i)
        remark += "\n1,2,3,4";
      remark += "\",";
      expect_usual_values("\"long\nremark\",x,y,z\nb,0.5,1234.5,-3\n" + remark +
                            "2,0.001,4.25\nc,7,8.125,9\n",
                          {"x", "y", "z"});
    }
}

TEST_F(ParallelTables, MissingValuesAreSkippedAloud)
{
  const MacroFE::DataTable table =
    read("x,y,z\n1,,3\n1,2,3\nNaN,2,3\n1,NA,3\n#N/A,2,3\n4,5,6\n1,2\n");
  EXPECT_THAT(table.values, ElementsAre(1, 2, 3, 4, 5, 6));
  EXPECT_THAT(table.notes,
              ElementsAre(HasSubstr("skipped 5 rows with missing values, first in line 2")));
  EXPECT_THAT(read("1\t2\t3\t4\n5\t\t7\t8\n").values, ElementsAre(1, 2, 3));
}

TEST_F(ParallelTables, EmptyLinesStartBlocks)
{
  for (unsigned int n = 1; n < 40; n += 3)
    {
      const std::string gap(n, '\n');
      EXPECT_THAT(
        read(MacroFE::Tools::text("x y\n{}0 0\n1 0\n{}2 2\n# c\n3 3\nNaN NaN\n4 4\n\n", gap, gap),
             {"1", "2"})
          .block_starts,
        ElementsAre(2, 4));
    }
}

TEST_F(ParallelTables, EachRankHoldsItsShareOfALongFile)
{
  std::string         bytes = "x,y,z\n";
  std::vector<double> expected;
  for (int i = 10000; i < 30000; ++i)
    {
      bytes += std::to_string(i) + ",0.5,-1\r\n";
      expected.insert(expected.end(), {static_cast<double>(i), 0.5, -1});
    }
  EXPECT_EQ(read(bytes).values, expected);

  const std::string file = folder.write("own.csv", bytes);
  EXPECT_EQ(MacroFE::read_table(file, {"x"}, MPI_COMM_SELF).n_rows(), 20000U);
  EXPECT_NEAR(MacroFE::read_table(file, {"x"}, MPI_COMM_WORLD).n_rows(),
              20000. / dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD),
              2);
  EXPECT_ERROR(read(bytes + "1,2,three\n"),
               "t.csv, line 20002: \"three\" in column 3 is not a finite number");
}

TEST_F(ParallelTables, Refusals)
{
  EXPECT_ERROR(read(""), "t.csv has no rows of numbers");
  EXPECT_ERROR(read("x,y,z\n"), "has no rows of numbers");
  EXPECT_ERROR(read(std::string("abc\0\1", 5)), "is not a text file");
  EXPECT_ERROR(read("1,2\n"), "has 2 columns, as in line 1, so there is no column 3");
  EXPECT_ERROR(read(rows, {"0", "1"}), "Columns are counted from 1");
  EXPECT_ERROR(read(",1,2,3\n"), "no row with a number in each chosen column");
  EXPECT_ERROR(read(rows, {"x", "y"}), "has no header");
  EXPECT_ERROR(read("x,y,depth\n" + rows, {"x", "dpeth"}), "Did you mean \"depth\"?");
  EXPECT_ERROR(read("x,y,y\n" + rows, {"x", "y"}), "several columns are called \"y\"");
  EXPECT_ERROR(read("point id x y\n1 2 3\n", {"x", "y"}), "4 names for 3 columns");
  EXPECT_ERROR(read("1,2,3x\n" + rows), "line 1: \"3x\" in column 3");
  EXPECT_ERROR(read(rows + "1,inf,3\n"), "line 4: \"inf\"");
  EXPECT_ERROR(read(rows + "1;2;3\n"), "line 4: \"1;2;3\"");
  EXPECT_ERROR(read(rows + "1,2,3,\"a\n" + rows), "line 4: a quote opens here");
  EXPECT_ERROR(read("x,y,z\n1,5,2,5,3,5\n"), "line 2: this row has 6 fields, but the header has 3");
  EXPECT_ERROR(read("1 2 3 4\n1 2 3 4\n1   3 4\n"), "line 3: this row has 3 values");
  EXPECT_ERROR(read("0,5;1;2\n1.234;1;2\n"),
               "line 2: \"1.234\" in column 1 may mean 1.234 or 1234");
  EXPECT_ERROR(read("500\t1\t2\n1,234\t1\t2\n"), "may mean 1.234 or 1234");
}

TEST_F(ParallelTables, DecimalsOfAnyLengthAreRoundedCorrectly)
{
  std::string         bytes;
  std::vector<double> expected;
  for (std::uint64_t k = 0; k < 3000; ++k)
    {
      std::string number = std::to_string(mix(1, k)).substr(0, 1 + k % 18);
      number.insert(1 + mix(2, k) % number.size(), ".");
      number.insert(0, k % 5 == 0 ? "-" : "");
      expected.push_back(std::stod(number));
      bytes += number + (k % 3 == 2 ? "\n" : ",");
    }
  EXPECT_EQ(read(bytes).values, expected);
}

TEST_F(ParallelTables, EachRowKnowsItsLine)
{
  std::string file = folder.write("t.csv", "x,y\n2,0\n3,0\n\n# remark\n6,0\n7,NaN\n\"8\",0\n9,0\n");
  broadcast(file, 0, MPI_COMM_WORLD);
  const MacroFE::DataTable table = MacroFE::read_table(file, {"x", "y"}, MPI_COMM_WORLD);
  EXPECT_EQ(dealii::Utilities::MPI::sum(table.n_rows(), MPI_COMM_WORLD), 5U);
  for (std::size_t row = 0; row < table.n_rows(); ++row)
    EXPECT_EQ(table.line_of(row), table.values[2 * row]);
}
