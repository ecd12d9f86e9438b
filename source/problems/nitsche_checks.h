#pragma once

#include "problems/common.h"

#include <deque>

// What can be seen of wrong or missing terms on a true boundary, in a user's own assembly.
namespace MacroFE::internal
{
  /// Warns once if a cut cell with a condition has the matrix of elasticity or of a plate.
  void
  warn_of_other_equation(const DomainState                &state,
                         unsigned int                      cell,
                         const BoundaryConditions         &conditions,
                         const dealii::FullMatrix<double> &matrix);

  /// Follows what is added to a system.
  class NitscheRecord
  {
  public:
    NitscheRecord(const std::deque<BoundaryConstraints> &fields,
                  const BoundaryConditions              &conditions)
      : fields(fields)
      , conditions(conditions)
      , has_terms(fields.size())
    {
    }

    /// A cell's right-hand side has been added, and its matrix if there is one.
    void
    note(unsigned int cell, const dealii::FullMatrix<double> *matrix);

    void
    clear_rhs()
    {
      has_no_cell = true;
    }

    void
    clear_matrix()
    {
      std::fill(has_terms.begin(), has_terms.end(), false);
    }

    /// Collective.
    void
    add_warnings(const FunctionSet &gone, std::vector<std::string> &warnings) const;

  private:
    const std::deque<BoundaryConstraints> &fields;
    const BoundaryConditions              &conditions;

    /// For each field: the matrix of a cut cell has resisted a constant.
    std::vector<bool> has_terms;

    /// Since clear_rhs().
    bool has_no_cell = false;
  };
} // namespace MacroFE::internal
