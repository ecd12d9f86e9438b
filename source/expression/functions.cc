// The functions and operators of expressions. Names and meanings are those of muParser, with
// deal.II's additions.
#include "expression/node.h"

#include <macrofe/base/errors.h>
#include <macrofe/base/tools.h>
#include <macrofe/io/words.h>

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    using E     = const Expression &;
    using Shape = Elementary::Shape;

    constexpr double pi = dealii::numbers::PI;

    Expression
    whole_numbers(E a)
    {
      return sin(pi * a);
    }

    Expression
    halves(E a)
    {
      return cos(pi * a);
    }

    const std::vector<Elementary> &
    elementaries()
    {
      // clang-format off
      static const std::vector<Elementary> all = {
        {"sin",   ::sin,   Shape::wave,     [](E a, E) { return cos(a); }},
        {"cos",   ::cos,   Shape::wave,     [](E a, E) { return -sin(a); }},
        {"tan",   ::tan,   Shape::other,    [](E, E f) { return 1 + f * f; }},
        {"asin",  ::asin,  Shape::monotone, [](E a, E) { return 1 / sqrt(1 - a * a); }},
        {"acos",  ::acos,  Shape::monotone, [](E a, E) { return -1 / sqrt(1 - a * a); }},
        {"atan",  ::atan,  Shape::monotone, [](E a, E) { return 1 / (1 + a * a); }},
        {"sinh",  ::sinh,  Shape::monotone, [](E a, E) { return cosh(a); }},
        {"cosh",  ::cosh,  Shape::even,     [](E a, E) { return sinh(a); }},
        {"tanh",  ::tanh,  Shape::monotone, [](E, E f) { return 1 - f * f; }},
        {"asinh", ::asinh, Shape::monotone, [](E a, E) { return 1 / sqrt(a * a + 1); }},
        {"acosh", ::acosh, Shape::monotone, [](E a, E) { return 1 / sqrt(a * a - 1); }},
        {"atanh", ::atanh, Shape::monotone, [](E a, E) { return 1 / (1 - a * a); }},
        {"exp",   ::exp,   Shape::monotone, [](E, E f) { return f; }},
        {"log",   ::log,   Shape::monotone, [](E a, E) { return 1 / a; }},
        {"log2",  ::log2,  Shape::monotone, [](E a, E) { return M_LOG2E / a; }},
        {"log10", ::log10, Shape::monotone, [](E a, E) { return M_LOG10E / a; }},
        {"sqrt",  ::sqrt,  Shape::monotone, [](E, E f) { return 0.5 / f; }},
        {"erf",   ::erf,   Shape::monotone, [](E a, E) { return M_2_SQRTPI * exp(-a * a); }},
        {"erfc",  ::erfc,  Shape::monotone, [](E a, E) { return -M_2_SQRTPI * exp(-a * a); }},
        {"abs",   ::fabs,  Shape::even,     [](E a, E) { return Expression::call("sign", {a}); }},
        {"floor", ::floor, Shape::monotone, nullptr, whole_numbers},
        {"ceil",  ::ceil,  Shape::monotone, nullptr, whole_numbers},
        {"int",   ::round, Shape::monotone, nullptr, halves},
        {"rint", [](double a) { return std::floor(a + 0.5); }, Shape::monotone, nullptr, halves},
        {"sign", [](double a) { return a < 0 ? -1. : a > 0 ? 1. : 0.; }, Shape::monotone, nullptr,
         [](E a) { return a; }}};
      // clang-format on
      return all;
    }

    /// deal.II's `if`, `&` and `|` round their conditions.
    Expression
    rounded(E condition)
    {
      return condition->is_truth() ? condition : abs(condition) >= 0.5;
    }

    using Operands = std::vector<Expression>;

    struct Compound
    {
      /// Zero for one or more.
      std::size_t                                 n_arguments;
      std::function<Expression(const Operands &)> build;
    };

    const std::map<std::string, Compound> &
    compounds()
    {
      using A            = const Operands &;
      const auto node_of = [](const Op op, const std::size_t n = 2) {
        return Compound{n, [op](A a) { return make({op, a}); }};
      };
      const auto reduction = [](const Op op) {
        return Compound{0, [op](A a) {
                          return std::accumulate(a.begin() + 1, a.end(), a[0], [op](E p, E q) {
                            return make({op, {p, q}});
                          });
                        }};
      };
      // clang-format off
      static const std::map<std::string, Compound> all = {
        {"+", node_of(Op::add)},      {"-", node_of(Op::subtract)},
        {"*", node_of(Op::multiply)}, {"/", node_of(Op::divide)},
        {"^", node_of(Op::power)},    {"pow", node_of(Op::power)},
        {"<", node_of(Op::less)},     {"<=", node_of(Op::less_equal)},
        {"==", node_of(Op::equal)},   {"atan2", node_of(Op::atan2)},
        {"&&", node_of(Op::both)},    {"||", node_of(Op::either)},
        {"?", node_of(Op::choice, 3)},
        {"min", reduction(Op::min)},  {"max", reduction(Op::max)}, {"sum", reduction(Op::add)},
        {">",    {2, [](A a) { return a[1] < a[0]; }}},
        {">=",   {2, [](A a) { return a[1] <= a[0]; }}},
        {"!=",   {2, [](A a) { return make({Op::equal, {make({Op::equal, a}), 0.}}); }}},
        {"&",    {2, [](A a) { return make({Op::both, {rounded(a[0]), rounded(a[1])}}); }}},
        {"|",    {2, [](A a) { return make({Op::either, {rounded(a[0]), rounded(a[1])}}); }}},
        {"if",   {3, [](A a) { return make({Op::choice, {rounded(a[0]), a[1], a[2]}}); }}},
        {"avg",  {0, [](A a) { return Expression::call("sum", a) / static_cast<double>(a.size()); }}},
        {"ln",   {1, [](A a) { return log(a[0]); }}},
        {"cot",  {1, [](A a) { return 1 / tan(a[0]); }}},
        {"csc",  {1, [](A a) { return 1 / sin(a[0]); }}},
        {"sec",  {1, [](A a) { return 1 / cos(a[0]); }}},
        {"dx",   {1, [](A a) { return dx(a[0]); }}},
        {"dy",   {1, [](A a) { return dy(a[0]); }}},
        {"test", {1, [](A a) { return test(a[0]); }}}};
      // clang-format on
      return all;
    }
  } // namespace

  const Elementary *
  find_elementary(const std::string &name)
  {
    for (const Elementary &function : elementaries())
      if (name == function.name)
        return &function;
    return nullptr;
  }

  std::vector<std::string>
  function_names()
  {
    std::vector<std::string> names;
    for (const Elementary &function : elementaries())
      names.emplace_back(function.name);
    for (const auto &entry : compounds())
      if (std::isalpha(entry.first[0]) != 0)
        names.push_back(entry.first);
    return names;
  }
} // namespace MacroFE::internal

MacroFE::Expression
MacroFE::Expression::call(const std::string &name, const std::vector<Expression> &arguments)
{
  using namespace internal;
  const auto        compound   = compounds().find(name);
  const Elementary *elementary = compound == compounds().end() ? find_elementary(name) : nullptr;
  AssertThrow(compound != compounds().end() || elementary != nullptr,
              ExcBadInput("There is no function " + in_quotes(name) + "."));
  const std::size_t n = elementary != nullptr ? 1 : compound->second.n_arguments;
  AssertThrow(n == 0 ? !arguments.empty() : arguments.size() == n,
              ExcBadInput(text("{}() takes {} argument{}, not {}.",
                               name,
                               n == 0 ? "at least one" : std::to_string(n),
                               n > 1 ? "s" : "",
                               arguments.size())));
  return elementary != nullptr ? make({Op::elementary, arguments, 0, {}, elementary}) :
                                 compound->second.build(arguments);
}
