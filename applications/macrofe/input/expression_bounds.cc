// Bytecode::within(): interval arithmetic. Rounding keeps the order of numbers, so bounds that are
// worked out by the same operations hold for the rounded values too.
#include "input/expression.h"

namespace MacroFE::Program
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

    Bounds
    bounds_of(double (*function)(double), const Bounds &a)
    {
      using Function  = double (*)(double);
      const auto ends = Bounds::round({function(a.low), function(a.high)});
      if (function == Function{::fabs})
        return a.lacks_zero() ? ends : Bounds::round({0, ends.high});
      if (function == Function{::sin} || function == Function{::cos})
        return std::isnan(ends.low) ? ends : Bounds{-1, 1};
      // All others but these two are monotone.
      return function == Function{::tan} || function == Function{::cosh} ? Bounds() : ends;
    }

    Bounds
    bounds_of(const char kind, const Bounds &a, const Bounds &b)
    {
      const auto at_corners = [&](const auto &operation) {
        return std::isfinite(a.high - a.low) && std::isfinite(b.high - b.low) ?
                 Bounds::round({operation(a.low, b.low),
                                operation(a.low, b.high),
                                operation(a.high, b.low),
                                operation(a.high, b.high)}) :
                 Bounds();
      };
      switch (kind)
        {
          case '+':
            return at_corners(std::plus<>());
          case '-':
            return at_corners(std::minus<>());
          case '*':
            return at_corners(std::multiplies<>());
          case '/':
            return b.lacks_zero() ? at_corners(std::divides<>()) : Bounds();
          case 'm':
            return at_corners([](const double p, const double q) { return std::min(p, q); });
          case 'M':
            return at_corners([](const double p, const double q) { return std::max(p, q); });
          case '<':
            return Bounds::of_truth(a.high < b.low, a.low >= b.high);
          case 'l':
            return Bounds::of_truth(a.high <= b.low, a.low > b.high);
          case '>':
            return bounds_of('<', b, a);
          case 'g':
            return bounds_of('l', b, a);
          case '&':
            return Bounds::of_truth(a.lacks_zero() && b.lacks_zero(), a.is(0) || b.is(0));
          case '|':
            return Bounds::of_truth(a.lacks_zero() || b.lacks_zero(), a.is(0) && b.is(0));
          default:
            return a.low > 0 ?
                     at_corners([](const double p, const double q) { return std::pow(p, q); }) :
                     Bounds();
        }
    }
  } // namespace

  Bytecode
  Bytecode::within(const dealii::BoundingBox<2> &box) const
  {
    // Each value on the stack, with the first of the steps that give it.
    std::vector<std::pair<Bounds, std::ptrdiff_t>> stack;
    Bytecode                                       result;
    result.depth            = depth;
    std::vector<Step> &kept = result.steps;
    for (const Step &step : steps)
      {
        const std::size_t n_operands = step.n_operands();
        stack.emplace_back(Bounds(), kept.size());
        const auto *operands  = &stack[stack.size() - 1 - n_operands];
        const auto  first     = operands[0].second;
        const auto  keep_only = [&](const unsigned int k) {
          kept.erase(kept.begin() + operands[k + 1].second, kept.end());
          kept.erase(kept.begin() + first, kept.begin() + operands[k].second);
          return operands[k].first;
        };

        const Bounds &a = operands[0].first;
        Bounds        bounds;
        if (n_operands == 3 && (a.is(0) || a.is(1)))
          bounds = keep_only(a.is(1) ? 1 : 2);
        else if (n_operands == 2 && operands[1].first.is(0) &&
                 (step.kind == '+' || step.kind == '-' ||
                  (step.kind == '|' && kept[operands[1].second - 1].gives_truth())))
          bounds = keep_only(0);
        else if (n_operands == 2 && operands[1].first.is(1) &&
                 (step.kind == '*' ||
                  (step.kind == '&' && kept[operands[1].second - 1].gives_truth())))
          bounds = keep_only(0);
        else
          {
            kept.push_back(step);
            if (step.kind == 'n')
              bounds = {step.number, step.number};
            else if (const unsigned int d = step.kind == 'x' ? 0 : 1; n_operands == 0)
              bounds = {box.lower_bound(d), box.upper_bound(d)};
            else if (step.kind == 'f')
              bounds = bounds_of(step.function, a);
            else if (step.kind == 's')
              bounds = bounds_of('*', bounds_of(::fabs, a), bounds_of(::fabs, a));
            else if (const Bounds &b = operands[1].first; n_operands == 2)
              bounds = bounds_of(step.kind, a, b);
            else
              bounds =
                Bounds::round({b.low, b.high, operands[2].first.low, operands[2].first.high});
          }
        if (bounds.is(bounds.low))
          {
            kept.resize(first);
            kept.push_back({'n', bounds.low});
          }
        stack.resize(stack.size() - n_operands);
        stack.back() = {bounds, first};
      }
    return result;
  }
} // namespace MacroFE::Program
