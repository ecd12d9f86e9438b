#pragma once

#include <macrofe/dofs/boundary_constraints.h>
#include <macrofe/lac/cell_forms.h>
#include <macrofe/lac/solver_options.h>

namespace MacroFE::internal
{
  /// The couplings of a discretization's vertices.
  std::shared_ptr<const BlockPattern>
  make_pattern(const Discretization &discretization);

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

    /// Adds a form and a load on all owned cells; straight ones in closed form. Collective.
    void
    add(const Form &form, const Load &load);

    /// Imposes the boundary conditions and solves, once. @p order is that of a Form that resembles
    /// the matrix. @p x is a first guess, or empty. Collective.
    SolverReport
    solve(unsigned int order, const SolverOptions &options, Unknowns &x);

    const BoundaryConstraints &boundary;
    const Discretization      &discretization;
    BlockMatrix                matrix;
    Unknowns                   rhs;

  private:
    void
    add(unsigned int cell, const Condensation &c, const CellMatrix &k, Ordinates<double> f);

    /// Turns A x = b into P A P y + s (1 - P) y = P (b - A p), for x = p + y.
    void
    constrain();

    /// Applies P to the owned entries.
    void
    project(Unknowns &x) const;

    bool solved = false;
  };

  /// Throws unless MPI runs and the options make sense. Only Poisson's problem has Method::amg.
  void
  check_options(const SolverOptions &options, bool has_amg = false);

  /// Throws the message for conjugate gradients that did not converge.
  void
  check_convergence(bool reached, unsigned int iterations, double relative_residual);
} // namespace MacroFE::internal
