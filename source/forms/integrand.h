#pragma once

#include "expression/derivatives.h"

#include <macrofe/forms/equation.h>

namespace MacroFE::internal
{
  /// A weak form at one point, by the derivatives of the test functions and of the fields.
  struct Integrand
  {
    using Matrix = std::map<std::pair<Variable, Variable>, Expression>;

    Integrand() = default;

    /// With any derivatives in time as variables of their own.
    explicit Integrand(const PlaceTerms &terms);

    /// Adds a @p form that is linear in the test functions, with its derivatives.
    void
    add(const Expression &form);

    bool
    empty() const
    {
      return residual.empty() && matrix.empty();
    }

    /// With change(entry) for each entry.
    Integrand
    transformed(const std::function<Expression(const Expression &)> &change) const;

    /// With the matrix of a stage in time, in which the derivatives in time change with their
    /// fields, by powers of Parameter::rate.
    Integrand
    staged() const;

    /// Zero if there is none.
    Expression
    entry(const Variable &test, const Variable &field) const;

    /// Whether the formulas show it. If not, it may still be.
    bool
    is_symmetric() const;

    /// Whether Parameter::eigenvalue is in it.
    bool
    has_eigenvalue() const;

    /// Those of the residual, and then those of the matrix.
    std::vector<Expression>
    entries() const;

    /// The factor of each test function's derivative.
    Gradient residual;

    /// The derivatives of those by the fields'.
    Matrix matrix;
  };

  /// Adds to an entry of a sparse array, and leaves no zero in it.
  template <typename Key>
  void
  add_entry(std::map<Key, Expression> &entries, const Key &key, const Expression &term)
  {
    if (Expression &sum = entries[key]; (sum = plus(sum, term))->is(0))
      entries.erase(key);
  }

  inline Variable
  as_kind(const Variable::Kind kind, Variable v)
  {
    v.kind = kind;
    return v;
  }

  /// @p e with a number for one Parameter.
  inline Expression
  with_parameter(const Expression &e, const unsigned int index, const double value)
  {
    return substituted(e, Variable::parameter, [=](const Variable &v) {
      return v.index == index ? Expression(value) : leaf(v);
    });
  }

  /// @p e without motion.
  inline Expression
  at_rest(const Expression &e)
  {
    return !e->has(moves) ? e : substituted(e, Variable::field, [](const Variable &v) {
      return v.n_t > 0 ? Expression() : leaf(v);
    });
  }
} // namespace MacroFE::internal
