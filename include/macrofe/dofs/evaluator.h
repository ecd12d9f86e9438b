#pragma once

#include <macrofe/base/compat.h>
#include <macrofe/base/tools.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>

#include <memory>
#include <vector>

namespace MacroFE
{
  namespace internal
  {
    /// Whether a vector type has deal.II's own partitioner, which checks no index in Release.
    template <typename VectorType, typename = void>
    inline constexpr bool is_partitioned = false;

    template <typename VectorType>
    inline constexpr bool
      is_partitioned<VectorType,
                     std::void_t<decltype(std::declval<VectorType>().zero_out_ghost_values())>> =
        true;

    /// Whether a vector type tells if it has ghost entries, as Trilinos' and PETSc's do.
    template <typename VectorType, typename = void>
    inline constexpr bool knows_ghosts = false;

    template <typename VectorType>
    inline constexpr bool
      knows_ghosts<VectorType,
                   std::void_t<decltype(std::declval<VectorType>().has_ghost_elements()),
                               decltype(std::declval<VectorType>().locally_owned_elements())>> =
        true;

    /// Whether a vector has the entries that this rank owns in @p dof_handler.
    template <typename VectorType>
    bool
    has_owned_entries(const dealii::DoFHandler<2> &dof_handler, const VectorType &vector)
    {
      if (vector.size() != dof_handler.n_dofs())
        return false;
      // A ghosted vector of Trilinos or PETSc may read entries that it does not own.
      if constexpr (knows_ghosts<VectorType>)
        if (is_partitioned<VectorType> || !vector.has_ghost_elements())
          return (dof_handler.locally_owned_dofs() & vector.locally_owned_elements())
                   .n_elements() == dof_handler.n_locally_owned_dofs();
      return true;
    }

    /// Throws unless it has, on all ranks; with @p any_layout, unless it has the size. Collective.
    template <typename VectorType>
    void
    check_vector(const dealii::DoFHandler<2> &dof_handler,
                 const VectorType            &vector,
                 const bool                   any_layout = false)
    {
      collectively(compat::communicator(dof_handler), [&] {
        AssertThrow(any_layout ? vector.size() == dof_handler.n_dofs() :
                                 has_owned_entries(dof_handler, vector),
                    ExcBadInput("The vector does not have the size of the DoFHandler, or other "
                                "ranks own its entries. Make it from locally_owned_dofs(), or "
                                "carry it over from another mesh with MacroFE::transfer()."));
      });
    }

    /// The entries of any deal.II vector that this rank owns, ascending. Collective.
    template <typename VectorType>
    std::vector<double>
    owned_entries(const dealii::DoFHandler<2> &dof_handler, const VectorType &vector)
    {
      check_vector(dof_handler, vector);
      std::vector<double> entries;
      entries.reserve(dof_handler.n_locally_owned_dofs());
      for (const auto index : dof_handler.locally_owned_dofs())
        entries.push_back(vector(index));
      return entries;
    }
  } // namespace internal

  /// Evaluates finite element functions at arbitrary points, also on other ranks' cells.
  ///
  /// All calls are collective. Each rank gets the results for the points that it passes, which
  /// may be the same as elsewhere, others, or none. Outside the mesh the results are NaN.
  /// A vector may be any of deal.II's, with or without ghost entries; its tied unknowns must be
  /// set, as by AffineConstraints::distribute(). On an edge, S1 and S2 give the gradient of one
  /// of the two cells, whatever the partition. The evaluator follows changes of the mesh.
  /// @code
  /// const Evaluator evaluator(mapping, dof_handler);
  /// const double    centre = evaluator.values(solution, {{0.5, 0.5}})[0];
  /// @endcode
  class Evaluator
  {
  public:
    /// Evaluates one component. The mapping and the DoFHandler must outlive this object.
    Evaluator(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              unsigned int                 component = 0);

    /// @name Copies. A move copies too, so that its source stays usable.
    /// @{
    Evaluator(const Evaluator &) = default;
    Evaluator &
    operator=(const Evaluator &) = default;
    ~Evaluator()                 = default;
    /// @}

    /// The function's values at real points.
    template <typename VectorType>
    std::vector<double>
    values(const VectorType &vector, const std::vector<dealii::Point<2>> &points) const
    {
      return compute_values(internal::owned_entries(*dof_handler, vector), points);
    }

    /// The function's gradients at real points.
    template <typename VectorType>
    std::vector<dealii::Tensor<1, 2>>
    gradients(const VectorType &vector, const std::vector<dealii::Point<2>> &points) const
    {
      return compute_gradients(internal::owned_entries(*dof_handler, vector), points);
    }

    /// Its second derivatives. They jump between pieces, where they are those of one side.
    template <typename VectorType>
    std::vector<dealii::Tensor<2, 2>>
    hessians(const VectorType &vector, const std::vector<dealii::Point<2>> &points) const
    {
      return compute_hessians(internal::owned_entries(*dof_handler, vector), points);
    }

  private:
    struct State;

    template <typename Answer, typename Evaluate>
    std::vector<Answer>
    ask(std::vector<double>                  owned,
        const std::vector<dealii::Point<2>> &points,
        const Answer                        &outside,
        const Evaluate                      &evaluate) const;

    std::vector<double>
    compute_values(std::vector<double> owned, const std::vector<dealii::Point<2>> &points) const;

    std::vector<dealii::Tensor<1, 2>>
    compute_gradients(std::vector<double> owned, const std::vector<dealii::Point<2>> &points) const;

    std::vector<dealii::Tensor<2, 2>>
    compute_hessians(std::vector<double> owned, const std::vector<dealii::Point<2>> &points) const;

    const dealii::Mapping<2>            *mapping;
    const dealii::DoFHandler<2>         *dof_handler;
    unsigned int                         component;
    mutable std::shared_ptr<const State> state;
  };
} // namespace MacroFE
