// Interval arithmetic. Rounding keeps the order of numbers, so bounds that are
// worked out by the same operations hold for the rounded values too.
#include "expression/tape.h"

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    template <typename Function>
    Bounds
    bounds_of(const Function &function, const Elementary::Shape shape, const Bounds &a)
    {
      using Shape = Elementary::Shape;
      if (shape == Shape::wave)
        {
          // No slope exceeds 1.
          const double middle = function((a.low + a.high) / 2);
          const double reach  = 0.501 * (a.high - a.low) + 1e-15 * (1 + std::abs(a.low));
          return std::isfinite(reach) ?
                   Bounds{std::max(middle - reach, -1.), std::min(middle + reach, 1.)} :
                   Bounds();
        }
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

  std::vector<Bounds>
  Tape::bound_steps(const dealii::BoundingBox<2> &box,
                    const LeafBounds             &of_leaf,
                    std::vector<Step>            &simpler,
                    std::vector<unsigned int>    &results) const
  {
    simpler = steps;
    std::vector<Bounds>       bounds(steps.size());
    std::vector<unsigned int> stand_in(steps.size());
    std::iota(stand_in.begin(), stand_in.end(), 0);
    for (unsigned int s = 0; s < steps.size(); ++s)
      {
        Step &step = simpler[s];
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
          bounds[s] = of_leaf ? of_leaf(*node) : Bounds();
        else if (const auto k = deciding_operand(*node, a, b))
          stand_in[s] = step.operands[*k];
        else if (node->op == Op::elementary)
          bounds[s] = bounds_of(node->elementary->value, node->elementary->shape, a);
        else if ((node->op == Op::multiply || node->op == Op::chain) &&
                 step.operands[0] == step.operands[1])
          bounds[s] = bounds_of([](const double v) { return v * v; }, Elementary::Shape::even, a);
        else
          bounds[s] = node->op == Op::choice ? Bounds::round({b.low, b.high, c.low, c.high}) :
                                               bounds_of(node->op, a, b);
        if (bounds[s].is(bounds[s].low))
          step = {nullptr, bounds[s].low, {}};
      }
    for (const unsigned int s : output_steps)
      results.push_back(stand_in[s]);
    return bounds;
  }

  Bounds
  Tape::bounds(const dealii::BoundingBox<2> &box, const LeafBounds &of_leaf) const
  {
    std::vector<Step>         simpler;
    std::vector<unsigned int> results;
    const std::vector<Bounds> all = bound_steps(box, of_leaf, simpler, results);
    return all[results[0]];
  }

  Tape
  Tape::within(const dealii::BoundingBox<2> &box) const
  {
    Tape result;
    bound_steps(box, {}, result.steps, result.output_steps);
    result.allocate();
    return result;
  }
} // namespace MacroFE::internal
