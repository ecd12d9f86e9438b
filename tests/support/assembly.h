#pragma once

#include <support/meshes.h>

#include <deal.II/fe/fe_values.h>

/// mass (u, v) + diffusion (grad u, grad v) + (wind . grad u, v) + bending (hess u, hess v)
/// = (source, v), in each component.
struct LoopForm
{
  using Add = std::function<void(const dealii::DoFHandler<2>::active_cell_iterator &,
                                 const dealii::FullMatrix<double> &,
                                 const dealii::Vector<double> &)>;

  /// By an FEValues loop.
  void
  assemble(const dealii::Mapping<2>    &mapping,
           const dealii::DoFHandler<2> &dof_handler,
           const Add                   &add) const;

  void
  add_to(MacroFE::CondensedSystem    &system,
         const dealii::Mapping<2>    &mapping,
         const dealii::DoFHandler<2> &dof_handler) const;

  const dealii::Function<2> &source;
  double                     mass      = 1;
  double                     diffusion = 1;
  Offset                     wind      = {};
  double                     bending   = 0;
};

/// The plain way: AffineConstraints, a Trilinos matrix and a direct solver.
struct PlainSystem
{
  PlainSystem(const dealii::Mapping<2>          &mapping,
              const dealii::DoFHandler<2>       &dof_handler,
              const MacroFE::BoundaryConditions &conditions,
              const LoopForm                    &equation);

  dealii::AffineConstraints<double> constraints;
  MacroFE::SolutionVector           rhs, solution;
};

/// The largest difference of the owned entries.
double
difference(const MacroFE::SolutionVector &a, const MacroFE::SolutionVector &b);
