#pragma once

#include "spline/reference_basis.h"

namespace MacroFE::internal
{
  /// The symmetric tensor of the partial derivatives of order @p rank, which
  /// @p derivative(index) gives one by one, numbered as by derivative_index().
  template <int rank, typename Derivative>
  dealii::Tensor<rank, 2>
  derivative_tensor(const Derivative  &derivative,
                    const unsigned int first = derivative_index(rank, 0))
  {
    dealii::Tensor<rank, 2> tensor;
    for (unsigned int i = 0; i < 2; ++i)
      if constexpr (rank == 1)
        tensor[i] = derivative(first + i);
      else
        tensor[i] = derivative_tensor<rank - 1>(derivative, first + i);
    return tensor;
  }

  /// Sums the first index of @p tensor against the rows of @p first, and each other index
  /// against those of @p rest. With the inverse Jacobian for both, unit derivatives become real.
  template <int rank>
  dealii::Tensor<rank, 2>
  push_forward(const dealii::Tensor<rank, 2> &tensor,
               const dealii::Tensor<2, 2>    &first,
               const dealii::Tensor<2, 2>    &rest)
  {
    dealii::Tensor<rank, 2> inner = tensor;
    if constexpr (rank > 1)
      for (unsigned int i = 0; i < 2; ++i)
        inner[i] = push_forward<rank - 1>(tensor[i], rest, rest);
    dealii::Tensor<rank, 2> result;
    for (unsigned int i = 0; i < 2; ++i)
      result[i] = first[0][i] * inner[0] + first[1][i] * inner[1];
    return result;
  }
} // namespace MacroFE::internal
