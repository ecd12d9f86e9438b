#pragma once

#include <macrofe/dofs/constraints.h>
#include <macrofe/grid/outline.h>

#include <deal.II/non_matching/immersed_surface_quadrature.h>
#include <deal.II/non_matching/mesh_classifier.h>

namespace MacroFE
{
  class BoundaryTerms;
  class Equation;
  class TrueDomain;

  namespace internal
  {
    struct DomainState;

    const DomainState &
    state_of(const TrueDomain &domain);
  } // namespace internal

  /// A rule on the true boundary within a cell, for a plain FEValues. Its JxW() are then lengths.
  /// The normal vectors are the real, outward ones.
  /// @code
  /// const SurfaceQuadrature rule = domain.get_surface_quadrature(cell, 6);
  /// FEValues<2> values(mapping, fe, rule, update_values | update_gradients | update_JxW_values);
  /// values.reinit(cell);
  /// const double flux = values.shape_grad(i, q) * rule.normal_vector(q);
  /// @endcode
  struct SurfaceQuadrature : dealii::NonMatching::ImmersedSurfaceQuadrature<2>
  {
    /// One for each point.
    std::vector<dealii::types::boundary_id> boundary_ids;

    /// For each point, a factor on u v that makes Nitsche's terms for the Laplacian definite.
    std::vector<double> penalties;
  };

  /// A domain whose boundary is not made of the mesh's edges, for your own assembly loop: what an
  /// outline leaves of a trimmed mesh, or else the mesh with the curves of its boundary's
  /// manifolds. Conditions on such a boundary are imposed by Nitsche's terms.
  ///
  /// It describes the mesh as it was at construction. Calls for a cell take owned cells, do not
  /// communicate, and may run in threads.
  /// @code
  /// const TrueDomain domain(mapping, dof_handler);
  /// make_constraints(domain, conditions, constraints);
  /// ...
  /// FEValues<2> values(mapping, fe, domain.get_inside_quadrature(cell, 4), flags);
  /// ...
  /// domain.add_nitsche_terms(cell, conditions, cell_matrix, cell_rhs);
  /// @endcode
  class TrueDomain
  {
  public:
    using Cell = dealii::DoFHandler<2>::active_cell_iterator;

    /// The element may be an FESystem of equal macro-elements. Other elements in it get the
    /// quadratures, but no terms and no constraints. The mapping and the DoFHandler must outlive
    /// this object. Collective.
    TrueDomain(const dealii::Mapping<2>    &mapping,
               const dealii::DoFHandler<2> &dof_handler,
               const Outline               *outline = nullptr);

    /// The same map, for your FEValues. In Debug, a MappingFE itself stops at a cell whose faces
    /// have manifolds of their own, as those of a hyper_ball do.
    const dealii::Mapping<2> &
    get_mapping() const;

    /// `inside` if the whole cell counts, and nothing more. A cell with a curved edge is
    /// `intersected`.
    dealii::NonMatching::LocationToLevelSet
    location_to_level_set(const Cell &cell) const;

    /// Like FE_Macro::quadrature(), over the cell's part of the domain. Its points lie in the
    /// domain, and beyond a curved edge outside the cell. It is empty for a cell that is `outside`.
    /// Up to the degree 12 it has at most 100 points a piece, however many segments an outline has
    /// there.
    dealii::Quadrature<2>
    get_inside_quadrature(const Cell &cell, unsigned int degree) const;

    /// Empty unless the cell is `intersected`. Up to the degree 6 it has at most 100 points for a
    /// piece and an id.
    SurfaceQuadrature
    get_surface_quadrature(const Cell &cell, unsigned int degree) const;

    /// Adds Nitsche's terms for -div(coefficient grad u) on the parts of the true boundary that
    /// have a value, and those of MacroFE::add_nitsche_terms() on straight edges. They are wrong
    /// for elasticity and for plates, whose cell matrix brings a warning; take
    /// get_boundary_terms().
    void
    add_nitsche_terms(const Cell                 &cell,
                      const BoundaryConditions   &conditions,
                      dealii::FullMatrix<double> &cell_matrix,
                      dealii::Vector<double>     &cell_rhs,
                      double                      coefficient = 1) const;

    /// All that a linear @p equation of any kind has on its sides and at its points. The equation
    /// must outlive the result. Collective.
    BoundaryTerms
    get_boundary_terms(const Equation &equation) const;

    /// With an outline, a form in the derivatives of this @p order (0, 1 or 2) needs this matrix
    /// too, times its coefficient. It vanishes on cubics, and acts on the unknowns @p indices of
    /// the cell's and its neighbours' vertices, so enter those into the sparsity pattern.
    ///
    /// @return False if the cell needs none.
    bool
    get_ghost_penalty(const Cell                                   &cell,
                      unsigned int                                  order,
                      dealii::FullMatrix<double>                   &matrix,
                      std::vector<dealii::types::global_dof_index> &indices) const;

    /// Whether each of this rank's real @p points lies in the domain. Collective.
    std::vector<bool>
    contains(const std::vector<dealii::Point<2>> &points) const;

  private:
    /// Constant, so that moving copies.
    const std::shared_ptr<const internal::DomainState> state;

    friend const internal::DomainState &
    internal::state_of(const TrueDomain &);
  };

  /// Like the other make_constraints(), but it fixes nothing on the true boundary. Collective.
  void
  make_constraints(const TrueDomain                  &domain,
                   const BoundaryConditions          &conditions,
                   dealii::AffineConstraints<double> &constraints);
} // namespace MacroFE
