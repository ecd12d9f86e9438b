#pragma once

#include "dofs/boundary_constraints.h"
#include "lac/cut_forms.h"

namespace MacroFE::internal
{
  /// The couplings of the vertices.
  std::shared_ptr<const BlockPattern>
  make_pattern(const BoundaryConstraints &boundary);

  /// Adds the upper triangle of C^T K C, where the transpose of K is @p sign times K.
  void
  add_condensed(BlockMatrix        &matrix,
                const Slots        &slots,
                const Condensation &c,
                const CellMatrix   &k,
                double              sign = 1);

  /// The same for any K, whose symmetric and skew parts may go to one matrix.
  void
  add_condensed_parts(BlockMatrix        &symmetric,
                      BlockMatrix        &skew,
                      const Slots        &slots,
                      const Condensation &c,
                      const CellMatrix   &k);

  /// Adds C^T f.
  void
  add_condensed(Unknowns                &rhs,
                const Slots             &slots,
                const Condensation      &c,
                const Ordinates<double> &f);

  /// What the columns of @p k bring to the rows of @p c for each unit of the unknown of a clamped
  /// edge. They are in the reference basis if that @p is_in_ordinates, and else in the element's.
  std::array<Triple, 6>
  edge_column(const Discretization &d,
              const Geometry::Edge &edge,
              const Condensation   &c,
              const CellMatrix     &k,
              bool                  is_in_ordinates);

  /// A system A x = b in the vertex unknowns. The matrix is in one of two states: as assembled, or
  /// constrained to P A P + s (1 - P), with P the projection on the free unknowns. The boundary
  /// data enter only in lifted_rhs(), so that they and b may change under one matrix.
  class System
  {
  public:
    explicit System(const BoundaryConstraints &boundary, std::shared_ptr<const BlockPattern> = {});

    /// Adds a cell's matrix and right-hand side, given in the element's basis.
    void
    add(unsigned int                      cell,
        const dealii::FullMatrix<double> &matrix,
        const dealii::Vector<double>     &rhs);

    /// The same for terms that @p c condenses: in the reference basis if that @p is_in_ordinates,
    /// and otherwise in the element's.
    void
    add(unsigned int             cell,
        const Condensation      &c,
        const CellMatrix        &k,
        const Ordinates<double> &f,
        bool                     is_in_ordinates);

    /// Adds a form and a load on all owned cells; straight ones in closed form. An outline brings
    /// the form's ghost penalty. Collective.
    void
    add(const Form &form, const Load &load);

    /// For a form in the derivatives of this @p order, on all cells that need it.
    void
    add_ghost_penalty(unsigned int order, double factor);

    /// The same with a factor for each of Domain::stabilized_cells.
    void
    add_ghost_penalty(unsigned int order, const std::vector<double> &factors);

    /// Takes the product of that with @p x, whose ghosts are current, off the right-hand side.
    void
    subtract_ghost_penalty(unsigned int               order,
                           const std::vector<double> &factors,
                           const Unknowns            &x);

    /// Stores what each assembly would work out again, for many small ones.
    void
    remember_cells();

    /// BoundaryConstraints::ordinates() of an owned cell: as remembered, or else put into @p room.
    const Condensation &
    ordinates(const unsigned int cell, Condensation &room) const
    {
      return known_cells.empty() || !boundary.is_regular(cell) ? room = boundary.ordinates(cell) :
                                                                 known_cells[cell];
    }

    /// Adds a multiple of another system, whose pattern is a part of this one's.
    void
    add_system(const System &other, double factor = 1);

    /// For terms that are not added through this class.
    CellCallback
    adder()
    {
      return [this](const unsigned int cell, const auto &k, const auto &f) { add(cell, k, f); };
    }

    /// The right-hand side less the terms of the clamped edges' data, summed on the owned vertices.
    /// Collective.
    Unknowns
    edge_lifted_rhs() const;

    /// Sets the matrix to zero.
    void
    clear_matrix();

    /// Constrains the matrix, and tells whether it has changed since the last call. Collective.
    bool
    constrain();

    /// P (b - A p), the right-hand side for y in x = p + y, after constrain(). Collective.
    Unknowns
    lifted_rhs() const;

    /// The matrix, or its transpose, times @p x. Collective.
    void
    multiply(Unknowns &result, Unknowns &x, bool transpose = false) const;

    /// The same for the matrix as it was assembled.
    void
    multiply_assembled(Unknowns &result, Unknowns &x, bool transpose);

    /// Puts the transpose in place of the matrix, for right-hand sides without boundary data.
    void
    transpose();

    /// Applies P to the owned entries.
    void
    project(Unknowns &x) const;

    const BoundaryConstraints &boundary;
    const Discretization      &discretization;
    const VertexLayout        &layout;

    /// The symmetric part, and the rest if any rank has one.
    BlockMatrix                matrix;
    std::optional<BlockMatrix> skew;

    /// Like the matrix, each rank's sum over its own cells.
    Unknowns rhs;

    /// Owned cells with terms that are too stiff for a smoother.
    std::vector<unsigned int> stiff_cells;

    /// A cell's matrix whose skew part is smaller than this share of it counts as symmetric.
    static constexpr double rounded_asymmetry = 1e-13;

  private:
    /// The cells that neither an outline nor a jump of the coefficient cuts.
    void
    add_whole_cells(const Form &form, const Load &load);

    /// Puts the matrix back into its assembled state.
    void
    reopen();

    /// A block in the row or the column of a constrained vertex, as assembled.
    struct SavedBlock
    {
      Block        symmetric, skew;
      std::size_t  position;
      unsigned int row;
    };

    std::vector<SavedBlock> saved;

    /// The column of a clamped edge's unknown on its cell's stencil, by cell and side.
    std::map<std::pair<unsigned int, unsigned int>, std::array<Triple, 6>> edge_columns;

    bool is_constrained = false;

    /// Empty unless they are remembered; the penalties by their order.
    std::vector<Condensation>                 known_cells;
    std::array<std::vector<StencilMatrix>, 3> known_penalties;
  };
} // namespace MacroFE::internal
