#include <support/files.h>

#include "input/parameter_file.h"

using namespace MacroFE::Program;
using testing::ElementsAre;
using testing::Pair;

class ParameterFiles : public testing::Test
{
protected:
  std::vector<Variant>
  read(const std::string              &bytes,
       const std::vector<std::string> &overrides = {},
       const std::string              &name      = "a.prm") const
  {
    return read_parameter_file(declared, folder.write(name, bytes), overrides);
  }

  /// Each variant's values, joined by blanks.
  std::vector<std::string>
  runs(const std::vector<std::string> &overrides) const
  {
    std::vector<std::string> lines;
    for (const Variant &variant : read_parameter_file(declared, "", overrides))
      {
        std::string &line = lines.emplace_back();
        for (const auto &setting : variant.settings)
          line.append(line.empty() ? "" : " ").append(setting.value);
      }
    return lines;
  }

  std::string
  printed(const dealii::ParameterHandler::OutputStyle style) const
  {
    dealii::ParameterHandler handler;
    declare_parameters(declared, handler);
    handler.parse_input_from_string(
      "set Problem = fit\nset Elements = S1, clough-tocher\nsubsection Mesh\nset Vertex triangle "
      "scale = 0.25\nset Trim = false\nend");
    std::ostringstream out;
    handler.print_parameters(out, style);
    return out.str();
  }

  void
  expect_usual_settings(const std::string &bytes, const std::string &name = "a.prm") const
  {
    const std::vector<Variant> variants = read(bytes, {}, name);
    ASSERT_EQ(variants.size(), 1U);
    std::map<std::string, std::string> values;
    for (const auto &setting : variants[0].settings)
      values[setting.path] = setting.value;
    EXPECT_THAT(values,
                testing::IsSupersetOf({Pair("Problem", "fit"),
                                       Pair("Elements", "S1, clough-tocher"),
                                       Pair("Mesh/Vertex triangle scale", "0.25"),
                                       Pair("Mesh/Trim", "false")}))
      << bytes;
  }

  const Declarations declared = {
    {"Problem", "poisson", Patterns::Selection("fit|poisson"), ""},
    {"Elements", "S3", Patterns::List(Patterns::Selection("S1|S3|clough-tocher"), 1), ""},
    {"Mesh/File", "", Patterns::FileName(), ""},
    {"Mesh/Cycles", "1", Patterns::Integer(1, 30), ""},
    {"Mesh/Vertex triangle scale", "1", Patterns::Double(0), ""},
    {"Mesh/Trim", "true", Patterns::Bool(), ""},
    {"Boundary conditions/Dirichlet", "", Patterns::Anything(), ""}};
  const ScratchFolder folder;
  const std::string   usual = "# A case\n"
                              "SET problem = Fit # a remark\n"
                              "set Elements = s1,\\\n   Clough-Tocher\n"
                              "Subsection  MESH\n"
                              "\tset\tvertex  Triangle scale=0.25\n"
                              "  set Trim = False\n"
                              "End\n";
};

TEST_F(ParameterFiles, AnyEncodingAndLetterCase)
{
  for (const std::string &form : saved_forms(usual))
    expect_usual_settings(form);
  EXPECT_EQ(read("set Mesh/File = \"a \\#1.msh\" # b\n")[0].settings[0].value, "a #1.msh");
}

TEST_F(ParameterFiles, AllThatDealIIWrites)
{
  using Handler = dealii::ParameterHandler;
  for (const auto style : {Handler::PRM,
                           Handler::ShortPRM,
                           Handler::JSON,
                           Handler::ShortJSON,
                           Handler::XML,
                           Handler::ShortXML})
    expect_usual_settings(printed(style));
}

TEST_F(ParameterFiles, JsonAndXmlByHand)
{
  expect_usual_settings(
    R"({"problem": {"value": "fit"}, "Elements": ["s1", "clough-tocher"], "Boundary conditions": {},
    "Mesh": {"Vertex triangle scale": 0.25, "Trim": false}})",
    "a.json");
  expect_usual_settings(
    R"(<?xml version="1.0"?><!-- a case --><ParameterHandler><Problem>fit</Problem>
    <Elements> S1, clough-tocher </Elements><Mesh><Vertex_20triangle_20scale>0.25
    </Vertex_20triangle_20scale><Trim><value>no</value></Trim></Mesh></ParameterHandler>)",
    "a.xml");
}

TEST_F(ParameterFiles, SettingsKnowWhereTheyComeFrom)
{
  folder.write("sub/b.prm", "include c.prm\n");
  const std::string inner = folder.write("sub/c.prm", "\nset File = m.msh\nset Cycles = 2\n");
  const auto        settings =
    read("subsection Mesh\ninclude sub/b.prm\ninclude sub/b.prm\nend\n", {"mesh / cycles = 3"})[0]
      .settings;
  ASSERT_EQ(settings.size(), 2U);
  EXPECT_EQ(settings[0].origin, inner + ", line 2");
  EXPECT_EQ(settings[0].directory, folder.path / "sub");
  EXPECT_EQ(settings[1].path, "Mesh/Cycles");
  EXPECT_EQ(settings[1].value, "3");
  EXPECT_EQ(settings[1].origin, "--set");
  EXPECT_EQ(settings[1].directory, std::filesystem::current_path());
}

TEST_F(ParameterFiles, Variants)
{
  EXPECT_THAT(runs({"Mesh/Cycles={1|2}", "Mesh/File=m{a | b|c}.msh"}),
              ElementsAre("1 ma.msh", "1 mb.msh", "1 mc.msh", "2 ma.msh", "2 mb.msh", "2 mc.msh"));
  EXPECT_THAT(runs({"Mesh/Cycles={{1|2}}", "Problem={{FIT|poisson}}"}),
              ElementsAre("1 fit", "2 poisson"));
  EXPECT_THAT(runs({"Mesh/File={{a|b|c|d}}", "Mesh/Cycles={1|2}{0|5}"}),
              ElementsAre("a 10", "b 15", "c 20", "d 25"));
  EXPECT_THAT(runs({"Mesh/File=x|y || {a||b|if(c|d,1,0)|}"}),
              ElementsAre("x|y || a||b", "x|y || if(c|d,1,0)", "x|y ||"));
  EXPECT_THAT(runs({"Mesh/Cycles={1|2}", "Mesh/Cycles=3"}), ElementsAre("3"));
  EXPECT_THAT(read(usual, {"Mesh/Cycles={1|2}"})[1].choices, ElementsAre(Pair("Mesh/Cycles", "2")));
}

TEST_F(ParameterFiles, WrittenValuesReadBack)
{
  const std::vector<std::string> odd = {"",
                                        "",
                                        "a|b",
                                        "a||b|",
                                        "run (1",
                                        "f(a|b)",
                                        "{#}",
                                        ")(",
                                        "a\\(b)",
                                        "\\|",
                                        "(a\\)",
                                        "a\tb",
                                        "a\\",
                                        "\\{",
                                        ""};
  EXPECT_EQ(read("set Mesh/File = d\\(1)\\|.msh")[0].settings[0].value, "d\\(1)\\|.msh");
  const auto variants = read("set Mesh/File = " + written_value(odd));
  ASSERT_EQ(variants.size(), odd.size());
  for (std::size_t k = 0; k < odd.size(); ++k)
    {
      EXPECT_EQ(variants[k].settings[0].value, odd[k]);
      EXPECT_EQ(read("set Mesh/File = " + written_value({odd[k]}))[0].settings[0].value, odd[k]);
    }
}

TEST_F(ParameterFiles, RefusalsOfNamesAndSyntax)
{
  EXPECT_ERROR(read("\nset Porblem = fit"),
               "a.prm, line 2: there is no parameter \"Porblem\". Did you mean \"Problem\"?");
  EXPECT_ERROR(read("set Cycles = 2"), "Did you mean \"Mesh/Cycles\"?");
  EXPECT_ERROR(read("subsection Boundary"), "Did you mean \"Boundary conditions\"?");
  EXPECT_ERROR(read("set Zeta = 2"), "Choose from \"Elements\", \"Problem\"");
  EXPECT_ERROR(read("{\"Mesh\": {\"Cycle\": 2}}"), "Did you mean \"Cycles\"?");
  EXPECT_ERROR(read("", {"Mesh/Cycles"}), "--set: \"Mesh/Cycles\" has no \"=\"");
  EXPECT_ERROR(read("Problem = fit"), "A line is \"set NAME = VALUE\"");
  EXPECT_ERROR(read("\nsubsection Mesh\n\n"), "line 2: the subsection \"Mesh\" is never closed");
  EXPECT_ERROR(read("end"), "closes no subsection");
  EXPECT_ERROR(read("{\n\"Problem\": fit}"), "line 2: this is not valid JSON");
  EXPECT_ERROR(read("<Problem>fit</Problem>"), "<ParameterHandler>");
  EXPECT_ERROR(read("{\"a\":" + std::string(100000, '[')), "more than 5000 brackets");
  EXPECT_ERROR(read(std::string(2 << 20, ' ')), "larger than 1 MB");
  EXPECT_ERROR(read("include none.prm"), "none.prm does not exist");
  folder.write("sub/b.prm", "include ../a.prm");
  EXPECT_ERROR(read("include sub/b.prm"), "includes itself");
}

TEST_F(ParameterFiles, RefusalsOfValues)
{
  EXPECT_ERROR(runs({"Problem=poison"}), "Problem cannot be \"poison\". Did you mean \"poisson\"?");
  EXPECT_ERROR(runs({"Elements=S1, clough tocher"}), "Did you mean \"clough-tocher\"?");
  EXPECT_ERROR(runs({"Elements="}), "a list of 1 or more items");
  EXPECT_ERROR(runs({"Mesh/Cycles={1|40}"}),
               "\"40\". It must be a whole number, at least 1, at most 30");
  EXPECT_ERROR(runs({"Mesh/Vertex triangle scale=0,5"}), "It must be a number, at least 0.");
  for (const std::string value : {"{a|b", "a}", "{a|{b}}", "{{a}"})
    EXPECT_ERROR(runs({"Mesh/File=" + value}), "unbalanced or nested braces");
  EXPECT_ERROR(runs({"Mesh/Cycles={1|2}", "Mesh/File={{a|b|c}}"}),
               "3 entries in {{...}}, but there are 2 runs");
  EXPECT_ERROR(runs({"Mesh/File=" + replaced(std::string(70, 'x'), "x", "{a|b}")}),
               "above the limit of 10000");
}
