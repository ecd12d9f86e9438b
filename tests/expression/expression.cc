#include <support/errors.h>
#include <support/vector_widths.h>

#include "expression/derivatives.h"
#include <macrofe/base/jumps.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/lac/vector.h>

#include <random>

namespace
{
  const std::map<std::string, double> named_numbers = {{"pi", M_PI}, {"e2", -0.75}, {"x_0", 3}};

  MacroFE::Expression
  parsed(const std::string &words)
  {
    std::map<std::string, MacroFE::Expression> names(named_numbers.begin(), named_numbers.end());
    names.insert({{"x", MacroFE::Expression::position(0)},
                  {"y", MacroFE::Expression::position(1)},
                  {"u", MacroFE::Expression::field(0)}});
    return MacroFE::Expression::parse(words, names);
  }

  double
  value_at(const MacroFE::Expression &e, const dealii::Point<2> &p)
  {
    return MacroFE::function_of({e})->value(p);
  }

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

TEST(Expression, AgreesWithMuParser)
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
        const auto          code = MacroFE::function_of({parsed(words)});
        std::vector<double> values(points.size());
        code->value_list(points, values);
        for (std::size_t k = 0; k < points.size(); ++k)
          if (const double expected = parser.value(points[k]); std::isfinite(expected))
            {
              EXPECT_NEAR(values[k], expected, 1e-10 * (1 + std::abs(expected))) << words;
              ++n_finite;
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
  // A product with zero is zero here, and NaN in muParser, so the parts must be finite.
  std::string parts;
  const auto  finite = [&](const unsigned int depth) {
    std::string words = random_expression(random, depth);
    parts += " + abs(" + words + ")";
    return words;
  };
  const std::function<std::string(unsigned int)> piecewise = [&](const unsigned int depth) {
    const auto part = [&] { return depth == 0 ? finite(1) : piecewise(depth - 1); };
    const auto test = [&] {
      std::string words = finite(0);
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
  for (unsigned int trial = 0; trial < 1500; ++trial)
    {
      parts                           = "sqrt(y)";
      const std::string         words = piecewise(trial % 2);
      dealii::FunctionParser<2> all;
      all.initialize("x,y", parts, named_numbers);
      dealii::FunctionParser<2> parser;
      parser.initialize("x,y", words, named_numbers);
      const auto code = MacroFE::function_of({parsed(words)});
      for (const double size : {1., 0.1, 0.001})
        {
          const dealii::Point<2>        centre(draw() + 1e-4, draw() + 2e-5);
          std::vector<dealii::Point<2>> points(40);
          for (dealii::Point<2> &p : points)
            p = centre + size * dealii::Point<2>(draw(), draw());
          std::vector<double> values(points.size());
          code->value_list(points, values);
          for (std::size_t k = 0; k < points.size(); ++k)
            if (const double expected = parser.value(points[k]);
                std::abs(expected) < 1e6 && std::isfinite(all.value(points[k])))
              {
                ASSERT_NEAR(values[k], expected, 1e-7 * (1 + std::abs(expected)))
                  << words << " at " << points[k];
                ++n_finite;
              }
        }
    }
  EXPECT_GT(n_finite, 30000U);
}

TEST(Expression, HasAllOfMuParsersFunctionsAndOperators)
{
  for (const std::string words : {"-x^2 + 2^3^2 / y - 2^-x^2*y",
                                  "if(x == y, 1, 5) + (x != y) + (x < y == 1)",
                                  "(x & 0.4) + 2*(x | 0.4) + 4*(x && 0.4)",
                                  "int(2.5*x) + rint(-1.25*x) + floor(x/3) + ceil(y) + sign(x - y)",
                                  "x * _e + +y - 5.",
                                  "sum(x, y, 1) * avg(x, y) + pow(y, x) + atan2(x, y)",
                                  "cot(x) + csc(y) + sec(x) + erfc(x) + log2(y) + log10(y)",
                                  "asinh(x) + acosh(1 + y) + atanh(y/5)"})
    for (const dealii::Point<2> &p : {dealii::Point<2>(1, 1), {2, 4}, {-0.3, 0.7}})
      {
        dealii::FunctionParser<2> parser;
        parser.initialize("x,y", words, named_numbers);
        EXPECT_NEAR(value_at(parsed(words), p), parser.value(p), 1e-12) << words << " at " << p;
      }

  std::vector<dealii::Vector<double>> values(2, dealii::Vector<double>(2));
  MacroFE::function_of({parsed("x + 2*y"), parsed("x*y")})
    ->vector_value_list({{1, 1}, {2, 4}}, values);
  EXPECT_THAT(values[1], testing::ElementsAre(10, 8));
}

TEST(Expression, DerivativesAgreeWithDifferencesForwardsAndBackwards)
{
  using namespace MacroFE::internal;
  std::mt19937 random(5);
  unsigned int n_smooth = 0;
  for (unsigned int trial = 0; trial < 400; ++trial)
    {
      const std::vector<std::string> others = {"atan2(x, y)*erf(x) + erfc(x*y)",
                                               "asinh(x) + acosh(1 + y) + atanh(x*y)",
                                               "min(x, y)^y*max(x*x, y) + log2(x)*log10(y)",
                                               "if(x > y, sqrt(x - y), x*y)"};
      const std::string words     = trial < 40 ? others[trial % 4] : random_expression(random, 2);
      const MacroFE::Expression e = parsed(words);
      const dealii::Point<2>    p(0.1 + static_cast<double>(random() % 800) / 1000,
                               0.1003 + static_cast<double>(random() % 800) / 1000);
      Gradient                  backwards = gradient_of(e, Variable::position);
      for (const unsigned int axis : {0, 1})
        {
          const auto difference = [&](const double h) {
            const auto step = h * dealii::Point<2>::unit_vector(axis);
            return (value_at(e, p + step) - value_at(e, p + -step)) / (2 * h);
          };
          const double expected = difference(1e-6);
          const double size     = 1 + std::abs(expected) + std::abs(value_at(e, p));
          if (!(std::abs(expected - difference(1e-5)) < 1e-7 * size) || !std::isfinite(size))
            continue;
          ++n_smooth;
          EXPECT_NEAR(value_at(axis == 0 ? dx(e) : dy(e), p), expected, 1e-6 * size) << words;
          EXPECT_NEAR(value_at(backwards[{Variable::position, axis}], p), expected, 1e-6 * size)
            << words;
        }
    }
  EXPECT_GT(n_smooth, 400U);
}

TEST(Expression, ASumOfJumpsIsSplitIntoItsTerms)
{
  const auto function =
    MacroFE::function_of({parsed("x - 2*(x < 1 - y) + sign(y)*(x < 1 - y) + x/abs(x)")});
  const auto &jumps = dynamic_cast<const MacroFE::HasJumps &>(*function);
  EXPECT_EQ(jumps.level_sets.size(), 3U);
  std::vector<double> values;
  for (const auto &term : jumps.summands)
    values.push_back(term->value({0.2, -0.3}));
  EXPECT_THAT(values, testing::UnorderedElementsAre(-2, -1, 1));
}

TEST(Expression, MistakesAreNamedWithTheirPlace)
{
  EXPECT_ERROR(parsed("1 + x_1"), "unknown name \"x_1\" at character 5. Did you mean \"x_0\"?");
  EXPECT_ERROR(parsed("2*sinn(x)"), "unknown function \"sinn\" at character 3. Did you mean");
  EXPECT_ERROR(parsed("u_z"), "unknown name \"u_z\"");
  EXPECT_ERROR(parsed("e2_x"), "unknown name \"e2_x\"");
  EXPECT_ERROR(parsed("2 x"), "operator at character 3; write a product with *");
  EXPECT_ERROR(parsed("(x + 1"), "lacks ')' at character 7");
  EXPECT_ERROR(parsed("x + 1)"), "not open at character 6");
  EXPECT_ERROR(parsed("x**2"), "write a power with ^");
  EXPECT_ERROR(parsed("1 + atan2(x)"), "at character 5. atan2() takes 2 arguments, not 1");
  EXPECT_ERROR(parsed("test(test(u))"), "no test function");
  EXPECT_ERROR(parsed(std::string(1001, '(')), "more than 1000 brackets");
  EXPECT_ERROR(MacroFE::function_of({parsed("u_x")}), "position alone");

  std::string longest = "x";
  while (longest.size() < 19998)
    longest += "+x";
  EXPECT_EQ(value_at(dx(parsed(longest)), {1, 2}), 10000);
}
