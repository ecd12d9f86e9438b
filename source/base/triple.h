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

    /// Takes three of the four numbers at @p source, from number @p first on. The padding is one of
    /// the four.
    template <unsigned int first>
    static TripleOf
    load(const Number *source)
    {
      TripleOf result;
      Register all;
      std::memcpy(&all, source, sizeof(Register));
      // From a list of the four, GCC would load each on its own.
#ifdef __clang__
      all = __builtin_shufflevector(all, all, first, first + 1, first + 2, 3);
#else
      all = __builtin_shuffle(all, decltype(all < all){first, first + 1, first + 2, 3});
#endif
      std::memcpy(result.entries.data(), &all, sizeof(Register));
      return result;
    }

    /// Takes four floats, of which the last becomes the padding.
    static TripleOf
    widened(const float *source)
    {
      TripleOf result;
#if defined(__clang__) || __GNUC__ >= 9
      typename RegisterOf<4, float>::Type narrow;
      std::memcpy(&narrow, source, sizeof(narrow));
      const Register all = __builtin_convertvector(narrow, Register);
      std::memcpy(result.entries.data(), &all, sizeof(Register));
#else
      std::copy_n(source, 4, result.entries.begin());
#endif
      return result;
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
    using Register = RegisterOf<4>::Type;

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
