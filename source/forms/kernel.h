#pragma once

#include "forms/batch_points.h"

namespace MacroFE::internal
{
  /// An Integrand, ready to be summed over points.
  class Kernel
  {
  public:
    /// With @p is_symmetric, half of the matrix is worked out, and the rest mirrored.
    Kernel(const Integrand &integrand, bool is_symmetric);

    /// Takes the residual off the right-hand side, and adds Newton's matrix if asked to.
    void
    add_to(CellTerms        &terms,
           const CellPoints &points,
           const Arguments  &arguments,
           bool              with_matrix) const;

    /// The same without the matrix, for each cell of a batch.
    void
    add_to(std::vector<CellTerms> &terms, BatchPoints &points, const Arguments &arguments) const;

    bool
    empty() const
    {
      return whole.outputs.empty();
    }

    /// The highest derivative that the points must have.
    unsigned int order = 0;

  private:
    /// The entries between one derivative of a test function and those of one field.
    struct MatrixRow
    {
      Variable              test;
      std::vector<Variable> fields;
    };

    /// The matrix of two fields.
    struct MatrixBlock
    {
      unsigned int           f, g;
      std::vector<MatrixRow> rows;
    };

    std::vector<Variable>    tests;
    std::vector<MatrixBlock> blocks;
    bool                     is_symmetric;

    /// Their outputs are in the order of those.
    Tape residual, whole;
  };
} // namespace MacroFE::internal
