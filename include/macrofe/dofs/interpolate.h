#pragma once

#include <macrofe/dofs/evaluator.h>

#include <deal.II/base/function.h>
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

    /// The owned entries of the interpolant.
    std::vector<double>
    interpolant(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const dealii::Function<2>   &function);

    std::vector<double>
    interpolant(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const JetSource             &source);

    /// The entries of all ranks, for a serial vector on a parallel mesh.
    std::vector<double>
    replicate(const dealii::DoFHandler<2> &dof_handler, const std::vector<double> &owned);

    /// The counterpart of owned_entries(). Collective.
    template <typename VectorType>
    void
    set_owned_entries(const dealii::DoFHandler<2> &dof_handler,
                      const std::vector<double>   &entries,
                      VectorType                  &vector)
    {
      check_vector(dof_handler, vector);
      if constexpr (dealii::is_serial_vector<VectorType>::value)
        {
          const std::vector<double> all = replicate(dof_handler, entries);
          std::copy(all.begin(), all.end(), vector.begin());
        }
      else
        {
          if constexpr (!is_partitioned<VectorType>)
            {
              AssertThrow(!vector.has_ghost_elements(),
                          ExcBadInput("A ghosted vector cannot be written. Give one without "
                                      "ghost entries, and assign it afterwards."));
            }
          auto entry = entries.begin();
          for (const auto index : dof_handler.locally_owned_dofs())
            vector(index) = *entry++;
          if constexpr (is_partitioned<VectorType>)
            vector.update_ghost_values();
          else
            vector.compress(dealii::VectorOperation::insert);
        }
    }
  } // namespace internal

  /// Sets @p vector, tied unknowns included, to the spline that has the value and the gradient of
  /// @p function at each vertex. For a FunctionParser, and wherever gradient() gives zero, the
  /// gradient comes from differences of order 8. All components must be macro-elements.
  /// Collective.
  template <typename VectorType>
  void
  interpolate(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const dealii::Function<2>   &function,
              VectorType                  &vector)
  {
    internal::set_owned_entries(
      dof_handler, internal::interpolant(mapping, dof_handler, function), vector);
  }

  /// Interpolates a function from one mesh on another, which may be partitioned differently: the
  /// counterpart of SolutionTransfer. Vertices outside the old mesh get zero. Collective.
  ///
  /// @return The number of such vertices.
  template <typename OldVectorType, typename VectorType>
  std::size_t
  transfer(const dealii::Mapping<2>    &old_mapping,
           const dealii::DoFHandler<2> &old_dof_handler,
           const OldVectorType         &old_vector,
           const dealii::Mapping<2>    &mapping,
           const dealii::DoFHandler<2> &dof_handler,
           VectorType                  &vector)
  {
    std::size_t n_outside = 0;
    const auto  source    = [&](const unsigned int component, const auto &points) {
      const Evaluator evaluator(old_mapping, old_dof_handler, component);
      auto            values = evaluator.values(old_vector, points);
      n_outside =
        std::count_if(values.begin(), values.end(), [](double v) { return std::isnan(v); });
      return std::make_pair(std::move(values), evaluator.gradients(old_vector, points));
    };
    internal::set_owned_entries(
      dof_handler, internal::interpolant(mapping, dof_handler, source), vector);
    return dealii::Utilities::MPI::sum(n_outside, internal::compat::communicator(dof_handler));
  }
} // namespace MacroFE
