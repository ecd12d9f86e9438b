#pragma once

#include "base/krylov.h"
#include "dofs/links.h"
#include "lac/cell_terms.h"
#include "lac/coupling_matrix.h"
#include "lac/system.h"

namespace MacroFE::internal
{
  /// The Systems of one or more fields, with the blocks of the matrix between them. Only those that
  /// an equation couples are stored. A vector of all fields has field f of vertex i at n i + f, and
  /// no ghosts unless there is only one field. Calls are collective unless they are for a cell.
  class CoupledSystem
  {
  public:
    /// The blocks between the fields f < g are A_fg = symmetric + skew, and the transpose of
    /// symmetric - skew. They stay as assembled; products apply the constraints.
    struct Coupling
    {
      std::optional<CouplingMatrix> symmetric, skew;
    };

    /// All of the constrained matrix in one, for a factorization.
    struct Merged
    {
      VertexLayout               layout;
      BlockMatrix                symmetric;
      std::optional<BlockMatrix> skew;
    };

    /// The fields must outlive it.
    explicit CoupledSystem(std::vector<System *> fields);

    /// The copy has Systems of its own. Does not communicate.
    CoupledSystem(const CoupledSystem &other);

    /// Adds a cell's matrix, if any, and right-hand side, in the order of its shape functions.
    void
    add(unsigned int                      cell,
        const dealii::FullMatrix<double> *matrix,
        const dealii::Vector<double>     &rhs);

    /// The same in the reference basis.
    void
    add(unsigned int cell, const CellTerms &terms, bool with_matrix);

    /// Adds a multiple of another matrix on the same fields, which is not constrained and meets no
    /// boundary data. Does not communicate.
    void
    add_system(const CoupledSystem &other, double factor);

    /// A block that any rank has, all need for the exchanges of a product. Tells whether any has
    /// changed. It is part of constrain().
    bool
    share_parts();

    /// For f < g. It counts as a change of the matrix, and does not communicate.
    Coupling &
    open_coupling(unsigned int f, unsigned int g);

    void
    clear_matrix();

    /// Constrains the matrix, and tells whether it has changed since the last call. All of the
    /// following need that.
    bool
    constrain();

    bool
    is_symmetric() const;

    std::uint64_t
    n_free() const;

    /// Whether the matrix of its only field is the whole constrained one.
    bool
    is_plain() const
    {
      return fields.size() == 1 && links.n_rows == 0;
    }

    /// Calls visit(link, unknowns) for the links with an owned member, and keeps what that makes of
    /// the owned unknowns.
    void
    for_each_link(
      Unknowns                                                             &x,
      const std::function<void(const VertexLink &, VertexLink::Numbers &)> &visit) const;

    /// Onto the free unknowns.
    void
    project(Unknowns &x) const;

    /// Adds the boundary data. Does not communicate.
    void
    add_particular(Unknowns &x) const;

    /// As System::lifted_rhs().
    Unknowns
    lifted_rhs() const;

    void
    multiply(Unknowns &result, Unknowns &x, bool transpose = false) const;

    /// The product, and the right-hand side less the terms of clamped edges' data, without any
    /// constraint.
    Unknowns
    assembled_product(const Unknowns &x, bool transpose = false) const;

    Unknowns
    assembled_rhs() const;

    /// As System::transpose().
    void
    transpose();

    /// The product with the symmetric part alone.
    void
    multiply_symmetric(Unknowns &result, Unknowns &x) const;

    /// Adds @p factor times the other fields' rows of the matrix, times the free unknowns @p x of
    /// the field @p g, to a vector of all fields. The skew part counts @p skew_sign times.
    void
    add_coupled(
      Unknowns &result, double factor, unsigned int g, Unknowns &x, double skew_sign) const;

    /// The norm of all fields hides one whose coefficients or values are small. This is the factor
    /// by which the @p defect of @p y must still fall for each to come near the @p tolerance; 1 if
    /// all have.
    double
    reduction_for_all_fields(const Unknowns &defect,
                             const Unknowns &y,
                             const Unknowns &b,
                             double          tolerance) const;

    /// For each field, the root mean square of its unknowns.
    std::vector<double>
    sizes_of(const Unknowns &x) const;

    /// For each field, the root mean square of the unknowns that would balance what the other
    /// fields of @p x do to its rows. It gives a scale to a field that happens to be zero.
    std::vector<double>
    coupled_sizes(const Unknowns &x) const;

    /// The diagonal blocks of the owned unknowns.
    std::vector<Block>
    diagonal() const;

    std::unique_ptr<Merged>
    merged() const;

    /// One field of a vector, with room for its ghosts. Neither call communicates.
    Unknowns
    field_of(const Unknowns &x, unsigned int f) const;

    void
    add_to_field(Unknowns &x, unsigned int f, double factor, const Unknowns &own) const;

  private:
    std::deque<System> copies;

  public:
    const std::vector<System *> fields;

    /// Whoever changes the fields' constraints keeps this current.
    Links links;

  private:
    const VertexLayout stacked;

  public:
    const VertexLayout &layout;

  private:
    template <typename BlockOfFields, typename RhsOf>
    void
    add_blocks(unsigned int         cell,
               const BlockOfFields &block,
               const RhsOf         &rhs,
               bool                 with_matrix,
               bool                 is_in_ordinates);

    /// Calls visit(f, factor, image) with the products of the blocks in the column of field @p g.
    template <typename Visit>
    void
    for_each_coupled(unsigned int g, Unknowns &x, double skew_sign, const Visit &visit) const;

    /// Takes what other fields' clamped edges bring off the rows of the field @p f.
    void
    subtract_edge_columns(Unknowns &b, unsigned int f) const;

    /// Without the links.
    void
    multiply_fields(Unknowns &result, const Unknowns &x, double skew_sign) const;

    void
    project_links(Unknowns &x) const;

    void
    add_links_particular(Unknowns &x) const;

    /// Makes sure that a part of the block f < g is there.
    CouplingMatrix &
    part_of(unsigned int f, unsigned int g, bool is_skew);

    /// The block of a cell's matrix with the rows of f and the columns of g, and its counterpart.
    void
    add_coupling(unsigned int                     cell,
                 unsigned int                     f,
                 unsigned int                     g,
                 const std::array<CellMatrix, 2> &blocks,
                 bool                             is_in_ordinates);

    /// At f n + g.
    std::vector<Coupling> couplings;
    bool                  have_couplings_changed = false;

    /// That of the fields without periodic sides.
    std::shared_ptr<const CouplingPattern> plain_pattern;

    /// The column of a clamped edge's unknown on another field's stencil: by the field of the
    /// column, the cell, the side, and the field of the rows.
    std::map<std::array<unsigned int, 4>, std::array<Triple, 6>> edge_columns;

    /// Of each field, on the cell that is being added; and room for those that must be worked out.
    std::vector<const Condensation *> cell_unknowns;
    std::vector<Condensation>         rooms;
  };
} // namespace MacroFE::internal
