#include <support/vector_widths.h>

#include "input/comparisons.h"
#include "input/expression.h"

#include <deal.II/lac/vector.h>

#include <random>

namespace
{
  const std::map<std::string, double> named_numbers = {{"pi", M_PI}, {"e2", -0.75}, {"x_0", 3}};

  /// With few brackets, so that precedence decides.
  std::string
  random_expression(std::mt19937 &random, const unsigned int depth)
  {
    const auto pick = [&random](const std::vector<std::string> &words) {
      return words[random() % words.size()];
    };
    std::string result;
    for (unsigned int k = 0, n = 1 + random() % 4; k < n; ++k)
      {
        result += k > 0 ? pick({"+", " - ", "*", "/", " ^"}) : "";
        result += pick({"", "", "", "-"});
        if (depth > 0 && random() % 3 == 0)
          result += pick({"",
                          "",
                          "sin",
                          "cos ",
                          "tan",
                          "asin",
                          "acos",
                          "atan",
                          "sinh",
                          "cosh",
                          "tanh",
                          "exp",
                          "log",
                          "ln",
                          "sqrt",
                          "abs"}) +
                    "(" + random_expression(random, depth - 1) + ")";
        else
          result += pick({"x", "y", "x", "y", "2", ".5", "1.25e-1", "1E+0", "pi", "e2", "x_0"});
      }
    return result;
  }
} // namespace

TEST(Expression, BytecodeAgreesWithMuParser)
{
  const std::vector<dealii::Point<2>> points = {
    {0.3, 0.9}, {0.7, 0.2}, {1.4, 0.6}, {-0.6, 1.1}, {0.5, -0.4}};
  for_each_vector_width([&] {
    std::mt19937 random(7);
    unsigned int n_finite = 0;
    for (unsigned int trial = 0; trial < 300; ++trial)
      {
        const std::string         words = random_expression(random, 2);
        dealii::FunctionParser<2> parser;
        parser.initialize("x,y", words, named_numbers);
        const auto code = MacroFE::Program::Bytecode::compile(words, named_numbers);
        ASSERT_TRUE(code) << words;
        std::vector<double> values(points.size());
        code->evaluate(points.data(), points.size(), values.data());
        for (std::size_t k = 0; k < points.size(); ++k)
          if (const double expected = parser.value(points[k]); std::isfinite(expected))
            {
              EXPECT_NEAR(values[k], expected, 1e-10 * (1 + std::abs(expected))) << words;
              ++n_finite;
            }
          else
            {
              EXPECT_FALSE(std::isfinite(values[k])) << words;
            }
      }
    EXPECT_GT(n_finite, 750U);
  });
}

TEST(Expression, ComparisonsAgreeWithMuParserInBoxesOfAnySize)
{
  std::mt19937 random(11);
  const auto   draw = [&] { return static_cast<double>(random() % 2001) / 1000 - 1; };
  const auto   pick = [&](const std::vector<std::string> &words) {
    return words[random() % words.size()];
  };
  const std::function<std::string(unsigned int)> piecewise = [&](const unsigned int depth) {
    const auto part = [&] {
      return depth == 0 ? random_expression(random, 1) : piecewise(depth - 1);
    };
    const auto test = [&] {
      std::string words = random_expression(random, 0);
      words += pick({"<", " <= ", ">", ">="});
      return words + pick({"x", "-y", "0.3", "sin(y)", "abs(x)^2"});
    };
    // A is a part, and T a comparison.
    std::string words;
    for (const char c : pick({"(T)*(A)",
                              "(A) + (T) - (T)",
                              "if(T, A, A)",
                              "if(x, A, 0)",
                              "(T ? A : T ? A : A)",
                              "(T && T || T)",
                              "(y || T && T)",
                              "(T ? T ? 1 : A : 2)",
                              "min(A, A, x) * (T)",
                              "max(A, T)",
                              "0*x + (T)*sqrt(y)"}))
      words += c == 'A' ? part() : c == 'T' ? test() : std::string(1, c);
    return words;
  };

  unsigned int n_finite = 0;
  for (unsigned int trial = 0; trial < 400; ++trial)
    {
      const std::string         words = piecewise(trial % 2);
      dealii::FunctionParser<2> parser;
      parser.initialize("x,y", words, named_numbers);
      const auto code = MacroFE::Program::Bytecode::compile(words, named_numbers);
      ASSERT_TRUE(code) << words;
      for (const double size : {1., 0.1, 0.001})
        {
          const dealii::Point<2>        centre(draw() + 1e-4, draw() + 2e-5);
          std::vector<dealii::Point<2>> points(40);
          for (dealii::Point<2> &p : points)
            p = centre + size * dealii::Point<2>(draw(), draw());
          std::vector<double> values(points.size());
          code->evaluate(points.data(), points.size(), values.data());
          for (std::size_t k = 0; k < points.size(); ++k)
            if (const double expected = parser.value(points[k]); std::abs(expected) < 1e6)
              {
                ASSERT_NEAR(values[k], expected, 1e-7 * (1 + std::abs(expected)))
                  << words << " at " << points[k];
                ++n_finite;
              }
        }
    }
  EXPECT_GT(n_finite, 30000U);
}

TEST(Expression, LeavesAllElseToMuParser)
{
  for (const auto &[words, compiles, expected] :
       std::vector<std::tuple<std::string, bool, double>>{{"-x^2 + 2^3^2 / y", true, 124},
                                                          {"x < y ? 1 : 5", true, 1},
                                                          {"if(x == y, 1, 5)", false, 5},
                                                          {"x & 0.4", false, 0},
                                                          {"max(x, y) + int(2.6)", false, 7},
                                                          {"x * _e", false, 2 * M_E}})
    {
      MacroFE::Program::Expression expression;
      expression.initialize("x,y", words, named_numbers);
      EXPECT_EQ(expression.compile(named_numbers), compiles) << words;
      std::vector<double> values(2);
      expression.value_list({{1, 1}, {2, 4}}, values);
      EXPECT_DOUBLE_EQ(values[1], expected) << words;
      EXPECT_DOUBLE_EQ(expression.value({2, 4}), expected) << words;
    }
}

TEST(Expression, GivesEachComponentOfAMapItsOwnCode)
{
  for (const std::string second : {"x * y", "rint(x * y)"})
    {
      MacroFE::Program::Expression map(2);
      map.initialize("x,y", "x + 2*y; " + second, named_numbers);
      EXPECT_EQ(map.compile(named_numbers), second == "x * y");
      std::vector<dealii::Vector<double>> values(2, dealii::Vector<double>(2));
      map.vector_value_list({{1, 1}, {2, 4}}, values);
      EXPECT_THAT(values[1], testing::ElementsAre(10, 8));
      EXPECT_EQ(map.value({2, 4}, 1), 8);
    }
}

TEST(Expression, ASumIsSplitWhereItsTermsEnd)
{
  using MacroFE::Program::summands_of;
  using testing::ElementsAre;
  EXPECT_THAT(summands_of("-2e-3*(x<1-y) + e-x^-2*-y -1.E+2"),
              ElementsAre("-2e-3*(x<1-y) ", "0+ e", "0-x^-2*-y ", "0-1.E+2"));
  EXPECT_THAT(summands_of("x + y < 1 ? 2 : 3 + x"), ElementsAre("x + y < 1 ? 2 : 3 + x"));
}
