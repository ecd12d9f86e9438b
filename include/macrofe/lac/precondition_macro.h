#pragma once

#include <macrofe/lac/condensed_system.h>

#include <deal.II/lac/vector_operation.h>

namespace MacroFE
{
  namespace internal
  {
    /// The owned rows of any of deal.II's sparse matrices.
    struct MatrixRows
    {
      using Index = dealii::types::global_dof_index;

      template <typename Matrix>
      MatrixRows(const Matrix &matrix)
        : size(matrix.m() == matrix.n() ? matrix.m() : 0)
        , owned(owned_rows(matrix, 0))
        , read(
            [&matrix](const Index row, std::vector<Index> &columns, std::vector<double> &values) {
              copy_row(matrix, row, columns, values, 0);
            })
      {
      }

      Index                                                                   size;
      dealii::IndexSet                                                        owned;
      std::function<void(Index, std::vector<Index> &, std::vector<double> &)> read;

    private:
      template <typename Matrix>
      static auto
      owned_rows(const Matrix &matrix, int) -> decltype(matrix.locally_owned_range_indices())
      {
        return matrix.locally_owned_range_indices();
      }

      template <typename Matrix>
      static dealii::IndexSet
      owned_rows(const Matrix &matrix, long)
      {
        return dealii::complete_index_set(matrix.m());
      }

      /// deal.II's iterators of an Epetra matrix copy each row several times.
      template <typename Matrix>
      static auto
      copy_row(const Matrix        &matrix,
               const Index          row,
               std::vector<Index>  &columns,
               std::vector<double> &values,
               int) -> decltype(void(matrix.trilinos_matrix().Filled()))
      {
        const auto &rows = matrix.trilinos_matrix();
        AssertThrow(
          rows.Filled(),
          ExcBadInput("Call the matrix's compress() before PreconditionMacro::initialize()."));
        int     n       = 0;
        double *entries = nullptr;
        int    *local   = nullptr;
        rows.ExtractMyRowView(
          rows.LRID(static_cast<std::conditional_t<sizeof(Index) == 4, int, long long>>(row)),
          n,
          entries,
          local);
        values.assign(entries, entries + n);
        columns.resize(n);
        if constexpr (sizeof(Index) == 4)
          std::transform(local,
                         local + n,
                         columns.begin(),
                         [all = rows.ColMap().MyGlobalElements()](const int k) { return all[k]; });
        else
          std::transform(
            local, local + n, columns.begin(), [&rows](const int k) { return rows.GCID64(k); });
      }

      template <typename Matrix>
      static void
      copy_row(const Matrix        &matrix,
               const Index          row,
               std::vector<Index>  &columns,
               std::vector<double> &values,
               long)
      {
        columns.clear();
        values.clear();
        for (auto entry = matrix.begin(row), end = matrix.end(row); entry != end; ++entry)
          {
            columns.push_back(entry->column());
            values.push_back(entry->value());
          }
      }
    };

    template <typename VectorType, typename = void>
    inline constexpr bool has_owned_array = false;

    template <typename VectorType>
    inline constexpr bool has_owned_array<
      VectorType,
      std::enable_if_t<std::is_pointer_v<decltype(std::declval<VectorType &>().begin())>>> = true;

    class MatrixCycle;
  } // namespace internal

  /// The multigrid of CondensedSystem, for a matrix that AffineConstraints has assembled: one of
  /// Trilinos, of PETSc, or a serial one. It takes the place of PreconditionAMG in deal.II's
  /// SolverCG or SolverGMRES, and is made from the symmetric part, which should be positive
  /// definite.
  /// @code
  /// PreconditionMacro preconditioner;
  /// preconditioner.initialize(mapping, dof_handler, constraints, matrix, Kind::second_order);
  /// SolverCG<VectorType>(control).solve(matrix, u, rhs, preconditioner);
  /// @endcode
  class PreconditionMacro
  {
  public:
    using Kind = CondensedSystem::Kind;

    /// Copies what it needs; call it again when the matrix has changed. The multigrid is for the
    /// components in @p mask, by default all macro-elements. The matrix is either the block of just
    /// those, after DoFRenumbering::component_wise(), or the whole, whose other rows get Jacobi's
    /// method. Collective.
    template <typename Matrix>
    void
    initialize(const dealii::Mapping<2>                &mapping,
               const dealii::DoFHandler<2>             &dof_handler,
               const dealii::AffineConstraints<double> &constraints,
               const Matrix                            &matrix,
               const Kind                               kind,
               const dealii::ComponentMask             &mask = {})
    {
      set_up(mapping, dof_handler, constraints, matrix, {kind}, mask);
    }

    /// The same with a kind for each of those components.
    template <typename Matrix>
    void
    initialize(const dealii::Mapping<2>                &mapping,
               const dealii::DoFHandler<2>             &dof_handler,
               const dealii::AffineConstraints<double> &constraints,
               const Matrix                            &matrix,
               const std::vector<Kind>                 &kinds,
               const dealii::ComponentMask             &mask = {})
    {
      set_up(mapping, dof_handler, constraints, matrix, kinds, mask);
    }

    /// Applies it, to vectors that are laid out like the matrix's rows. Collective.
    template <typename VectorType>
    void
    vmult(VectorType &dst, const VectorType &src) const
    {
      const auto &rows = checked_rows(dst.locally_owned_elements(), src.locally_owned_elements());
      std::vector<double> entries(rows.size());
      if constexpr (internal::has_owned_array<VectorType>)
        {
          std::copy_n(src.begin(), rows.size(), entries.begin());
          apply(entries);
          std::copy(entries.begin(), entries.end(), dst.begin());
        }
      else
        {
          src.extract_subvector_to(rows, entries);
          apply(entries);
          dst = 0;
          dst.add(rows, entries);
          dst.compress(dealii::VectorOperation::add);
        }
    }

    /// The same, since it is symmetric.
    template <typename VectorType>
    void
    Tvmult(VectorType &dst, const VectorType &src) const // NOLINT(readability-identifier-naming)
    {
      vmult(dst, src);
    }

  private:
    void
    set_up(const dealii::Mapping<2>                &mapping,
           const dealii::DoFHandler<2>             &dof_handler,
           const dealii::AffineConstraints<double> &constraints,
           const internal::MatrixRows              &matrix,
           std::vector<Kind>                        kinds,
           const dealii::ComponentMask             &mask);

    /// The owned rows. Throws unless two vectors own just those.
    const std::vector<dealii::types::global_dof_index> &
    checked_rows(const dealii::IndexSet &first, const dealii::IndexSet &second) const;

    void
    apply(std::vector<double> &entries) const;

    std::shared_ptr<const internal::MatrixCycle> cycle;
  };
} // namespace MacroFE
