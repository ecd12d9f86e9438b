#include "fe/habits.h"
#include "fe/quadrature.h"
#include "grid/geometry.h"
#include <macrofe/fe/fe_macro.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE
{
  using namespace dealii;
  using internal::Space;

  namespace
  {
    FiniteElementData<2>
    element_data(const Space space)
    {
      const bool smooth = space == Space::clough_tocher;
      return {std::vector<unsigned int>{3, smooth ? 1U : 0U, space == Space::foley_opitz ? 1U : 0U},
              ReferenceCells::Triangle,
              1,
              3,
              smooth ? FiniteElementData<2>::H2 : FiniteElementData<2>::H1};
    }

    [[noreturn]] void
    refuse(const char *reason)
    {
      AssertThrow(false, ExcBadInput(reason));
      std::abort();
    }

    /// distribute_dofs() clones the element, which is the last chance to stop it before it overruns
    /// its arrays on quadrilaterals.
    template <typename Element>
    std::unique_ptr<FiniteElement<2>>
    checked_copy(const Element &fe)
    {
      internal::cache_of(fe).check_has_no_quadrilaterals();
      auto copy = std::make_unique<Element>(fe);
      internal::notice_copy(*copy);
      return copy;
    }

    constexpr const char *no_unit_shapes =
      "Macro-elements have no shape functions on the unit cell. Use FEValues on a cell, "
      "MacroFE::Evaluator at points, MacroFE::MappingMacro in place of MappingFEField, or "
      "MacroFE::CondensedSystem in place of MatrixFree.";

    constexpr const char *no_support_points =
      "Macro-elements have no support points. Use MacroFE::interpolate() to interpolate, and "
      "MacroFE::BoundaryConditions with MacroFE::make_constraints() for boundary values.";

    constexpr const char *not_nested =
      "The spaces of a macro-element on a mesh and on its refinement are not nested. Use "
      "MacroFE::transfer() in place of SolutionTransfer, and MacroFE::CondensedSystem for "
      "multigrid.";
  } // namespace

  Space
  internal::space_of(const FE_Macro &fe)
  {
    return fe.space;
  }

  internal::GeometryCache &
  internal::cache_of(const FE_Macro &fe)
  {
    return *fe.cache;
  }

  FE_Macro::FE_Macro(const Space                  space,
                     const Triangulation<2>      &triangulation,
                     const VertexTriangleOptions &options)
    : FiniteElement<2>(element_data(space),
                       std::vector<bool>(n_ordinates(space), false),
                       std::vector<ComponentMask>(n_ordinates(space), ComponentMask(1, true)))
    , space(space)
    , triangulation(&triangulation)
    , cache(internal::GeometryCache::of(triangulation, options))
  {
  }

  Quadrature<2>
  FE_Macro::quadrature(const unsigned int degree) const
  {
    return piecewise_quadrature(space, degree);
  }

  void
  FE_Macro::update_ghost_cells() const
  {
    cache->collective(*triangulation);
  }

  std::array<Point<2>, 3>
  FE_Macro::vertex_triangle(const CellIterator &cell, const unsigned int vertex) const
  {
    AssertThrow(vertex < 3, ExcBadInput("A triangle has the vertices 0, 1 and 2."));
    std::shared_ptr<const internal::Geometry> geometry;
    cache->refresh(geometry, cell);
    const Point<2> &p       = cell->vertex(vertex);
    const auto     &corners = geometry->triangles[cell->vertex_index(vertex)].corners;
    return {{p + corners[0], p + corners[1], p + corners[2]}};
  }

  std::string
  FE_Macro::get_name() const
  {
    const std::array<const char *, 3> names = {
      {"FE_Zienkiewicz<2>", "FE_FoleyOpitz<2>", "FE_CloughTocher<2>"}};
    std::string name = names[static_cast<unsigned int>(space)];
    if (const auto &options = cache->options; options.scale != 1 || options.nonnegative)
      name += internal::text("({}{}", options.scale, options.nonnegative ? ",nonnegative)" : ")");
    return name;
  }

  bool
  FE_Macro::operator==(const FiniteElement<2> &other) const
  {
    const auto *macro = dynamic_cast<const FE_Macro *>(&other);
    return macro != nullptr && macro->space == space && macro->cache == cache;
  }

  bool
  FE_Macro::has_support_on_face(const unsigned int shape_index, const unsigned int face) const
  {
    // An edge's unknown counts for its face, so that face couplings include the gradient.
    return shape_index < 9 ? shape_index / 3 != internal::previous(face) :
                             space == Space::clough_tocher && shape_index == 9 + face;
  }

#if DEAL_II_VERSION_GTE(9, 6, 0)
  unsigned int
  FE_Macro::face_to_cell_index(const unsigned int                  index,
                               const unsigned int                  face,
                               const internal::compat::Orientation orientation) const
  {
    internal::notice_face_index(*this, index, face);
    return FiniteElement::face_to_cell_index(index, face, orientation);
  }
#else
  unsigned int
  FE_Macro::face_to_cell_index(const unsigned int index,
                               const unsigned int face,
                               const bool         orientation,
                               const bool         flip,
                               const bool         rotation) const
  {
    internal::notice_face_index(*this, index, face);
    return FiniteElement::face_to_cell_index(index, face, orientation, flip, rotation);
  }
#endif

  std::pair<Table<2, bool>, std::vector<unsigned int>>
  FE_Macro::get_constant_modes() const
  {
    Table<2, bool> modes(1, n_dofs_per_cell());
    for (unsigned int i = 0; i < n_dofs_per_cell(); ++i)
      modes(0, i) = i < 9 || space == Space::foley_opitz;
    return {modes, {0}};
  }

  double
  FE_Macro::shape_value(unsigned int, const Point<2> &) const
  {
    refuse(no_unit_shapes);
  }

  double
  FE_Macro::shape_value_component(unsigned int, const Point<2> &, unsigned int) const
  {
    refuse(no_unit_shapes);
  }

  Tensor<1, 2>
  FE_Macro::shape_grad(unsigned int, const Point<2> &) const
  {
    refuse(no_unit_shapes);
  }

  Tensor<1, 2>
  FE_Macro::shape_grad_component(unsigned int, const Point<2> &, unsigned int) const
  {
    refuse(no_unit_shapes);
  }

  Tensor<2, 2>
  FE_Macro::shape_grad_grad(unsigned int, const Point<2> &) const
  {
    refuse(no_unit_shapes);
  }

  Tensor<2, 2>
  FE_Macro::shape_grad_grad_component(unsigned int, const Point<2> &, unsigned int) const
  {
    refuse(no_unit_shapes);
  }

  Point<2>
  FE_Macro::unit_support_point(unsigned int) const
  {
    refuse(no_support_points);
  }

  Point<1>
  FE_Macro::unit_face_support_point(unsigned int, unsigned int) const
  {
    refuse(no_support_points);
  }

  void
  FE_Macro::convert_generalized_support_point_values_to_dof_values(
    const std::vector<Vector<double>> &, std::vector<double> &) const
  {
    refuse(no_support_points);
  }

  const FullMatrix<double> &
  FE_Macro::get_prolongation_matrix(unsigned int, const RefinementCase<2> &) const
  {
    refuse(not_nested);
  }

  const FullMatrix<double> &
  FE_Macro::get_restriction_matrix(unsigned int, const RefinementCase<2> &) const
  {
    refuse(not_nested);
  }

  FE_Zienkiewicz::FE_Zienkiewicz(const Triangulation<2>      &triangulation,
                                 const VertexTriangleOptions &options)
    : FE_Macro(Space::zienkiewicz, triangulation, options)
  {
  }

  std::unique_ptr<FiniteElement<2>>
  FE_Zienkiewicz::clone() const
  {
    return checked_copy(*this);
  }

  FE_FoleyOpitz::FE_FoleyOpitz(const Triangulation<2>      &triangulation,
                               const VertexTriangleOptions &options)
    : FE_Macro(Space::foley_opitz, triangulation, options)
  {
  }

  std::unique_ptr<FiniteElement<2>>
  FE_FoleyOpitz::clone() const
  {
    return checked_copy(*this);
  }

  FE_CloughTocher::FE_CloughTocher(const Triangulation<2>      &triangulation,
                                   const VertexTriangleOptions &options)
    : FE_Macro(Space::clough_tocher, triangulation, options)
  {
  }

  std::unique_ptr<FiniteElement<2>>
  FE_CloughTocher::clone() const
  {
    return checked_copy(*this);
  }
} // namespace MacroFE
