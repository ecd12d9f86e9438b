#pragma once

#include "expression/node.h"

// Symbolic differentiation.
namespace MacroFE::internal
{
  /// The number and the rest whose product is @p e.
  std::pair<double, Expression>
  split_factor(const Expression &e);

  /// A sum and a product that gather numbers in front, so that multiples of one formula are seen
  /// to be such. The product is Op::chain.
  Expression
  plus(const Expression &a, const Expression &b);

  Expression
  times(const Expression &a, const Expression &b);

  using Gradient = std::map<Variable, Expression>;

  /// The partial derivatives by all variables of one @p kind, but those that are zero. Together
  /// they cost a few times as much as @p e.
  Gradient
  gradient_of(const Expression &e, Variable::Kind kind);

  /// The derivative in the direction (@p along[0], @p along[1]).
  inline Expression
  derivative_along(const std::array<Expression, 2> &along, const Expression &e)
  {
    return plus(times(along[0], dx(e)), times(along[1], dy(e)));
  }
} // namespace MacroFE::internal
