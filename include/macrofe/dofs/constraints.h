#pragma once

#include <macrofe/dofs/boundary_conditions.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

namespace MacroFE
{
  /// Adds the lines that tie the cell unknowns of S2 and the edge unknowns of S3 to the vertices,
  /// on the owned cells, and those of the boundary conditions, on all locally relevant vertices.
  /// In an FESystem it does so for each macro-element component. Existing lines stay, so add
  /// your own before this call.
  /// In parallel, @p constraints must hold the locally_relevant_dofs(). Collective.
  void
  make_constraints(const dealii::Mapping<2>          &mapping,
                   const dealii::DoFHandler<2>       &dof_handler,
                   const BoundaryConditions          &conditions,
                   dealii::AffineConstraints<double> &constraints);

  /// The locally relevant unknowns, and those on other ranks that periodic sides tie them to. Give
  /// these to the constraints, the sparsity pattern and ghosted vectors. Collective.
  dealii::IndexSet
  locally_relevant_dofs(const dealii::Mapping<2>    &mapping,
                        const dealii::DoFHandler<2> &dof_handler,
                        const BoundaryConditions    &conditions);

  /// The ties alone. Collective.
  void
  make_constraints(const dealii::DoFHandler<2>       &dof_handler,
                   dealii::AffineConstraints<double> &constraints);

  /// Adds Nitsche's terms for -div(coefficient grad u) to the matrix and right-hand side of an
  /// owned cell, on its edges that have a value and end in a shallow corner; see
  /// BoundaryConditions::set_corner_angle(). In an FESystem it treats each component so.
  /// It returns at once on other cells and does not communicate.
  ///
  /// @return Whether it added anything.
  bool
  add_nitsche_terms(const dealii::Mapping<2>                          &mapping,
                    const dealii::DoFHandler<2>::active_cell_iterator &cell,
                    const BoundaryConditions                          &conditions,
                    dealii::FullMatrix<double>                        &cell_matrix,
                    dealii::Vector<double>                            &cell_rhs,
                    double                                             coefficient = 1);

} // namespace MacroFE
