#pragma once

#include "expression/node.h"

#include <deal.II/base/bounding_box.h>

namespace MacroFE::internal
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

  /// Expressions as steps that each act on many points at once.
  class Tape
  {
  public:
    /// Writes the values of a leaf at all points.
    using Fill = std::function<void(const Node &, double *)>;

    explicit Tape(std::vector<Expression> outputs = {});

    /// Output k at point q goes to results[k n + q]. Thread-safe.
    void
    run(std::size_t n, const Fill &fill, double *results) const;

    /// For the points of a box, without the parts that are constant there. So of a source with
    /// many comparisons, a cell pays only for those that run through it. This must outlive the
    /// result.
    Tape
    within(const dealii::BoundingBox<2> &box) const;

    /// For the leaves but the position.
    using LeafBounds = std::function<Bounds(const Node &)>;

    /// Of the first output.
    Bounds
    bounds(const dealii::BoundingBox<2> &box, const LeafBounds &of_leaf) const;

    /// The operation by which an output stops being finite at point @p q, as in "sqrt(-2)".
    std::string
    explain(std::size_t output, std::size_t n, const Fill &fill, std::size_t q) const;

    std::vector<Expression> outputs;

    /// Whether within() may save something.
    bool has_comparisons = false;

  private:
    struct Step
    {
      /// Null for a number.
      const Node *node;
      double      number;

      /// Earlier steps.
      std::array<unsigned int, 3> operands;

      /// The array that takes its values.
      unsigned int place = 0;

      std::size_t
      n_operands() const
      {
        return node != nullptr ? node->operands.size() : 0;
      }
    };

    /// Also gives the steps without what is constant in the box, and which of those are the
    /// outputs.
    std::vector<Bounds>
    bound_steps(const dealii::BoundingBox<2> &box,
                const LeafBounds             &of_leaf,
                std::vector<Step>            &simpler,
                std::vector<unsigned int>    &results) const;

    /// Drops the steps that no output needs, and lets the others share few arrays.
    void
    allocate();

    std::vector<Step>         steps;
    std::vector<unsigned int> output_steps;
    unsigned int              n_places = 0;
  };
} // namespace MacroFE::internal
