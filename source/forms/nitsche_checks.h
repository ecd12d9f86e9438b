#pragma once

#include "dofs/boundary_constraints.h"
#include "forms/domain_state.h"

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
    /// @p state is null without a TrueDomain.
    NitscheRecord(const DomainState                     *state,
                  const std::deque<BoundaryConstraints> &fields,
                  const BoundaryConditions              &conditions)
      : state(state)
      , fields(fields)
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
      has_laplace = has_bending = false;
      equation                  = nullptr;
    }

    /// Collective.
    void
    add_warnings(const FunctionSet &gone, std::vector<std::string> &warnings);

    /// The closed forms that have been added.
    bool has_laplace = false, has_bending = false;

  private:
    const DomainState                     *state;
    const std::deque<BoundaryConstraints> &fields;
    const BoundaryConditions              &conditions;

    /// For each field: the matrix of a cut cell has resisted a constant.
    std::vector<bool> has_terms;

    /// What the matrix of a cut cell has looked like, if not the Laplacian's.
    const char *equation = nullptr;

    /// Of the domain's two counts, at the last solve.
    std::uint64_t n_calls_before = 0;

    /// Since clear_rhs().
    bool has_no_cell = false;
  };
} // namespace MacroFE::internal
