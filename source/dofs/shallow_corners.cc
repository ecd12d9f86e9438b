#include "dofs/discretization.h"
#include "dofs/fixed_sides.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>

namespace MacroFE
{
  namespace
  {
    /// The penalty is this times length over area. A quadratic's trace on the edge of a third
    /// of the cell needs more than 18 for the form to be definite.
    constexpr double nitsche_penalty = 40;

    void
    add_nitsche_edge(const dealii::FEFaceValues<2> &values,
                     const internal::Sampler       &data,
                     const unsigned int             component,
                     const double                   coefficient,
                     dealii::FullMatrix<double>    &matrix,
                     dealii::Vector<double>        &rhs)
    {
      const dealii::FEValuesExtractors::Scalar u(component);
      const double unit_length = values.get_face_number() == 1 ? std::sqrt(2.) : 1;
      for (const unsigned int q : values.quadrature_point_indices())
        {
          const double penalty = nitsche_penalty * 2 * unit_length *
                                 values.boundary_form(q).norm() /
                                 std::abs(values.jacobian(q).determinant());
          const double weight = coefficient * values.JxW(q);
          const double g      = data.value(values.quadrature_point(q));
          const auto   flux   = [&](const unsigned int i) {
            return values[u].gradient(i, q) * values.normal_vector(q);
          };
          for (const unsigned int i : values.dof_indices())
            {
              const double test = penalty * values[u].value(i, q) - flux(i);
              rhs(i) += weight * test * g;
              for (const unsigned int j : values.dof_indices())
                matrix(i, j) +=
                  weight * (test * values[u].value(j, q) - values[u].value(i, q) * flux(j));
            }
        }
    }
  } // namespace

  bool
  add_nitsche_terms(const dealii::Mapping<2>                          &mapping,
                    const dealii::DoFHandler<2>::active_cell_iterator &cell,
                    const BoundaryConditions                          &conditions,
                    dealii::FullMatrix<double>                        &cell_matrix,
                    dealii::Vector<double>                            &cell_rhs,
                    const double                                       coefficient)
  {
    return internal::add_shallow_corner_terms(
      mapping, cell, conditions, cell_matrix, cell_rhs, coefficient, nullptr);
  }

  bool
  internal::add_shallow_corner_terms(const dealii::Mapping<2>                          &mapping,
                                     const dealii::DoFHandler<2>::active_cell_iterator &cell,
                                     const BoundaryConditions                          &conditions,
                                     dealii::FullMatrix<double>                        &cell_matrix,
                                     dealii::Vector<double>                            &cell_rhs,
                                     const double                                       coefficient,
                                     const Domain                                      *domain)
  {
    AssertThrow(cell.state() == dealii::IteratorState::valid &&
                  cell->get_dof_handler().has_active_dofs(),
                ExcBadInput("add_nitsche_terms() takes a cell of a DoFHandler with unknowns."));
    if (conditions.get_corner_angle() == 0 || !cell->at_boundary())
      return false;
    internal::splines_of(mapping);
    internal::check_components(conditions, cell->get_fe().n_components());
    const dealii::FiniteElement<2> &fe = cell->get_fe();
    AssertThrow(cell->is_locally_owned() && cell_matrix.m() == fe.n_dofs_per_cell() &&
                  cell_matrix.n() == cell_matrix.m() && cell_rhs.size() == cell_matrix.m(),
                ExcBadInput("add_nitsche_terms() takes an owned cell, and a matrix and a vector "
                            "with a row for each of its unknowns."));

    std::optional<dealii::FEFaceValues<2>> values;
    for (unsigned int component = 0; component < fe.n_components(); ++component)
      if (const FE_Macro *macro = internal::find_macro_element(fe, component))
        {
          std::shared_ptr<const internal::Geometry> geometry;
          internal::cache_of(*macro).refresh(geometry, cell);
          const internal::FixedSides sides(*geometry, conditions, component, domain);
          for (unsigned int e = 0; e < 3; ++e)
            if (const auto *condition = sides.condition({cell->active_cell_index(), e});
                condition != nullptr &&
                (sides.corner(cell->vertex_index(e)).shallow ||
                 sides.corner(cell->vertex_index(internal::next(e))).shallow))
              {
                if (!values)
                  values.emplace(mapping,
                                 fe,
                                 dealii::QGauss<1>(5),
                                 dealii::update_values | dealii::update_gradients |
                                   dealii::update_quadrature_points | dealii::update_JxW_values |
                                   dealii::update_normal_vectors | dealii::update_jacobians |
                                   dealii::update_boundary_forms);
                values->reinit(cell, e);
                add_nitsche_edge(*values,
                                 {*condition->data, "boundary data", component},
                                 component,
                                 coefficient,
                                 cell_matrix,
                                 cell_rhs);
              }
        }
    return values.has_value();
  }
} // namespace MacroFE
