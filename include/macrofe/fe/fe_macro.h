#pragma once

#include <macrofe/base/compat.h>
#include <macrofe/spline/vertex_triangle.h>

#include <deal.II/base/quadrature.h>
#include <deal.II/fe/fe.h>

#include <memory>

namespace MacroFE
{
  class FE_Macro;

  namespace internal
  {
    class GeometryCache;
    enum class Space;

    Space
    space_of(const FE_Macro &fe);

    GeometryCache &
    cache_of(const FE_Macro &fe);
  } // namespace internal

  /// What the three cubic macro-elements have in common.
  ///
  /// Each vertex has three unknowns: the values of the function's tangent plane at the corners
  /// of a small triangle round the vertex. So the shape functions depend on the mesh, and the
  /// element belongs to one triangulation. That may still be empty; the element follows when it
  /// is filled, refined or moved. It must consist of triangles without hanging vertices.
  ///
  /// FEValues, FEFaceValues and FEInterfaceValues give values and derivatives up to the third.
  /// There are no shape functions on the unit cell and no support points.
  /// @code
  /// const auto &fe = dynamic_cast<const FE_Macro &>(dof_handler.get_fe());
  /// FEValues<2> values(mapping, fe, fe.quadrature(4), update_gradients | update_JxW_values);
  /// @endcode
  class FE_Macro : public dealii::FiniteElement<2>
  {
  public:
    /// A rule that is exact for functions that are polynomials of the given degree on each of
    /// the element's pieces: 4 for a stiffness matrix and 6 for a mass matrix on straight cells.
    dealii::Quadrature<2>
    quadrature(unsigned int degree) const;

    /// Makes the shape functions available on ghost cells, after a change of the mesh.
    /// make_constraints() and all other collective calls do this too. Collective.
    void
    update_ghost_cells() const;

    /// The corners of the triangle of a cell's vertex, which are the Greville points of the
    /// vertex's three basis functions, in the unmapped mesh.
    std::array<dealii::Point<2>, 3>
    vertex_triangle(const dealii::Triangulation<2>::cell_iterator &cell, unsigned int vertex) const;

    /// The class name, and the vertex triangle options where they are not the default.
    std::string
    get_name() const override;

    /// Elements are equal if their kind, options and triangulation are.
    bool
    operator==(const dealii::FiniteElement<2> &other) const override;

    /// Whether a shape function's value is nonzero somewhere on a face.
    bool
    has_support_on_face(unsigned int shape_index, unsigned int face) const override;

    /// As for any element. It warns when called as DoFTools::make_periodicity_constraints() does.
#if DEAL_II_VERSION_GTE(9, 6, 0)
    unsigned int
    face_to_cell_index(unsigned int                  index,
                       unsigned int                  face,
                       internal::compat::Orientation orientation = DEAL_II_VERSION_GTE(9, 7, 0) ?
                                                                     0 :
                                                                     1) const override;
#else
    unsigned int
    face_to_cell_index(unsigned int index,
                       unsigned int face,
                       bool         orientation = true,
                       bool         flip        = false,
                       bool         rotation    = false) const override;
#endif

    /// A constant has equal unknowns everywhere, except for zero normal derivatives.
    std::pair<dealii::Table<2, bool>, std::vector<unsigned int>>
    get_constant_modes() const override;

    /// Adds the mapping's derivatives that the shape functions need.
    dealii::UpdateFlags
    requires_update_flags(dealii::UpdateFlags flags) const override;

    /// @name Calls that have no meaning here. Each throws and names its counterpart.
    /// @{
    double
    shape_value(unsigned int, const dealii::Point<2> &) const override;
    double
    shape_value_component(unsigned int, const dealii::Point<2> &, unsigned int) const override;
    dealii::Tensor<1, 2>
    shape_grad(unsigned int, const dealii::Point<2> &) const override;
    dealii::Tensor<1, 2>
    shape_grad_component(unsigned int, const dealii::Point<2> &, unsigned int) const override;
    dealii::Tensor<2, 2>
    shape_grad_grad(unsigned int, const dealii::Point<2> &) const override;
    dealii::Tensor<2, 2>
    shape_grad_grad_component(unsigned int, const dealii::Point<2> &, unsigned int) const override;
    dealii::Point<2>
    unit_support_point(unsigned int) const override;
    dealii::Point<1>
    unit_face_support_point(unsigned int, unsigned int) const override;
    void
    convert_generalized_support_point_values_to_dof_values(
      const std::vector<dealii::Vector<double>> &, std::vector<double> &) const override;
    const dealii::FullMatrix<double> &
    get_prolongation_matrix(unsigned int, const dealii::RefinementCase<2> &) const override;
    const dealii::FullMatrix<double> &
    get_restriction_matrix(unsigned int, const dealii::RefinementCase<2> &) const override;
    /// @}

  protected:
    /// @cond
    using CellIterator = dealii::Triangulation<2>::cell_iterator;
    using MappingData  = dealii::internal::FEValuesImplementation::MappingRelatedData<2, 2>;
    using OutputData   = dealii::internal::FEValuesImplementation::FiniteElementRelatedData<2, 2>;

    FE_Macro(internal::Space                 space,
             const dealii::Triangulation<2> &triangulation,
             const VertexTriangleOptions    &options);

    std::unique_ptr<InternalDataBase>
    get_data(dealii::UpdateFlags flags,
             const dealii::Mapping<2> &,
             const dealii::Quadrature<2> &quadrature,
             OutputData &) const override;

    using dealii::FiniteElement<2>::get_face_data;
    std::unique_ptr<InternalDataBase>
    get_face_data(dealii::UpdateFlags flags,
                  const dealii::Mapping<2> &,
                  const dealii::hp::QCollection<1> &quadrature,
                  OutputData &) const override;

    std::unique_ptr<InternalDataBase>
    get_subface_data(dealii::UpdateFlags flags,
                     const dealii::Mapping<2> &,
                     const dealii::Quadrature<1> &,
                     OutputData &) const override;

    void
    fill_fe_values(const CellIterator &cell,
                   dealii::CellSimilarity::Similarity,
                   const dealii::Quadrature<2> &,
                   const dealii::Mapping<2> &,
                   const dealii::Mapping<2>::InternalDataBase &,
                   const MappingData      &mapping_data,
                   const InternalDataBase &data,
                   OutputData             &output) const override;

    using dealii::FiniteElement<2>::fill_fe_face_values;
    void
    fill_fe_face_values(const CellIterator &cell,
                        unsigned int        face,
                        const dealii::hp::QCollection<1> &,
                        const dealii::Mapping<2> &,
                        const dealii::Mapping<2>::InternalDataBase &,
                        const MappingData      &mapping_data,
                        const InternalDataBase &data,
                        OutputData             &output) const override;

    void
    fill_fe_subface_values(const CellIterator &,
                           unsigned int,
                           unsigned int,
                           const dealii::Quadrature<1> &,
                           const dealii::Mapping<2> &,
                           const dealii::Mapping<2>::InternalDataBase &,
                           const MappingData &,
                           const InternalDataBase &,
                           OutputData &) const override;
    /// @endcond

  private:
    struct InternalData;

    void
    fill(const CellIterator     &cell,
         unsigned int            table,
         const MappingData      &mapping_data,
         const InternalDataBase &data,
         OutputData             &output) const;

    internal::Space                          space;
    const dealii::Triangulation<2>          *triangulation;
    std::shared_ptr<internal::GeometryCache> cache;

    friend internal::Space
    internal::space_of(const FE_Macro &);
    friend internal::GeometryCache &
    internal::cache_of(const FE_Macro &);
  };

  /// Zienkiewicz's element, the paper's S1: continuous, with quadratic precision and L2 order 3.
  /// It needs no constraints.
  /// @verbatim
  ///   6,7,8
  ///     |  `.
  ///   0,1,2 - 3,4,5
  /// @endverbatim
  /// @code
  /// dof_handler.distribute_dofs(FE_Zienkiewicz(triangulation));
  /// @endcode
  class FE_Zienkiewicz : public FE_Macro
  {
  public:
    /// The element on @p triangulation, which may still be empty.
    explicit FE_Zienkiewicz(const dealii::Triangulation<2> &triangulation,
                            const VertexTriangleOptions    &options = {});

    /// A copy on the same triangulation.
    std::unique_ptr<dealii::FiniteElement<2>>
    clone() const override;
  };

  /// The paper's S2: continuous, with cubic precision and L2 order 4. Unknown 9 is the central
  /// Bézier ordinate, which make_constraints() ties to the vertices of the cell and its
  /// neighbours. Without those constraints this is the cubic Hermite element.
  /// @verbatim
  ///   6,7,8
  ///     | 9 `.
  ///   0,1,2 - 3,4,5
  /// @endverbatim
  /// @code
  /// dof_handler.distribute_dofs(FE_FoleyOpitz(triangulation));
  /// make_constraints(dof_handler, constraints);
  /// @endcode
  class FE_FoleyOpitz : public FE_Macro
  {
  public:
    /// The element on @p triangulation, which may still be empty.
    explicit FE_FoleyOpitz(const dealii::Triangulation<2> &triangulation,
                           const VertexTriangleOptions    &options = {});

    /// A copy on the same triangulation.
    std::unique_ptr<dealii::FiniteElement<2>>
    clone() const override;
  };

  /// The paper's S3: continuously differentiable, with cubic precision and L2 order 4. It is a
  /// cubic on each of the three triangles round the centroid, so integrate with quadrature().
  /// Unknowns 9 to 11 are the normal derivatives at the edges' midpoints, times the edges'
  /// lengths; make_constraints() ties them to the vertices. Without those constraints this is
  /// the Hsieh-Clough-Tocher element.
  /// @verbatim
  ///   6,7,8
  ///     |   `.
  ///    11  *  10
  ///     |       `.
  ///   0,1,2 - 9 - 3,4,5
  /// @endverbatim
  /// @code
  /// const FE_CloughTocher fe(triangulation);
  /// FEValues<2> values(mapping, fe, fe.quadrature(2), update_hessians | update_JxW_values);
  /// @endcode
  class FE_CloughTocher : public FE_Macro
  {
  public:
    /// The element on @p triangulation, which may still be empty.
    explicit FE_CloughTocher(const dealii::Triangulation<2> &triangulation,
                             const VertexTriangleOptions    &options = {});

    /// A copy on the same triangulation.
    std::unique_ptr<dealii::FiniteElement<2>>
    clone() const override;
  };
} // namespace MacroFE
