// FE_Macro's side of FEValues: tabulate the reference basis once, combine it on each cell.
#include "fe/habits.h"
#include "fe/push_forward.h"
#include "fe/quadrature.h"
#include "grid/geometry.h"
#include <macrofe/fe/fe_macro.h>

#include <deal.II/fe/fe_values.h>

namespace MacroFE
{
  using namespace dealii;

  struct FE_Macro::InternalData : public FiniteElement<2>::InternalDataBase
  {
    InternalData(const UpdateFlags flags, std::vector<internal::Tabulation> tabulations)
      : tables(std::move(tabulations))
    {
      update_each = flags;
    }

    std::vector<internal::Tabulation>                 tables;
    mutable std::shared_ptr<const internal::Geometry> geometry;
    mutable std::vector<double>                       unit_derivatives;
  };

  namespace
  {
    unsigned int
    shape_order(const UpdateFlags flags)
    {
      return (flags & update_3rd_derivatives) != 0 ? 3 :
             (flags & update_hessians) != 0        ? 2 :
             (flags & update_gradients) != 0       ? 1 :
                                                     0;
    }

    void
    check_mapping(const Mapping<2> &mapping, const UpdateFlags flags)
    {
      AssertThrow((flags & update_mapping) == 0 ||
                    mapping.is_compatible_with(ReferenceCells::Triangle),
                  ExcBadInput("This mapping is not for triangles. Take "
                              "MappingFE<2>(FE_SimplexP<2>(1)) or a MacroFE::MappingMacro."));
    }

    /// Shape function i and its unit derivatives at all points. It combines at most five
    /// reference functions: those of its vertex and of the two edges there.
    void
    combine_reference_functions(const internal::Tabulation   &table,
                                const internal::Condensation &ordinates,
                                const unsigned int            i,
                                double *__restrict result)
    {
      const unsigned int length = table.n_points * table.n_derivatives;
      if (i >= 9)
        {
          const double  weight = ordinates.tied[i - 9][i - 6][0];
          const double *row    = table.row(i);
          for (unsigned int k = 0; k < length; ++k)
            result[k] = weight * row[k];
          return;
        }

      const unsigned int v  = i / 3;
      const unsigned int r  = i % 3;
      const unsigned int e  = internal::previous(v);
      const double       w0 = ordinates.vertex[v][0][r], w1 = ordinates.vertex[v][1][r],
                   w2 = ordinates.vertex[v][2][r], w3 = ordinates.tied[v][v][r],
                   w4  = ordinates.tied[e][v][r];
      const double *f0 = table.row(3 * v), *f1 = table.row(3 * v + 1), *f2 = table.row(3 * v + 2),
                   *f3 = table.row(9 + v), *f4 = table.row(9 + e);
      for (unsigned int k = 0; k < length; ++k)
        result[k] = w0 * f0[k] + w1 * f1[k] + w2 * f2[k] + w3 * f3[k] + w4 * f4[k];
    }

    /// The chain rule for the second and third derivatives of shape function i.
    template <typename MappingData, typename OutputData>
    void
    map_higher_derivatives(const unsigned int order,
                           const unsigned int i,
                           const unsigned int n_points,
                           const double      *unit,
                           const MappingData &mapping,
                           OutputData        &output)
    {
      for (unsigned int q = 0; q < n_points; ++q)
        {
          const auto at_point = [&](const unsigned int k) { return unit[k * n_points + q]; };
          const Tensor<2, 2>  inverse  = mapping.inverse_jacobians[q];
          const Tensor<1, 2> &gradient = output.shape_gradients(i, q);
          const Tensor<3, 2> &bend     = mapping.jacobian_pushed_forward_grads[q];

          const Tensor<2, 2> hessian =
            internal::push_forward(internal::derivative_tensor<2>(at_point), inverse, inverse) -
            gradient[0] * bend[0] - gradient[1] * bend[1];
          output.shape_hessians(i, q) = hessian;
          if (order < 3)
            continue;

          Tensor<3, 2> third =
            internal::push_forward(internal::derivative_tensor<3>(at_point), inverse, inverse);
          for (unsigned int m = 0; m < 2; ++m)
            {
              third -= gradient[m] * mapping.jacobian_pushed_forward_2nd_derivatives[q][m];
              for (unsigned int a = 0; a < 2; ++a)
                for (unsigned int b = 0; b < 2; ++b)
                  for (unsigned int c = 0; c < 2; ++c)
                    third[a][b][c] -= hessian[m][a] * bend[m][b][c] +
                                      hessian[m][b] * bend[m][a][c] + hessian[m][c] * bend[m][a][b];
            }
          output.shape_3rd_derivatives(i, q) = third;
        }
    }
  } // namespace

  UpdateFlags
  FE_Macro::requires_update_flags(const UpdateFlags flags) const
  {
    const unsigned int order  = shape_order(flags);
    UpdateFlags        needed = flags & update_values;
    if (order >= 1)
      needed |= update_gradients | update_inverse_jacobians;
    if (order >= 2)
      needed |= update_hessians | update_jacobian_pushed_forward_grads;
    if (order >= 3)
      needed |= update_3rd_derivatives | update_jacobian_pushed_forward_2nd_derivatives;
    return needed;
  }

  std::unique_ptr<FiniteElement<2>::InternalDataBase>
  FE_Macro::get_data(const UpdateFlags    flags,
                     const Mapping<2>    &mapping,
                     const Quadrature<2> &quadrature,
                     OutputData &) const
  {
    check_mapping(mapping, flags);
    AssertThrow(quadrature.size() > 0,
                ExcBadInput("The quadrature is empty. Integrate with fe.quadrature(degree). In "
                            "place of VectorTools::interpolate(), use MacroFE::interpolate()."));
    if (space == internal::Space::clough_tocher)
      internal::notice_cell_rule(quadrature, flags);
    return std::make_unique<InternalData>(
      requires_update_flags(flags),
      std::vector<internal::Tabulation>{{space, quadrature.get_points(), shape_order(flags)}});
  }

  std::unique_ptr<FiniteElement<2>::InternalDataBase>
  FE_Macro::get_face_data(const UpdateFlags         flags,
                          const Mapping<2>         &mapping,
                          const hp::QCollection<1> &quadrature,
                          OutputData &) const
  {
    check_mapping(mapping, flags);
    AssertThrow(
      quadrature.max_n_quadrature_points() > 0,
      ExcBadInput(
        "The face quadrature is empty: macro-elements have no support points. For boundary values, "
        "use MacroFE::BoundaryConditions with MacroFE::make_constraints()."));
    if (space == internal::Space::clough_tocher)
      internal::notice_face_flags(flags);
    return std::make_unique<InternalData>(requires_update_flags(flags),
                                          tabulate_faces(space, quadrature, shape_order(flags)));
  }

  // FEInterfaceValues asks for this whether or not the mesh has hanging vertices.
  std::unique_ptr<FiniteElement<2>::InternalDataBase>
  FE_Macro::get_subface_data(const UpdateFlags flags,
                             const Mapping<2> &,
                             const Quadrature<1> &,
                             OutputData &) const
  {
    return std::make_unique<InternalData>(requires_update_flags(flags),
                                          std::vector<internal::Tabulation>());
  }

  // Congruent cells have different vertex triangles, so cell similarity is of no use.
  void
  FE_Macro::fill_fe_values(const CellIterator &cell,
                           CellSimilarity::Similarity,
                           const Quadrature<2> &,
                           const Mapping<2> &,
                           const Mapping<2>::InternalDataBase &,
                           const MappingData      &mapping_data,
                           const InternalDataBase &data,
                           OutputData             &output) const
  {
    fill(cell, 0, mapping_data, data, output);
  }

  void
  FE_Macro::fill_fe_face_values(const CellIterator &cell,
                                const unsigned int  face,
                                const hp::QCollection<1> &,
                                const Mapping<2> &,
                                const Mapping<2>::InternalDataBase &,
                                const MappingData      &mapping_data,
                                const InternalDataBase &data,
                                OutputData             &output) const
  {
    fill(cell, internal::face_table(cell, face), mapping_data, data, output);
  }

  void
  FE_Macro::fill_fe_subface_values(const CellIterator &,
                                   unsigned int,
                                   unsigned int,
                                   const Quadrature<1> &,
                                   const Mapping<2> &,
                                   const Mapping<2>::InternalDataBase &,
                                   const MappingData &,
                                   const InternalDataBase &,
                                   OutputData &) const
  {
    AssertThrow(false,
                ExcBadInput("Macro-elements have no subfaces. Refine a p4est forest and convert "
                            "it with MacroFE::triangulate_forest(); then FEFaceValues suffices."));
  }

  void
  FE_Macro::fill(const CellIterator     &cell,
                 const unsigned int      table_index,
                 const MappingData      &mapping,
                 const InternalDataBase &data_base,
                 OutputData             &output) const
  {
    const auto        &data        = static_cast<const InternalData &>(data_base);
    const unsigned int order       = shape_order(data.update_each);
    const bool         with_values = (data.update_each & update_values) != 0;
    if (order == 0 && !with_values)
      return;

    cache->refresh(data.geometry, cell);
    const internal::Condensation ordinates =
      ordinates_from_unknowns(space, data.geometry->stencil(cell->active_cell_index()));

    const internal::Tabulation &table = data.tables[table_index];
    const std::size_t           n     = table.n_points;
    data.unit_derivatives.resize(n * table.n_derivatives);
    double *unit = data.unit_derivatives.data();

    for (unsigned int i = 0; i < n_dofs_per_cell() && n > 0; ++i)
      {
        internal::vectorized([&] {
          combine_reference_functions(table, ordinates, i, unit);
          if (with_values)
            std::copy_n(unit, n, &output.shape_values(i, 0));
          if (order == 0)
            return;
          Tensor<1, 2> *gradients = &output.shape_gradients(i, 0);
          const auto   *inverse   = mapping.inverse_jacobians.data();
          for (std::size_t q = 0; q < n; ++q)
            gradients[q] = unit[n + q] * inverse[q][0] + unit[2 * n + q] * inverse[q][1];
        });
        if (order >= 2)
          map_higher_derivatives(order, i, n, unit, mapping, output);
      }
  }
} // namespace MacroFE
