#pragma once

#include <macrofe/base/compat.h>

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

#include <memory>

namespace MacroFE
{
  class MappingMacro;

  namespace internal
  {
    class SplineMap;

    const SplineMap &
    spline_map_of(const MappingMacro &mapping);
  } // namespace internal

  /// The isoparametric mapping: its two components are splines of a macro-element's space. With
  /// FE_CloughTocher it is C1, and so are the mapped functions. It reproduces quadratic maps,
  /// and with S2 and S3 cubic ones.
  ///
  /// It describes the mesh as it was at construction, on owned and ghost cells. After a change
  /// of the mesh it throws; make a new one then.
  /// @code
  /// const MappingMacro mapping(dof_handler, FunctionParser<2>("x*cos(y); x*sin(y)"));
  /// const Result       result = solve_poisson(mapping, dof_handler, problem);
  /// @endcode
  class MappingMacro : public dealii::Mapping<2>
  {
  public:
    /// Interpolates the values and derivatives of @p map, which has two components, at the
    /// vertices. Only the map's values are used. A map that folds is refused. Collective.
    MappingMacro(const dealii::DoFHandler<2> &dof_handler, const dealii::Function<2> &map);

    /// @cond
    explicit MappingMacro(std::shared_ptr<const internal::SplineMap> splines)
      : splines(std::move(splines))
    {
    }
    /// @endcond

    /// @name Copies. A move copies too, so that its source stays usable.
    /// @{
    MappingMacro(const MappingMacro &) = default;
    MappingMacro &
    operator=(const MappingMacro &) = default;
    ~MappingMacro() override        = default;
    /// @}

    /// A copy, which shares the splines.
    std::unique_ptr<dealii::Mapping<2>>
    clone() const override;

    /// False.
    bool
    preserves_vertex_locations() const override;

    /// True for triangles.
    bool
    is_compatible_with(const internal::compat::ReferenceCell &reference_cell) const override;

    /// The images of the cell's vertices.
    boost::container::small_vector<dealii::Point<2>, 4>
    get_vertices(const dealii::Triangulation<2>::cell_iterator &cell) const override;

    /// The image of the centroid, or else the mean of the vertices' images.
    dealii::Point<2>
    get_center(const dealii::Triangulation<2>::cell_iterator &cell,
               bool map_center_of_reference_cell = true) const override;

    /// A box that contains the whole curved cell.
    dealii::BoundingBox<2>
    get_bounding_box(const dealii::Triangulation<2>::cell_iterator &cell) const override;

    /// The image of a point of the unit triangle.
    dealii::Point<2>
    transform_unit_to_real_cell(const dealii::Triangulation<2>::cell_iterator &cell,
                                const dealii::Point<2>                        &unit) const override;

    /// The inverse, by Newton's method. Throws ExcTransformationFailed far outside the cell.
    dealii::Point<2>
    transform_real_to_unit_cell(const dealii::Triangulation<2>::cell_iterator &cell,
                                const dealii::Point<2>                        &real) const override;

    /// @name The covariant, contravariant and Piola transformations of dealii::Mapping
    /// @{
    void
    transform(const dealii::ArrayView<const dealii::Tensor<1, 2>> &input,
              dealii::MappingKind                                  kind,
              const InternalDataBase                              &data,
              const dealii::ArrayView<dealii::Tensor<1, 2>>       &output) const override;
    void
    transform(const dealii::ArrayView<const dealii::DerivativeForm<1, 2, 2>> &input,
              dealii::MappingKind                                             kind,
              const InternalDataBase                                         &data,
              const dealii::ArrayView<dealii::Tensor<2, 2>> &output) const override;
    void
    transform(const dealii::ArrayView<const dealii::Tensor<2, 2>> &input,
              dealii::MappingKind                                  kind,
              const InternalDataBase                              &data,
              const dealii::ArrayView<dealii::Tensor<2, 2>>       &output) const override;
    void
    transform(const dealii::ArrayView<const dealii::DerivativeForm<2, 2, 2>> &input,
              dealii::MappingKind                                             kind,
              const InternalDataBase                                         &data,
              const dealii::ArrayView<dealii::Tensor<3, 2>> &output) const override;
    void
    transform(const dealii::ArrayView<const dealii::Tensor<3, 2>> &input,
              dealii::MappingKind                                  kind,
              const InternalDataBase                              &data,
              const dealii::ArrayView<dealii::Tensor<3, 2>>       &output) const override;
    /// @}

  protected:
    /// @cond
    using CellIterator = dealii::Triangulation<2>::cell_iterator;
    using OutputData   = dealii::internal::FEValuesImplementation::MappingRelatedData<2, 2>;

    dealii::UpdateFlags
    requires_update_flags(dealii::UpdateFlags flags) const override;

    std::unique_ptr<InternalDataBase>
    get_data(dealii::UpdateFlags flags, const dealii::Quadrature<2> &quadrature) const override;

    using dealii::Mapping<2>::get_face_data;
    std::unique_ptr<InternalDataBase>
    get_face_data(dealii::UpdateFlags               flags,
                  const dealii::hp::QCollection<1> &quadrature) const override;

    std::unique_ptr<InternalDataBase>
    get_subface_data(dealii::UpdateFlags flags, const dealii::Quadrature<1> &) const override;

    dealii::CellSimilarity::Similarity
    fill_fe_values(const CellIterator &cell,
                   dealii::CellSimilarity::Similarity,
                   const dealii::Quadrature<2> &quadrature,
                   const InternalDataBase      &data,
                   OutputData                  &output) const override;

    using dealii::Mapping<2>::fill_fe_face_values;
    void
    fill_fe_face_values(const CellIterator               &cell,
                        unsigned int                      face,
                        const dealii::hp::QCollection<1> &quadrature,
                        const InternalDataBase           &data,
                        OutputData                       &output) const override;

    void
    fill_fe_subface_values(const CellIterator &,
                           unsigned int,
                           unsigned int,
                           const dealii::Quadrature<1> &,
                           const InternalDataBase &,
                           OutputData &) const override;
    /// @endcond

  private:
    std::shared_ptr<const internal::SplineMap> splines;

    friend const internal::SplineMap &
    internal::spline_map_of(const MappingMacro &);
  };
} // namespace MacroFE
