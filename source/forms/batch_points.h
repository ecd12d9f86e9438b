#pragma once

#include "forms/cell_points.h"
#include "lac/cell_terms.h"

#include <deal.II/base/array_view.h>

namespace MacroFE::internal
{
  /// The points of one rule on several whole, straight cells, one in each lane of a vector
  /// register. The basis stays on the unit triangle, which all share, and the chain rule is applied
  /// to the few numbers at a point instead.
  class BatchPoints
  {
  public:
    /// For derivatives up to @p order. The rule must outlive this object.
    BatchPoints(const Discretization &d, const CellRule &rule, unsigned int order);

    /// Up to #width cells, whose list must last until the next call. Spare lanes repeat the last.
    void
    move_to(dealii::ArrayView<const unsigned int> given);

    /// Sets results[(k * points + q) * width + lane]. Throws as CellPoints::evaluate() does.
    void
    evaluate(const Tape &tape, const Arguments &arguments, std::vector<double> &results);

    /// Takes the integrals of such results times the @p tests off each lane's right-hand side.
    void
    subtract_integrals(const std::vector<Variable> &tests,
                       const std::vector<double>   &results,
                       std::vector<CellTerms>      &terms) const;

    const unsigned int                    width;
    dealii::ArrayView<const unsigned int> cells;

  private:
    /// The derivatives of one order of a field, on the unit triangle.
    struct Derivatives
    {
      const CellValues *source;
      unsigned int      field, order;

      /// At (n_y * points + q) * width + lane.
      std::vector<double> values;
    };

    unsigned int
    cell_in(const unsigned int lane) const
    {
      return cells[std::min<std::size_t>(lane, cells.size() - 1)];
    }

    /// Of the variable's order. They are kept until the next evaluate().
    const std::vector<double> &
    derivatives(const Variable &v, const CellValues &source, std::size_t n_fields);

    /// The weights of those in the variable, lane by lane.
    const double *
    chain_of(const Variable &v) const
    {
      return &chains[std::size_t{4} * width * derivative_index(v.order(), v.n_y)];
    }

    void
    fill(const Node &leaf, const Arguments &arguments, double *values);

    const Discretization &d;
    const CellRule       &rule;
    unsigned int          order;

    /// It serves the leaves that are no fields, cell by cell.
    CellPoints          single;
    std::vector<double> single_values;

    /// The derivative k of the basis at point q stands at k * points + q.
    std::vector<Ordinates<double>> table;

    /// The areas are over that of the unit triangle.
    std::vector<double> chains, areas;

    std::vector<Derivatives> known;
    std::size_t              n_known = 0;
  };
} // namespace MacroFE::internal
