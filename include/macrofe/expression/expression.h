#pragma once

#include <macrofe/dofs/boundary_conditions.h>

#include <deal.II/base/function.h>

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

namespace MacroFE
{
  namespace internal
  {
    struct Node;
  }

  /// A formula in the position, the fields of an Equation and their derivatives. It is kept as a
  /// graph, which macrofe differentiates and evaluates. Copies are cheap, and share that graph.
  /// @code
  /// const Expression u    = equation.add_field("u");
  /// const Expression area = sqrt(1 + dx(u) * dx(u) + dy(u) * dy(u));
  /// @endcode
  class Expression
  {
  public:
    /// A number.
    Expression(double value = 0);

    /// @cond
    explicit Expression(std::shared_ptr<const internal::Node> node)
      : node(std::move(node))
    {
    }

    const internal::Node *
    operator->() const
    {
      return node.get();
    }
    /// @endcond

    /// @name Copies. A move copies too, so that its source stays usable.
    /// @{
    Expression(const Expression &) = default;
    Expression &
    operator=(const Expression &) = default;
    ~Expression()                 = default;
    /// @}

    /// @name Arithmetic, and the functions of doc/equations.md. A comparison is 1 or 0.
    /// @{
#define MACROFE_UNARY(name)                                                                        \
  friend Expression name(const Expression &a)                                                      \
  {                                                                                                \
    return call(#name, {a});                                                                       \
  }
#define MACROFE_BINARY(function, name)                                                             \
  friend Expression function(const Expression &a, const Expression &b)                             \
  {                                                                                                \
    return call(name, {a, b});                                                                     \
  }
    // clang-format off
    MACROFE_BINARY(operator+, "+") MACROFE_BINARY(operator-, "-")
    MACROFE_BINARY(operator*, "*") MACROFE_BINARY(operator/, "/")
    MACROFE_BINARY(operator<, "<") MACROFE_BINARY(operator<=, "<=")
    MACROFE_BINARY(operator>, ">") MACROFE_BINARY(operator>=, ">=")
    MACROFE_BINARY(pow, "pow") MACROFE_BINARY(atan2, "atan2")
    MACROFE_BINARY(min, "min") MACROFE_BINARY(max, "max")
    MACROFE_UNARY(sqrt) MACROFE_UNARY(exp) MACROFE_UNARY(log) MACROFE_UNARY(abs)
    MACROFE_UNARY(sin) MACROFE_UNARY(cos) MACROFE_UNARY(tan)
    MACROFE_UNARY(asin) MACROFE_UNARY(acos) MACROFE_UNARY(atan)
    MACROFE_UNARY(sinh) MACROFE_UNARY(cosh) MACROFE_UNARY(tanh)
    MACROFE_UNARY(erf) MACROFE_UNARY(erfc)
#undef MACROFE_UNARY
#undef MACROFE_BINARY

    friend Expression operator-(const Expression &a) { return -1. * a; }
    Expression &operator+=(const Expression &b) { return *this = *this + b; }
    Expression &operator-=(const Expression &b) { return *this = *this - b; }
    Expression &operator*=(const Expression &b) { return *this = *this * b; }
    // clang-format on
    /// @}

    /// Any function or operator that parse() knows, by its name: `call("if", {c, a, b})`.
    static Expression
    call(const std::string &name, const std::vector<Expression> &arguments);

    /// The real coordinate along an @p axis: 0 for x, and 1 for y.
    static Expression
    position(unsigned int axis);

    /// That component of the outward unit normal, on a side.
    static Expression
    normal(unsigned int axis);

    /// A factor that rises from 0 to 1 over the load steps.
    static Expression
    load();

    /// It is 0 in a static solution.
    static Expression
    time();

    /// A component of the solution, as Equation::add_field() gives it.
    static Expression
    field(unsigned int component);

    /// Reads @p words in the notation of parameter files. It knows `pi` and the @p names; those
    /// that are no plain numbers take the suffixes of derivatives, as in `u_xy`. `in(steel)`
    /// stands for the name `in steel`.
    /// @throws ExcBadInput with the place of the mistake.
    static Expression
    parse(const std::string &words, const std::map<std::string, Expression> &names);

  private:
    std::shared_ptr<const internal::Node> node;
  };

  /// The derivative by x.
  Expression
  dx(const Expression &e);

  /// The derivative by y.
  Expression
  dy(const Expression &e);

  /// The derivative in time, in which a coefficient() counts as constant. A static solution has
  /// none; in modes, it brings the mass.
  Expression
  time_derivative(const Expression &e);

  /// The variation of @p e. For a field that is its test function.
  Expression
  test(const Expression &e);

  /// The components of whose test functions a weak @p form has the values.
  std::set<unsigned int>
  tested_fields(const Expression &form);

  /// One component of a `Function<2>` of the real position. A named function must outlive the
  /// result; a temporary is kept. If it is HasJumps, cells are cut along those.
  Expression
  coefficient(const internal::FunctionHandle &function, unsigned int component = 0);

  /// The inverse of that, with a component for each expression. They may have no field. The
  /// function is HasJumps.
  std::shared_ptr<const dealii::Function<2>>
  function_of(const std::vector<Expression> &components);
} // namespace MacroFE
