#pragma once

#include "parameters.h"

namespace MacroFE::internal
{
  using BoundaryNames = std::map<std::string, std::vector<dealii::types::boundary_id>>;

  /// The condition on one boundary id.
  struct Side
  {
    /// The name of its parameter: "Dirichlet".
    std::string                                kind;
    std::string                                expression;
    std::shared_ptr<const dealii::Function<2>> data;
  };

  /// Reads the entries "where: expression" of the parameters named @p kinds. Without any entry,
  /// each of @p ids gets the first kind, with the exact solution or zero.
  std::map<dealii::types::boundary_id, Side>
  read_boundary_entries(const Parameters                              &parameters,
                        const std::vector<std::string>                &kinds,
                        const std::vector<dealii::types::boundary_id> &ids,
                        const BoundaryNames                           &names);
} // namespace MacroFE::internal
