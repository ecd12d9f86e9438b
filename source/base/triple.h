#pragma once

#include "base/lanes.h"

namespace MacroFE::internal
{
  /// One number for each unknown of a vertex, padded with a zero to fill a vector register.
  /// If the numbers are Lanes themselves, there is no padding.
  template <typename Number>
  struct alignas(std::is_arithmetic_v<Number> ? 4 * sizeof(Number) : alignof(Number)) TripleOf
  {
    static constexpr bool is_padded = std::is_arithmetic_v<Number>;

    std::array<Number, is_padded ? 4 : 3> entries{};

    TripleOf() = default;

    TripleOf(const Number &a, const Number &b, const Number &c)
    {
      if constexpr (is_padded)
        {
          // One wide store, from which the next wide load can be forwarded.
          const Register all = {a, b, c, 0};
          std::memcpy(entries.data(), &all, sizeof(Register));
        }
      else
        entries = {{a, b, c}};
    }

    /// Reads four numbers, so the padding is whatever follows the three.
    static TripleOf
    load(const Number *source)
    {
      TripleOf result;
      Register all;
      std::memcpy(&all, source, sizeof(Register));
      std::memcpy(result.entries.data(), &all, sizeof(Register));
      return result;
    }

    template <typename Other>
    explicit TripleOf(const TripleOf<Other> &other)
    {
      for (unsigned int r = 0; r < 4; ++r)
        entries[r] = static_cast<Number>(other[r]);
    }

    Number &
    operator[](const unsigned int r)
    {
      return entries[r];
    }

    const Number &
    operator[](const unsigned int r) const
    {
      return entries[r];
    }

    Number
    sum() const
    {
      return entries[0] + entries[1] + entries[2];
    }

    TripleOf &
    operator+=(const TripleOf &b)
    {
      return combine(b, [](auto &x, const auto &y) { x += y; });
    }

    TripleOf &
    operator-=(const TripleOf &b)
    {
      return combine(b, [](auto &x, const auto &y) { x -= y; });
    }

    friend TripleOf
    operator+(TripleOf a, const TripleOf &b)
    {
      return a += b;
    }

    friend TripleOf
    operator-(TripleOf a, const TripleOf &b)
    {
      return a -= b;
    }

    /// Entry by entry.
    friend TripleOf
    operator*(TripleOf a, const TripleOf &b)
    {
      return a.combine(b, [](auto &x, const auto &y) { x = x * y; });
    }

    friend TripleOf
    operator*(const Number factor, TripleOf a)
    {
      return a.combine(a, [factor](auto &x, const auto &) { x = x * factor; });
    }

    friend Number
    dot(const TripleOf &a, const TripleOf &b)
    {
      return (a * b).sum();
    }

  private:
    // The vector type never crosses a call by value: its ABI depends on the instruction set.
    using Scalar = std::conditional_t<is_padded, Number, double>;
    using Register [[gnu::vector_size(4 * sizeof(Scalar))]] = Scalar;

    template <typename Operation>
    TripleOf &
    combine(const TripleOf &other, const Operation &operation)
    {
      if constexpr (is_padded)
        {
          Register x;
          Register y;
          std::memcpy(&x, entries.data(), sizeof(Register));
          std::memcpy(&y, other.entries.data(), sizeof(Register));
          operation(x, y);
          std::memcpy(entries.data(), &x, sizeof(Register));
        }
      else
        for (unsigned int r = 0; r < 3; ++r)
          operation(entries[r], other[r]);
      return *this;
    }
  };

  /// A 3 x 3 matrix, by rows.
  template <typename Number>
  using BlockOf = std::array<TripleOf<Number>, 3>;

  using Triple = TripleOf<double>;
  using Block  = BlockOf<double>;

  /// The transpose of @p a times @p x; for a symmetric block, its product with @p x.
  template <typename Number>
  TripleOf<Number>
  combine_rows(const BlockOf<Number> &a, const TripleOf<Number> &x)
  {
    return x[0] * a[0] + x[1] * a[1] + x[2] * a[2];
  }

  inline Block
  product(const Block &a, const Block &b)
  {
    return {{combine_rows(b, a[0]), combine_rows(b, a[1]), combine_rows(b, a[2])}};
  }

  inline Block
  transposed(const Block &a)
  {
    return {
      {{a[0][0], a[1][0], a[2][0]}, {a[0][1], a[1][1], a[2][1]}, {a[0][2], a[1][2], a[2][2]}}};
  }

  template <typename Number = double>
  BlockOf<Number>
  identity_block()
  {
    return {{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}};
  }

  inline Block &
  operator+=(Block &a, const Block &b)
  {
    return a = {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
  }

  /// a += factor * b.
  inline void
  add_to(Block &a, const Block &b, const double factor = 1)
  {
    for (unsigned int r = 0; r < 3; ++r)
      a[r] += factor * b[r];
  }

  /// @p factor times @p a, in another precision.
  template <typename Number>
  BlockOf<Number>
  converted(const Block &a, const double factor = 1)
  {
    return {{TripleOf<Number>(factor * a[0]),
             TripleOf<Number>(factor * a[1]),
             TripleOf<Number>(factor * a[2])}};
  }

  inline Block
  outer(const Triple &a, const Triple &b)
  {
    return {{a[0] * b, a[1] * b, a[2] * b}};
  }

  inline Triple
  cross_product(const Triple &u, const Triple &v)
  {
    return {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
  }

  inline Block
  inverted(const Block &a)
  {
    const double scale = 1 / dot(a[0], cross_product(a[1], a[2]));
    return transposed({{scale * cross_product(a[1], a[2]),
                        scale * cross_product(a[2], a[0]),
                        scale * cross_product(a[0], a[1])}});
  }
} // namespace MacroFE::internal
