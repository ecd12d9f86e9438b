// Tape::within(): interval arithmetic. Rounding keeps the order of numbers, so bounds that are
// worked out by the same operations hold for the rounded values too.
#include "expression/tape.h"

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// NaN stands for no knowledge, and fails every test.
    struct Bounds
    {
      static Bounds
      round(const std::initializer_list<double> values)
      {
        if (std::any_of(values.begin(), values.end(), [](const double v) { return std::isnan(v); }))
          return {};
        return {std::min(values), std::max(values)};
      }

      static Bounds
      of_truth(const bool surely, const bool surely_not)
      {
        return {surely ? 1. : 0., surely_not ? 0. : 1.};
      }

      bool
      is(const double number) const
      {
        return low == number && high == number;
      }

      bool
      lacks_zero() const
      {
        return low > 0 || high < 0;
      }

      double low = NAN, high = NAN;
    };

    template <typename Function>
    Bounds
    bounds_of(const Function &function, const Elementary::Shape shape, const Bounds &a)
    {
      using Shape = Elementary::Shape;
      if (shape == Shape::wave)
        return std::isfinite(a.high - a.low) ? Bounds{-1, 1} : Bounds();
      const auto ends = Bounds::round({function(a.low), function(a.high), 0 * (a.high - a.low)});
      if (shape == Shape::other || std::isnan(ends.low))
        return {};
      return Bounds::round({function(a.low),
                            function(a.high),
                            function(shape == Shape::even && !a.lacks_zero() ? 0 : a.low)});
    }

    Bounds
    bounds_of(const Op op, const Bounds &a, const Bounds &b)
    {
      switch (op)
        {
          case Op::less:
            return Bounds::of_truth(a.high < b.low, a.low >= b.high);
          case Op::less_equal:
            return Bounds::of_truth(a.high <= b.low, a.low > b.high);
          case Op::equal:
            return Bounds::of_truth(false, a.high < b.low || a.low > b.high);
          case Op::both:
            return Bounds::of_truth(a.lacks_zero() && b.lacks_zero(), a.is(0) || b.is(0));
          case Op::either:
            return Bounds::of_truth(a.lacks_zero() || b.lacks_zero(), a.is(0) && b.is(0));
          default:
            break;
        }

      // The others are monotone in each operand.
      Bounds result;
      if (std::isfinite(a.high - a.low) && std::isfinite(b.high - b.low) && op != Op::atan2 &&
          (op != Op::divide || b.lacks_zero()) && (op != Op::power || a.low > 0))
        with_operation(op, [&](const auto &f) {
          result = Bounds::round({1. * f(a.low, b.low),
                                  1. * f(a.low, b.high),
                                  1. * f(a.high, b.low),
                                  1. * f(a.high, b.high)});
        });
      return result;
    }

    /// The operand that is the result all over the box, if there is one.
    std::optional<unsigned int>
    deciding_operand(const Node &node, const Bounds &a, const Bounds &b)
    {
      if (node.op == Op::choice && (a.is(0) || a.lacks_zero()))
        return a.is(0) ? 2 : 1;
      const bool   is_logic = node.op == Op::both || node.op == Op::either;
      const double neutral  = node.op == Op::multiply || node.op == Op::both ? 1 : 0;
      for (const unsigned int k : {0, 1})
        if ((node.op == Op::add || node.op == Op::multiply || (node.op == Op::subtract && k == 0) ||
             (is_logic && node.operands[k]->is_truth())) &&
            (k == 0 ? b : a).is(neutral))
          return k;
      return {};
    }
  } // namespace

  Tape
  Tape::within(const dealii::BoundingBox<2> &box) const
  {
    Tape result;
    result.steps = steps;
    std::vector<Bounds>       bounds(steps.size());
    std::vector<unsigned int> stand_in(steps.size());
    std::iota(stand_in.begin(), stand_in.end(), 0);
    for (unsigned int s = 0; s < steps.size(); ++s)
      {
        Step &step = result.steps[s];
        for (unsigned int &operand : step.operands)
          operand = stand_in[operand];
        const Node  *node = step.node;
        const Bounds a    = bounds[step.operands[0]];
        const Bounds b    = bounds[step.operands[1]];
        const Bounds c    = bounds[step.operands[2]];
        if (node == nullptr)
          bounds[s] = {step.number, step.number};
        else if (node->is_leaf_of(Variable::position))
          bounds[s] = {box.lower_bound(node->variable.index),
                       box.upper_bound(node->variable.index)};
        else if (node->op == Op::variable)
          continue;
        else if (const auto k = deciding_operand(*node, a, b))
          stand_in[s] = step.operands[*k];
        else if (node->op == Op::elementary)
          bounds[s] = bounds_of(node->elementary->value, node->elementary->shape, a);
        else if (node->op == Op::multiply && step.operands[0] == step.operands[1])
          bounds[s] = bounds_of([](const double v) { return v * v; }, Elementary::Shape::even, a);
        else
          bounds[s] = node->op == Op::choice ? Bounds::round({b.low, b.high, c.low, c.high}) :
                                               bounds_of(node->op, a, b);
        if (bounds[s].is(bounds[s].low))
          step = {nullptr, bounds[s].low, {}};
      }
    for (const unsigned int s : output_steps)
      result.output_steps.push_back(stand_in[s]);
    result.allocate();
    return result;
  }
} // namespace MacroFE::internal
