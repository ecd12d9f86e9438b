#pragma once

#include <support/assembly.h>

#include <deal.II/fe/fe_system.h>

using Kind = MacroFE::CondensedSystem::Kind;

/// A FunctionParser with a component for each expression between semicolons.
using Formulas = dealii::FunctionParser<2>;

inline dealii::ComponentMask
mask_of(const std::vector<bool> &selected)
{
  dealii::ComponentMask mask(selected);
  return mask;
}

/// An FESystem on a distributed mesh: @p n macro-elements, and then any other element.
struct SystemModel : Model
{
  SystemModel(const MacroFE::CoarseMesh      &mesh,
              Space                           space,
              unsigned int                    n,
              unsigned int                    n_refinements = 0,
              const dealii::FiniteElement<2> *other         = nullptr);

  /// With the locally relevant lines, and closed.
  void
  constrain(const MacroFE::BoundaryConditions &conditions,
            dealii::AffineConstraints<double> &constraints) const;

  double
  error(const MacroFE::SolutionVector &u, const dealii::Function<2> &exact) const
  {
    return MacroFE::error_norms(linear_mapping(), dof_handler, u, exact).l2;
  }
};

/// A form in the values and gradients of all components, with a source.
struct SystemForm
{
  struct Shape
  {
    unsigned int component;
    double       value;
    Offset       gradient;
  };

  /// Plane strain with lambda = 1.5 and mu = 1.
  static double
  elasticity(const Shape &u, const Shape &v);

  /// Over the cells, or their parts in a @p domain.
  void
  assemble(const SystemModel         &model,
           const LoopForm::Add       &add,
           const MacroFE::TrueDomain *domain = nullptr) const;

  void
  add_to(MacroFE::CondensedSystem &system, const SystemModel &model) const
  {
    assemble(model,
             [&system](const auto &cell, const auto &k, const auto &f) { system.add(cell, k, f); });
  }

  template <typename Matrix, typename Vector>
  void
  add_to(const dealii::AffineConstraints<double> &constraints,
         Matrix                                  &matrix,
         Vector                                  &rhs,
         const SystemModel                       &model) const
  {
    assemble(model, [&](const auto &cell, const auto &k, const auto &f) {
      std::vector<dealii::types::global_dof_index> indices(f.size());
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(k, f, indices, matrix, rhs);
    });
    matrix.compress(dealii::VectorOperation::add);
    rhs.compress(dealii::VectorOperation::add);
  }

  std::function<double(const Shape &trial, const Shape &test)> form;
  const dealii::Function<2>                                   &source;
};
