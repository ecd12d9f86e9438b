#pragma once

#include "input/parameters.h"

#include <macrofe/dofs/boundary_conditions.h>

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

    /// The h of a Robin side, whose data are the outside value.
    FunctionPointer factor = {};
  };

  using Sides = std::map<dealii::types::boundary_id, Side>;

  /// All that the subsection Boundary conditions says.
  struct BoundaryEntries
  {
    /// No condition was given at all.
    bool is_default = false;

    /// Sets the conditions that have no data.
    void
    add_to(BoundaryConditions &conditions) const;

    /// Those with data.
    Sides       sides;
    BoundaryIds mirrors;

    /// Those that have their condition from all, or by default.
    BoundaryIds                                            unnamed;
    std::vector<std::array<dealii::types::boundary_id, 2>> periodic;

    /// What the user should be told.
    std::vector<std::string> notes;
  };

  /// Whether an item is the name or the id of a side.
  bool
  is_side(const std::string &item, const BoundaryIds &ids, const BoundaryNames &names);

  /// The ids of a list of sides in the parameter @p path; empty for the keyword all.
  std::optional<BoundaryIds>
  sides_named(const Parameters    &parameters,
              const std::string   &path,
              const std::string   &where,
              const BoundaryIds   &ids,
              const BoundaryNames &names);

  /// Reads the entries "where: expression" of the parameters named @p kinds, and the lists of sides
  /// that the problem reads. Without any of them, each of @p ids gets the first kind, with the
  /// exact solution or zero; unless the problem @p is_held otherwise.
  BoundaryEntries
  read_boundary_entries(const Parameters               &parameters,
                        const std::vector<std::string> &kinds,
                        const BoundaryIds              &ids,
                        const BoundaryNames            &names,
                        bool                            is_held = false);

  /// Those of an @p entry of Periodic, which stands for these @p ids. One name has had its sides
  /// paired by the mesh file.
  std::vector<std::array<dealii::types::boundary_id, 2>>
  periodic_pairs(const Parameters  &parameters,
                 const std::string &entry,
                 const BoundaryIds &ids,
                 bool               is_one_name);
} // namespace MacroFE::Program
