#pragma once

#include "input/parameters.h"

namespace MacroFE::Program
{
  using BoundaryIds   = std::vector<dealii::types::boundary_id>;
  using BoundaryNames = std::map<std::string, BoundaryIds>;

  /// The condition on one boundary id.
  struct Side
  {
    /// The name of its parameter: "Dirichlet".
    std::string     kind;
    std::string     expression;
    FunctionPointer data;
  };

  using Sides = std::map<dealii::types::boundary_id, Side>;

  /// Reads the entries "where: expression" of the parameters named @p kinds. Without any entry,
  /// each of @p ids gets the first kind, with the exact solution or zero.
  Sides
  read_boundary_entries(const Parameters               &parameters,
                        const std::vector<std::string> &kinds,
                        const BoundaryIds              &ids,
                        const BoundaryNames            &names);
} // namespace MacroFE::Program
