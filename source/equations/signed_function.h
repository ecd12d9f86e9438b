#pragma once

#include "base/functions.h"
#include "expression/function.h"

#include <macrofe/base/jumps.h>

namespace MacroFE::internal
{
  /// A user's coefficient that throws where it has the wrong sign.
  class SignedFunction : public dealii::Function<2>, public HasJumps, public FunctionWrapper
  {
  public:
    /// As an expression, which is 1 for a null @p function. Messages call it @p role.
    static Expression
    checked(const dealii::Function<2> *function, const char *role, const bool may_vanish)
    {
      if (function == nullptr)
        return 1.;
      if (const Expression plain = given(function, role);
          plain->op == Op::number && plain->number > 0)
        return plain;
      return make({Op::variable,
                   {},
                   0,
                   {Variable::function},
                   nullptr,
                   std::make_shared<SignedFunction>(*function, role, may_vanish),
                   role});
    }

    /// The same for one of either sign, which throws where its size reaches a @p bound.
    static Expression
    bounded(const dealii::Function<2> *function, const char *role, const double bound)
    {
      if (function == nullptr)
        return 1.;
      const auto own = std::make_shared<SignedFunction>(*function, role, true);
      own->bound     = bound;
      return make({Op::variable, {}, 0, {Variable::function}, nullptr, own, role});
    }

    /// The same for a formula of the position.
    static Expression
    bounded(const Expression &formula, const char *role)
    {
      const auto function = function_of({formula});
      const auto own      = std::make_shared<SignedFunction>(*function, role, true);
      own->bound          = 1;
      own->kept           = function;
      return make({Op::variable, {}, 0, {Variable::function}, nullptr, own, role});
    }

    SignedFunction(const dealii::Function<2> &function, const char *role, const bool may_vanish)
      : FunctionWrapper{function}
      , sampler(function, role)
      , role(role)
      , may_vanish(may_vanish)
    {
      if (const auto *jumps = dynamic_cast<const HasJumps *>(&function))
        level_sets = jumps->level_sets;
    }

    double
    value(const Point &p, unsigned int /*component*/) const override
    {
      return wrapped.value(p);
    }

    /// The points of a rule come in a list. Those of differences, which may lie just outside the
    /// domain, come one by one.
    void
    value_list(const std::vector<Point> &points,
               std::vector<double>      &values,
               unsigned int /*component*/) const override
    {
      sampler.values(points, values);
      for (std::size_t q = 0; q < points.size(); ++q)
        AssertThrow(bound ? std::abs(values[q]) < *bound :
                            values[q] > 0 || (may_vanish && values[q] == 0),
                    ExcBadInput(text("The {} is {} at {}. Correct it.",
                                     role,
                                     bound      ? "not between -1 and 1" :
                                     may_vanish ? "negative" :
                                                  "not positive",
                                     points[q])));
    }

    /// Zero makes a Sampler take differences.
    Offset
    gradient(const Point & /*p*/, unsigned int /*component*/) const override
    {
      return {};
    }

  private:
    std::shared_ptr<const dealii::Function<2>> kept;
    Sampler                                    sampler;
    const char                                *role;
    bool                                       may_vanish;
    std::optional<double>                      bound;
  };
} // namespace MacroFE::internal
