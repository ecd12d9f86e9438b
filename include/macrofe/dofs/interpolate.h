#pragma once

#include <macrofe/dofs/evaluator.h>

#include <deal.II/base/function.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/lac/vector_operation.h>
#include <deal.II/lac/vector_type_traits.h>

namespace MacroFE
{
  namespace internal
  {
    /// Gives the values and real gradients of one component at points. Collective.
    using JetSource =
      std::function<std::pair<std::vector<double>, std::vector<dealii::Tensor<1, 2>>>(
        unsigned int component, const std::vector<dealii::Point<2>> &points)>;

    /// The components that a call writes, and the owned entries into which it does.
    struct Target
    {
      template <typename VectorType>
      Target(const dealii::DoFHandler<2> &dof_handler,
             const VectorType            &vector,
             const dealii::ComponentMask &mask)
        : mask(mask)
        , entries(mask.size() == 0 || vector.size() == 0 ?
                    std::vector<double>(dof_handler.n_locally_owned_dofs()) :
                    owned_entries(dof_handler, vector))
      {
      }

      dealii::ComponentMask mask;
      std::vector<double>   entries;
    };

    /// The owned entries of the interpolant.
    std::vector<double>
    interpolant(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const dealii::Function<2>   &function,
                Target                       target);

    std::vector<double>
    interpolant(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const JetSource             &source,
                Target                       target);

    /// The entries of all ranks, for a serial vector on a parallel mesh.
    std::vector<double>
    replicate(const dealii::DoFHandler<2> &dof_handler, const std::vector<double> &owned);

    /// The number of NaN among the @p values at @p points. Throws if one lies within the mesh of @p
    /// evaluator, whose DoFHandler is @p from. Collective, on the meshes of both DoFHandlers.
    std::size_t
    count_outside(const Evaluator                     &evaluator,
                  const dealii::DoFHandler<2>         &from,
                  const dealii::DoFHandler<2>         &to,
                  const std::vector<dealii::Point<2>> &points,
                  const std::vector<double>           &values);

    /// The counterpart of owned_entries(). Collective.
    template <typename VectorType>
    void
    set_owned_entries(const dealii::DoFHandler<2> &dof_handler,
                      const std::vector<double>   &entries,
                      VectorType                  &vector)
    {
      // Trilinos and PETSc send what is written to its owner.
      check_vector(dof_handler, vector, !is_partitioned<VectorType>);
      if constexpr (dealii::is_serial_vector<VectorType>::value)
        {
          const std::vector<double> all = replicate(dof_handler, entries);
          std::copy(all.begin(), all.end(), vector.begin());
        }
      else
        {
          const MPI_Comm communicator = compat::communicator(dof_handler);
          if constexpr (!is_partitioned<VectorType>)
            collectively(communicator, [&] {
              AssertThrow(!vector.has_ghost_elements(),
                          ExcBadInput("A ghosted vector cannot be written. Give one without "
                                      "ghost entries, and assign it afterwards."));
            });

          // Each rank may have a whole vector of its own.
          const dealii::IndexSet held = vector.locally_owned_elements();
          if (dealii::Utilities::MPI::sum<std::uint64_t>(held.n_elements(), communicator) >
              dof_handler.n_dofs())
            {
              const std::vector<double> all = replicate(dof_handler, entries);
              for (const auto index : held)
                vector(index) = all[index];
            }
          else
            {
              auto entry = entries.begin();
              for (const auto index : dof_handler.locally_owned_dofs())
                vector(index) = *entry++;
            }
          if constexpr (is_partitioned<VectorType>)
            vector.update_ghost_values();
          else
            vector.compress(dealii::VectorOperation::insert);
        }
    }
  } // namespace internal

  /// Sets @p vector, tied unknowns included, to the spline that has the value and the gradient of
  /// @p function at each vertex. For a FunctionParser, and wherever gradient() gives zero, the
  /// gradient comes from differences of order 8. The components in @p mask must be macro-elements,
  /// and the others stay as they are. Collective.
  template <typename VectorType>
  void
  interpolate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const dealii::Function<2>   &function,
              VectorType                  &vector,
              const dealii::ComponentMask &mask = {})
  {
    internal::set_owned_entries(
      dof_handler,
      internal::interpolant(mapping, dof_handler, function, {dof_handler, vector, mask}),
      vector);
  }

  /// Interpolates a function from one mesh on another, which may be partitioned differently: the
  /// counterpart of SolutionTransfer. Vertices outside the old mesh get zero. A function that is
  /// NaN at a vertex within it is refused. Components outside @p mask stay as they are. Collective.
  ///
  /// @return The number of such vertices.
  template <typename OldVectorType, typename VectorType>
  std::size_t
  transfer(const dealii::Mapping<2>    &old_mapping,
           const dealii::DoFHandler<2> &old_dof_handler,
           const OldVectorType         &old_vector,
           const dealii::Mapping<2>    &mapping,
           const dealii::DoFHandler<2> &dof_handler,
           VectorType                  &vector,
           const dealii::ComponentMask &mask = {})
  {
    std::size_t n_outside = 0;
    const auto  source    = [&](const unsigned int component, const auto &points) {
      const Evaluator evaluator(old_mapping, old_dof_handler, component);
      auto            values = evaluator.values(old_vector, points);
      n_outside = internal::count_outside(evaluator, old_dof_handler, dof_handler, points, values);
      return std::make_pair(std::move(values), evaluator.gradients(old_vector, points));
    };
    internal::set_owned_entries(
      dof_handler,
      internal::interpolant(mapping, dof_handler, source, {dof_handler, vector, mask}),
      vector);
    return dealii::Utilities::MPI::sum(n_outside, internal::compat::communicator(dof_handler));
  }
} // namespace MacroFE
