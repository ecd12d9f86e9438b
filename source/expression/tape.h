#pragma once

#include "expression/node.h"

#include <deal.II/base/bounding_box.h>

namespace MacroFE::internal
{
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

    /// Drops the steps that no output needs, and lets the others share few arrays.
    void
    allocate();

    std::vector<Step>         steps;
    std::vector<unsigned int> output_steps;
    unsigned int              n_places = 0;
  };
} // namespace MacroFE::internal
