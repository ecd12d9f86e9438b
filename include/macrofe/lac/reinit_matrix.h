#pragma once

#include <macrofe/dofs/true_domain.h>

#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>

namespace MacroFE
{
  namespace internal
  {
    /// With the whole rows that this rank owns. Collective.
    void
    make_sparsity(const dealii::DoFHandler<2>             &dof_handler,
                  const TrueDomain                        *domain,
                  const dealii::AffineConstraints<double> &constraints,
                  dealii::DynamicSparsityPattern          &pattern);

    /// A compressed copy that lasts as long as a matrix uses it. @p attach makes one do so.
    void
    keep_sparsity(const dealii::DynamicSparsityPattern                       &pattern,
                  const std::function<void(const dealii::SparsityPattern &)> &attach);

    template <typename Matrix>
    void
    give_sparsity(const dealii::DoFHandler<2>          &dof_handler,
                  const dealii::DynamicSparsityPattern &pattern,
                  Matrix                               &matrix)
    {
      const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
      matrix.reinit(owned, owned, pattern, compat::communicator(dof_handler));
    }

    template <typename Number>
    void
    give_sparsity(const dealii::DoFHandler<2>          &dof_handler,
                  const dealii::DynamicSparsityPattern &pattern,
                  dealii::SparseMatrix<Number>         &matrix)
    {
      AssertThrow(
        dealii::Utilities::MPI::n_mpi_processes(compat::communicator(dof_handler)) == 1,
        ExcBadInput(
          "A serial matrix does not go with a distributed mesh. Take one of Trilinos or PETSc."));
      keep_sparsity(pattern, [&matrix](const auto &kept) { matrix.reinit(kept); });
    }
  } // namespace internal

  /// Gives a sparse matrix of Trilinos, PETSc or deal.II the entries that
  /// AffineConstraints::distribute_local_to_global() writes, faster than
  /// DoFTools::make_sparsity_pattern() does. All components are coupled, and may be any elements.
  /// The constraints must be closed. A serial matrix needs no SparsityPattern of yours. Collective.
  /// @code
  /// constraints.close();
  /// reinit_matrix(dof_handler, constraints, matrix);
  /// @endcode
  template <typename Matrix>
  void
  reinit_matrix(const dealii::DoFHandler<2>             &dof_handler,
                const dealii::AffineConstraints<double> &constraints,
                Matrix                                  &matrix)
  {
    dealii::DynamicSparsityPattern pattern;
    internal::make_sparsity(dof_handler, nullptr, constraints, pattern);
    internal::give_sparsity(dof_handler, pattern, matrix);
  }

  /// The same with room for TrueDomain::get_ghost_penalty(), which S1 lacks otherwise.
  template <typename Matrix>
  void
  reinit_matrix(const TrueDomain                        &domain,
                const dealii::DoFHandler<2>             &dof_handler,
                const dealii::AffineConstraints<double> &constraints,
                Matrix                                  &matrix)
  {
    dealii::DynamicSparsityPattern pattern;
    internal::make_sparsity(dof_handler, &domain, constraints, pattern);
    internal::give_sparsity(dof_handler, pattern, matrix);
  }
} // namespace MacroFE
