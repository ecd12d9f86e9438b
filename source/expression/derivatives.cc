#include "expression/derivatives.h"

#include <macrofe/base/errors.h>

#include <unordered_map>

namespace MacroFE::internal
{
  namespace
  {
    /// The derivative of @p e by its operand @p k.
    Expression
    partial(const Expression &e, const std::size_t k)
    {
      const Expression &a = e->operands.front();
      const Expression &b = e->operands.back();
      switch (e->op)
        {
          case Op::elementary:
            return e->elementary->derivative != nullptr ? e->elementary->derivative(a, e) : 0.;
          case Op::add:
            return 1.;
          case Op::subtract:
            return k == 0 ? 1. : -1.;
          case Op::multiply:
          case Op::chain:
            return k == 0 ? b : a;
          case Op::divide:
            return k == 0 ? 1 / b : -(e / b);
          case Op::power:
            return k == 0 ? times(b, pow(a, b - 1)) : times(e, log(a));
          case Op::atan2:
            return (k == 0 ? b : -a) / (a * a + b * b);
          case Op::min:
            return k == 0 ? a <= b : b < a;
          case Op::max:
            return k == 0 ? a >= b : b > a;
          case Op::choice:
            return k == 0 ? 0. : make({Op::choice, {a, k == 1 ? 1. : 0., k == 1 ? 0. : 1.}});
          default:
            return 0.;
        }
    }

    /// The chain rule, given the derivative of each leaf of these @p kinds.
    Expression
    derivation(const Expression                              &e,
               const unsigned int                             kinds,
               const std::function<Expression(const Node &)> &of_leaf)
    {
      std::unordered_map<const Node *, Expression> derivatives;
      for (const Expression &part : nodes_below({e}, kinds))
        {
          Expression sum = part->op == Op::variable ? of_leaf(*part.operator->()) : 0.;
          for (std::size_t k = 0; k < part->operands.size(); ++k)
            if (const Expression &operand = part->operands[k]; operand->has(kinds))
              if (const Expression &inner = derivatives.at(operand.operator->()); !inner->is(0))
                sum = plus(sum, times(partial(part, k), inner));
          derivatives.emplace(part.operator->(), sum);
        }
      return e->has(kinds) ? derivatives.at(e.operator->()) : 0.;
    }

    /// The normal counts as constant, as it is on a straight side.
    Expression
    derivative_in_space(const Expression &e, const unsigned int axis)
    {
      return derivation(
        e, Variable::position | Variable::function | any_field | Variable::test, [axis](Node node) {
          if (node.variable.kind == Variable::position)
            return Expression(node.variable.index == axis ? 1 : 0);
          ++(axis == 0 ? node.variable.n_x : node.variable.n_y);
          return make(std::move(node));
        });
    }
  } // namespace

  std::pair<double, Expression>
  split_factor(const Expression &e)
  {
    double     factor = 1;
    Expression rest   = e;
    while (rest->op == Op::multiply || rest->op == Op::divide)
      {
        const Expression a = rest->operands[0];
        const Expression b = rest->operands[1];
        if (b->op == Op::number)
          factor = rest->op == Op::divide ? factor / b->number : factor * b->number;
        else if (a->op == Op::number && rest->op == Op::multiply)
          factor *= a->number;
        else
          break;
        rest = b->op == Op::number ? a : b;
      }
    if (rest->op == Op::number)
      return {factor * rest->number, 1.};
    return {factor, rest};
  }

  Expression
  plus(const Expression &a, const Expression &b)
  {
    if (a->is(0) || b->is(0))
      return a->is(0) ? b : a;
    const auto [p, first]  = split_factor(a);
    const auto [q, second] = split_factor(b);
    return are_same(first, second) ? (p + q) * first : a + b;
  }

  Expression
  times(const Expression &a, const Expression &b)
  {
    if (a->is(0) || b->is(0))
      return 0.;
    const auto [p, first]  = split_factor(a);
    const auto [q, second] = split_factor(b);
    return (p * q) * make({Op::chain, {first, second}});
  }

  Gradient
  gradient_of(const Expression &e, const Variable::Kind kind)
  {
    // Each node passes the derivative of the whole by it on to its operands.
    const std::vector<Expression>                order = nodes_below({e}, kind);
    std::unordered_map<const Node *, Expression> outer = {{e.operator->(), 1.}};
    Gradient                                     result;
    for (auto part = order.rbegin(); part != order.rend(); ++part)
      {
        const Expression own = outer[part->operator->()];
        if ((*part)->op == Op::variable && !own->is(0))
          result.emplace((*part)->variable, own);
        for (std::size_t k = 0; k < (*part)->operands.size() && !own->is(0); ++k)
          if (const Expression &operand = (*part)->operands[k]; operand->has(kind))
            {
              Expression &sum = outer[operand.operator->()];
              sum             = plus(sum, times(own, partial(*part, k)));
            }
      }
    return result;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  Expression
  dx(const Expression &e)
  {
    return internal::derivative_in_space(e, 0);
  }

  Expression
  dy(const Expression &e)
  {
    return internal::derivative_in_space(e, 1);
  }

  Expression
  time_derivative(const Expression &e)
  {
    using internal::Variable;
    return internal::derivation(
      e, Variable::field | Variable::parameter, [](const internal::Node &node) {
        Variable v = node.variable;
        if (v.kind == Variable::parameter)
          return Expression(v.index == internal::Parameter::time ? 1 : 0);
        ++v.n_t;
        return internal::leaf(v);
      });
  }

  Expression
  test(const Expression &e)
  {
    using internal::Variable;
    AssertThrow(!e->has(Variable::test | internal::moves),
                ExcBadInput("test() takes no test function and no derivative in time."));
    return internal::derivation(e, Variable::field, [](const internal::Node &node) {
      Variable v = node.variable;
      v.kind     = Variable::test;
      return internal::leaf(v);
    });
  }
} // namespace MacroFE
