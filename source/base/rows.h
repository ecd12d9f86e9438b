#pragma once

#include "base/block_matrix.h"

// The steps of a pass over a stored triangle, for blocks and for numbers. To save instructions,
// they leave some number in the padding of a Triple, until cleaned() clears it.
namespace MacroFE::internal
{
  template <typename Stored>
  Triple
  transposed_times(const Stored &a, const Triple &x)
  {
    return combine_rows(a.rows(), x);
  }

  inline double
  transposed_times(const double a, const double x)
  {
    return a * x;
  }

  inline Triple
  cleaned(const Triple &x)
  {
    return Triple(1, 1, 1) * x;
  }

  inline double
  cleaned(const double x)
  {
    return x;
  }

  /// A sum of products a x, which leaves the sums across lanes to the end.
  template <typename Value>
  struct ProductSum
  {
    void
    add(const double a, const double x)
    {
      sum += a * x;
    }

    double
    total() const
    {
      return sum;
    }

    double sum = 0;
  };

  template <>
  struct ProductSum<Triple>
  {
    template <typename Stored>
    void
    add(const Stored &a, const Triple &x)
    {
      const Block rows = a.rows();
      first += rows[0] * x;
      second += rows[1] * x;
      third += rows[2] * x;
    }

    Triple
    total() const
    {
      return Triple(first[0], second[0], third[0]) + Triple(first[1], second[1], third[1]) +
             Triple(first[2], second[2], third[2]);
    }

    Triple first, second, third;
  };

  /// A matrix's arrays as plain pointers, which a kernel can keep in registers.
  template <typename Matrix>
  struct Rows
  {
    using Value = typename Matrix::Value;

    explicit Rows(const Matrix &matrix)
      : start(matrix.pattern->row_start.data())
      , columns(matrix.pattern->columns.data())
      , entries(matrix.blocks.data())
    {
    }

    /// The sum of the entries right of the diagonal, times those of @p x. They are read in the
    /// @p direction of the pass, 1 or -1, which asks for the memory @p ahead bytes further on:
    /// the hardware does not prefetch across pages.
    template <int direction = 1, std::ptrdiff_t ahead = 4096>
    Value
    gather(const unsigned int i, const Value *x) const
    {
      const std::size_t diagonal = start[i];
      const std::size_t last     = start[i + 1] - 1;
      fetch_first<direction * ahead>(diagonal);
      ProductSum<Value> sum;
      for (std::size_t k   = direction > 0 ? diagonal + 1 : last,
                       end = direction > 0 ? last + 1 : diagonal;
           k != end;
           k += direction)
        {
          fetch<direction * ahead>(entries + k);
          sum.add(entries[k], x[columns[k]]);
        }
      return sum.total();
    }

    /// Adds the transposes of those entries, times @p own, to @p result.
    template <std::ptrdiff_t ahead = 0>
    void
    scatter(const unsigned int i, const Value own, Value *result) const
    {
      fetch_first<ahead>(start[i]);
      for (std::size_t k = start[i] + 1, end = start[i + 1]; k < end; ++k)
        {
          fetch<ahead>(entries + k);
          result[columns[k]] += transposed_times(entries[k], own);
        }
    }

    Value
    diagonal_times(const unsigned int i, const Value &own) const
    {
      return transposed_times(entries[start[i]], own);
    }

  private:
    template <std::ptrdiff_t distance>
    static void
    fetch(const void *now)
    {
      if constexpr (Matrix::has_blocks && distance != 0)
        __builtin_prefetch(static_cast<const char *>(now) + distance);
    }

    template <std::ptrdiff_t distance>
    void
    fetch_first(const std::size_t diagonal) const
    {
      fetch<distance>(entries + diagonal);
      fetch<distance + distance / 128>(entries + diagonal);
      fetch<distance / 4>(columns + diagonal);
    }

    const std::size_t             *start;
    const unsigned int            *columns;
    const typename Matrix::Stored *entries;
  };
} // namespace MacroFE::internal
