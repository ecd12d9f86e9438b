#pragma once

#include "dofs/boundary_constraints.h"
#include "lac/cell_forms.h"

namespace MacroFE::internal
{
  /// The couplings of a discretization's vertices.
  std::shared_ptr<const BlockPattern>
  make_pattern(const Discretization &discretization, const Domain *domain = nullptr);

  /// Adds the upper triangle of C^T K C.
  void
  add_condensed(BlockMatrix        &matrix,
                const Slots        &slots,
                const Condensation &c,
                const CellMatrix   &k);

  /// Adds C^T f.
  void
  add_condensed(Unknowns                &rhs,
                const Slots             &slots,
                const Condensation      &c,
                const Ordinates<double> &f);

  /// A symmetric system in the vertex unknowns.
  class System
  {
  public:
    explicit System(const BoundaryConstraints &boundary, std::shared_ptr<const BlockPattern> = {});

    /// Adds a cell's matrix and right-hand side, given in the element's basis.
    void
    add(unsigned int                      cell,
        const dealii::FullMatrix<double> &matrix,
        const dealii::Vector<double>     &rhs);

    /// Adds a form and a load on all owned cells; straight ones in closed form. An outline brings
    /// the form's ghost penalty. Collective.
    void
    add(const Form &form, const Load &load);

    /// For a form of this order and factor, on all cells that need it.
    void
    add_ghost_penalty(unsigned int order, double factor);

    /// Turns A x = b into P A P y + s (1 - P) y = P (b - A p), for x = p + y. Nothing can be added
    /// after that, and a second call does nothing. Collective.
    void
    constrain();

    /// Applies P to the owned entries.
    void
    project(Unknowns &x) const;

    const BoundaryConstraints &boundary;
    const Discretization      &discretization;
    BlockMatrix                matrix;
    Unknowns                   rhs;
    bool                       is_solved = false;

  private:
    void
    add(unsigned int cell, const Condensation &c, const CellMatrix &k, Ordinates<double> f);

    void
    check_is_open() const;

    bool is_constrained = false;
  };

  /// Adds a symmetric form and a load on straight cells with three neighbours each, a vector
  /// register of cells at a time. @p samples has the source at the rule's points, cell by cell.
  void
  add_inner_cells(const Discretization            &discretization,
                  const std::vector<unsigned int> &cells,
                  const ClosedForm                &form,
                  const LoadRule                  &rule,
                  const std::vector<double>       &samples,
                  BlockMatrix                     &matrix,
                  Unknowns                        &rhs);
} // namespace MacroFE::internal
