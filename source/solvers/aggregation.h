#pragma once

#include "base/block_matrix.h"

namespace MacroFE::internal
{
  /// Smoothed aggregation (Vaněk, Mandel and Brezina), for a matrix that nearly annihilates
  /// constants. Aggregates stay within a rank; their functions reach beyond.
  class Aggregation
  {
  public:
    /// Collective.
    explicit Aggregation(const ScalarMatrix &fine);

    /// P^T times the owned entries of @p fine, on the owned aggregates. Collective.
    void
    restrict_to_coarse(const std::vector<double> &fine, std::vector<double> &coarse) const;

    /// Adds P times @p coarse to the owned entries of @p fine. Collective.
    void
    prolong(std::vector<double> &coarse, std::vector<double> &fine) const;

    /// The aggregates that this rank's vertices touch.
    std::unique_ptr<VertexLayout> layout;

    /// P^T A P.
    ScalarMatrix matrix;

    /// A vertex's row of P: its largest weights. The first aggregate is its own.
    template <typename Index>
    struct Row
    {
      std::array<Index, 4> aggregates{};
      std::array<float, 4> weights{};
    };

  private:
    unsigned int                   n_fine;
    std::vector<Row<unsigned int>> rows;
  };
} // namespace MacroFE::internal
