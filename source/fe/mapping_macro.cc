#include "fe/push_forward.h"
#include "fe/quadrature.h"
#include "fe/spline_map.h"
#include <macrofe/fe/mapping_macro.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE
{
  using namespace dealii;

  namespace
  {
    unsigned int
    map_order(const UpdateFlags flags)
    {
      if ((flags &
           (update_jacobian_2nd_derivatives | update_jacobian_pushed_forward_2nd_derivatives)) != 0)
        return 3;
      return (flags & (update_jacobian_grads | update_jacobian_pushed_forward_grads)) != 0 ? 2 : 1;
    }

    struct SplineMapData : public Mapping<2>::InternalDataBase
    {
      SplineMapData(const internal::Space space, const UpdateFlags flags)
        : space(space)
      {
        update_each = flags;
      }

      void
      reinit(const UpdateFlags flags, const Quadrature<2> &quadrature) MACROFE_OVERRIDE_FROM_9_6
      {
        update_each = flags;
        tables      = {{space, quadrature.get_points(), map_order(flags)}};
      }

      internal::Space                   space;
      std::vector<internal::Tabulation> tables;
      mutable std::vector<Tensor<2, 2>> jacobians;
      mutable std::vector<Tensor<2, 2>> inverses;
    };

    /// The map's derivatives of one order, on the unit triangle and pushed forward.
    template <int order, typename Derivative>
    void
    store_derivatives(const Derivative            &derivative,
                      const Tensor<2, 2>          &inverse,
                      DerivativeForm<order, 2, 2> *unit,
                      Tensor<order + 1, 2>        *pushed)
    {
      for (unsigned int d = 0; d < 2 && (unit != nullptr || pushed != nullptr); ++d)
        {
          const auto tensor = internal::derivative_tensor<order>(
            [&](const unsigned int k) { return derivative[k][d]; });
          if (unit != nullptr)
            (*unit)[d] = tensor;
          if (pushed != nullptr)
            (*pushed)[d] = internal::push_forward(tensor, inverse, inverse);
        }
    }

    /// All that cells and faces have in common. The fourth derivatives are zero.
    template <typename OutputData>
    void
    fill_map_derivatives(const internal::SplineMap  &map,
                         const unsigned int          cell,
                         const internal::Tabulation &table,
                         const SplineMapData        &data,
                         OutputData                 &output)
    {
      const auto &ordinates = map.ordinates[cell];
      data.jacobians.resize(table.n_points);
      data.inverses.resize(table.n_points);
      for (unsigned int q = 0; q < table.n_points; ++q)
        {
          // The reference functions sum to one, so the first ordinate can be split off.
          std::array<Tensor<1, 2>, 10> derivative{};
          for (unsigned int a = 1; a < n_ordinates(map.space); ++a)
            for (unsigned int k = 0; k < table.n_derivatives; ++k)
              derivative[k] += table.row(a, k)[q] * (ordinates[a] - ordinates[0]);

          Tensor<2, 2> &jacobian = data.jacobians[q];
          for (unsigned int d = 0; d < 2; ++d)
            jacobian[d] = Tensor<1, 2>({derivative[1][d], derivative[2][d]});
          const Tensor<2, 2> &inverse = data.inverses[q] = invert(jacobian);

          const auto entry = [&](const UpdateFlags flag, auto &array) {
            return (data.update_each & flag) != 0 ? &array[q] : nullptr;
          };
          if (auto *point = entry(update_quadrature_points, output.quadrature_points))
            *point = Point<2>(ordinates[0] + derivative[0]);
          if (auto *form = entry(update_jacobians, output.jacobians))
            *form = jacobian;
          if (auto *form = entry(update_inverse_jacobians, output.inverse_jacobians))
            *form = inverse;
          store_derivatives<2>(
            derivative,
            inverse,
            entry(update_jacobian_grads, output.jacobian_grads),
            entry(update_jacobian_pushed_forward_grads, output.jacobian_pushed_forward_grads));
          store_derivatives<3>(
            derivative,
            inverse,
            entry(update_jacobian_2nd_derivatives, output.jacobian_2nd_derivatives),
            entry(update_jacobian_pushed_forward_2nd_derivatives,
                  output.jacobian_pushed_forward_2nd_derivatives));
          if (auto *form = entry(update_jacobian_3rd_derivatives, output.jacobian_3rd_derivatives))
            *form = DerivativeForm<4, 2, 2>();
          if (auto *tensor = entry(update_jacobian_pushed_forward_3rd_derivatives,
                                   output.jacobian_pushed_forward_3rd_derivatives))
            *tensor = Tensor<5, 2>();
        }
    }

    /// The kind decides how the first index transforms; all further ones are derivatives.
    template <typename Input, int rank>
    void
    transform_tensors(const ArrayView<const Input>       &input,
                      const MappingKind                   kind,
                      const Mapping<2>::InternalDataBase &data_base,
                      const ArrayView<Tensor<rank, 2>>   &output)
    {
      const auto &data = static_cast<const SplineMapData &>(data_base);
      for (unsigned int q = 0; q < input.size(); ++q)
        {
          Tensor<2, 2> first = transpose(data.jacobians[q]);
          Tensor<2, 2> rest  = data.inverses[q];
          if constexpr (!std::is_same_v<Input, Tensor<rank, 2>>)
            first = unit_symmetric_tensor<2>();
          else if (kind == mapping_covariant || kind == mapping_covariant_gradient ||
                   kind == mapping_covariant_hessian)
            first = rest;
          else if (kind == mapping_piola || kind == mapping_piola_gradient ||
                   kind == mapping_piola_hessian)
            first /= determinant(data.jacobians[q]);
          else if (kind == mapping_contravariant && rank == 2)
            rest = std::exchange(first, unit_symmetric_tensor<2>());

          Tensor<rank, 2> tensor;
          for (unsigned int d = 0; d < 2; ++d)
            tensor[d] = input[q][d];
          output[q] = internal::push_forward(tensor, first, rest);
        }
    }

    const FE_Macro &
    first_macro_element(const DoFHandler<2> &dof_handler)
    {
      if (dof_handler.get_fe_collection().size() == 1)
        for (unsigned int c = 0; c < dof_handler.get_fe().n_components(); ++c)
          if (const FE_Macro *fe = internal::find_macro_element(dof_handler.get_fe(), c))
            return *fe;
      AssertThrow(false,
                  ExcBadInput("A MappingMacro needs a DoFHandler on which distribute_dofs() has "
                              "been called with a macro-element."));
      std::abort();
    }
  } // namespace

  const internal::SplineMap &
  internal::spline_map_of(const MappingMacro &mapping)
  {
    return *mapping.splines;
  }

  MappingMacro::MappingMacro(const DoFHandler<2> &dof_handler, const Function<2> &map)
    : splines(std::make_shared<internal::SplineMap>(
        first_macro_element(dof_handler), dof_handler.get_triangulation(), map))
  {
  }

  std::unique_ptr<Mapping<2>>
  MappingMacro::clone() const
  {
    return std::make_unique<MappingMacro>(*this);
  }

  bool
  MappingMacro::preserves_vertex_locations() const
  {
    return false;
  }

  bool
  MappingMacro::is_compatible_with(const internal::compat::ReferenceCell &reference_cell) const
  {
    return reference_cell == ReferenceCells::Triangle;
  }

  boost::container::small_vector<Point<2>, 4>
  MappingMacro::get_vertices(const CellIterator &cell) const
  {
    const auto &ordinates = splines->ordinates[splines->checked_index(cell)];
    return {Point<2>(ordinates[0]), Point<2>(ordinates[3]), Point<2>(ordinates[6])};
  }

  Point<2>
  MappingMacro::get_center(const CellIterator &cell, const bool map_center_of_reference_cell) const
  {
    if (map_center_of_reference_cell)
      return transform_unit_to_real_cell(cell, Point<2>(1. / 3, 1. / 3));
    const auto vertices = get_vertices(cell);
    return (vertices[0] + vertices[1] + vertices[2]) / 3;
  }

  BoundingBox<2>
  MappingMacro::get_bounding_box(const CellIterator &cell) const
  {
    const internal::Box box = splines->box(splines->checked_index(cell));
    return BoundingBox<2>(std::make_pair(box.lower, box.upper));
  }

  Point<2>
  MappingMacro::transform_unit_to_real_cell(const CellIterator &cell, const Point<2> &unit) const
  {
    return Point<2>(splines->on(splines->checked_index(cell)).value(unit));
  }

  Point<2>
  MappingMacro::transform_real_to_unit_cell(const CellIterator &cell, const Point<2> &real) const
  {
    const auto unit = splines->invert(splines->checked_index(cell), real);
    AssertThrow(unit, ExcTransformationFailed());
    return *unit;
  }

  void
  MappingMacro::transform(const ArrayView<const Tensor<1, 2>> &input,
                          const MappingKind                    kind,
                          const InternalDataBase              &data,
                          const ArrayView<Tensor<1, 2>>       &output) const
  {
    transform_tensors(input, kind, data, output);
  }

  void
  MappingMacro::transform(const ArrayView<const DerivativeForm<1, 2, 2>> &input,
                          const MappingKind                               kind,
                          const InternalDataBase                         &data,
                          const ArrayView<Tensor<2, 2>>                  &output) const
  {
    transform_tensors(input, kind, data, output);
  }

  void
  MappingMacro::transform(const ArrayView<const Tensor<2, 2>> &input,
                          const MappingKind                    kind,
                          const InternalDataBase              &data,
                          const ArrayView<Tensor<2, 2>>       &output) const
  {
    transform_tensors(input, kind, data, output);
  }

  void
  MappingMacro::transform(const ArrayView<const DerivativeForm<2, 2, 2>> &input,
                          const MappingKind                               kind,
                          const InternalDataBase                         &data,
                          const ArrayView<Tensor<3, 2>>                  &output) const
  {
    transform_tensors(input, kind, data, output);
  }

  void
  MappingMacro::transform(const ArrayView<const Tensor<3, 2>> &input,
                          const MappingKind                    kind,
                          const InternalDataBase              &data,
                          const ArrayView<Tensor<3, 2>>       &output) const
  {
    transform_tensors(input, kind, data, output);
  }

  UpdateFlags
  MappingMacro::requires_update_flags(const UpdateFlags flags) const
  {
    return flags;
  }

  std::unique_ptr<Mapping<2>::InternalDataBase>
  MappingMacro::get_data(const UpdateFlags flags, const Quadrature<2> &quadrature) const
  {
    auto data = std::make_unique<SplineMapData>(splines->space, flags);
    data->reinit(flags, quadrature);
    return data;
  }

  std::unique_ptr<Mapping<2>::InternalDataBase>
  MappingMacro::get_face_data(const UpdateFlags flags, const hp::QCollection<1> &quadrature) const
  {
    auto data    = std::make_unique<SplineMapData>(splines->space, flags);
    data->tables = tabulate_faces(splines->space, quadrature, map_order(flags));
    return data;
  }

  std::unique_ptr<Mapping<2>::InternalDataBase>
  MappingMacro::get_subface_data(const UpdateFlags flags, const Quadrature<1> &) const
  {
    return std::make_unique<SplineMapData>(splines->space, flags);
  }

  CellSimilarity::Similarity
  MappingMacro::fill_fe_values(const CellIterator &cell,
                               CellSimilarity::Similarity,
                               const Quadrature<2>    &quadrature,
                               const InternalDataBase &data_base,
                               OutputData             &output) const
  {
    const auto &data = static_cast<const SplineMapData &>(data_base);
    fill_map_derivatives(*splines, splines->checked_index(cell), data.tables[0], data, output);
    if ((data.update_each & update_JxW_values) != 0)
      for (unsigned int q = 0; q < quadrature.size(); ++q)
        output.JxW_values[q] = std::abs(determinant(data.jacobians[q])) * quadrature.weight(q);
    return CellSimilarity::none;
  }

  void
  MappingMacro::fill_fe_face_values(const CellIterator       &cell,
                                    const unsigned int        face,
                                    const hp::QCollection<1> &quadrature,
                                    const InternalDataBase   &data_base,
                                    OutputData               &output) const
  {
    const auto &data = static_cast<const SplineMapData &>(data_base);
    fill_map_derivatives(*splines,
                         splines->checked_index(cell),
                         data.tables[internal::face_table(cell, face)],
                         data,
                         output);

    const internal::Triangle unit = internal::unit_triangle();
    const Tensor<1, 2>       edge = unit[internal::next(face)] - unit[face];
    const Quadrature<1>     &rule = quadrature[quadrature.size() == 1 ? 0 : face];
    for (unsigned int q = 0; q < rule.size(); ++q)
      {
        const Tensor<1, 2> outward = std::copysign(1., determinant(data.jacobians[q])) *
                                     internal::right_of(data.jacobians[q] * edge);
        if ((data.update_each & update_JxW_values) != 0)
          output.JxW_values[q] = outward.norm() * rule.weight(q);
        if ((data.update_each & update_normal_vectors) != 0)
          output.normal_vectors[q] = outward / outward.norm();
        if ((data.update_each & update_boundary_forms) != 0)
          output.boundary_forms[q] = outward / edge.norm();
      }
  }

  void
  MappingMacro::fill_fe_subface_values(const CellIterator &,
                                       unsigned int,
                                       unsigned int,
                                       const Quadrature<1> &,
                                       const InternalDataBase &,
                                       OutputData &) const
  {
    AssertThrow(false, ExcBadInput("A MappingMacro has no subfaces. Use FEFaceValues."));
  }
} // namespace MacroFE
