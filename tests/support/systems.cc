#include <support/systems.h>

SystemModel::SystemModel(const MacroFE::CoarseMesh      &mesh,
                         const Space                     space,
                         const unsigned int              n,
                         const unsigned int              n_refinements,
                         const dealii::FiniteElement<2> *other)
  : Model(mesh, space, n_refinements)
{
  dof_handler.distribute_dofs(other != nullptr ? dealii::FESystem<2>(*fe, n, *other, 1) :
                                                 dealii::FESystem<2>(*fe, n));
}

void
SystemModel::constrain(const MacroFE::BoundaryConditions &conditions,
                       dealii::AffineConstraints<double> &constraints) const
{
  MacroFE::internal::compat::reinit(
    constraints,
    dof_handler.locally_owned_dofs(),
    MacroFE::locally_relevant_dofs(linear_mapping(), dof_handler, conditions));
  MacroFE::make_constraints(linear_mapping(), dof_handler, conditions, constraints);
  constraints.close();
}

double
SystemForm::elasticity(const Shape &u, const Shape &v)
{
  return 1.5 * u.gradient[u.component] * v.gradient[v.component] +
         u.gradient[v.component] * v.gradient[u.component] +
         (u.component == v.component ? u.gradient * v.gradient : 0);
}

void
SystemForm::assemble(const SystemModel         &model,
                     const LoopForm::Add       &add,
                     const MacroFE::TrueDomain *domain) const
{
  const dealii::FiniteElement<2> &fe    = model.dof_handler.get_fe();
  const auto                      flags = dealii::update_values | dealii::update_gradients |
                     dealii::update_quadrature_points | dealii::update_JxW_values;
  dealii::FEValues<2> whole(linear_mapping(), fe, model.fe->quadrature(6), flags);
  std::vector<Shape>  shapes(fe.n_dofs_per_cell());
  for (const auto &cell : owned_cells_of(model.dof_handler))
    {
      using Location = dealii::NonMatching::LocationToLevelSet;
      const auto location =
        domain != nullptr ? domain->location_to_level_set(cell) : Location::inside;
      if (location == Location::outside)
        continue;
      std::optional<dealii::FEValues<2>> cut;
      if (location == Location::intersected)
        cut.emplace(linear_mapping(), fe, domain->get_inside_quadrature(cell, 6), flags);
      dealii::FEValues<2> &values = cut ? *cut : whole;
      values.reinit(cell);
      dealii::FullMatrix<double> matrix(shapes.size());
      dealii::Vector<double>     rhs(shapes.size());
      dealii::Vector<double>     f(source.n_components);
      for (const unsigned int q : values.quadrature_point_indices())
        {
          source.vector_value(values.quadrature_point(q), f);
          for (unsigned int i = 0; i < shapes.size(); ++i)
            shapes[i] = {fe.system_to_component_index(i).first,
                         values.shape_value(i, q),
                         values.shape_grad(i, q)};
          for (unsigned int i = 0; i < shapes.size(); ++i)
            {
              rhs(i) += f[shapes[i].component] * shapes[i].value * values.JxW(q);
              for (unsigned int j = 0; j < shapes.size(); ++j)
                matrix(i, j) += form(shapes[j], shapes[i]) * values.JxW(q);
            }
        }
      add(cell, matrix, rhs);
    }
}
