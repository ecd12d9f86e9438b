#pragma once

#include <array>
#include <cstring>

namespace MacroFE::internal
{
  /// One number for each unknown of a vertex, padded with a zero to fill a vector register.
  template <typename Number>
  struct TripleOf
  {
    std::array<Number, 4> entries{};

    TripleOf() = default;

    TripleOf(const Number a, const Number b, const Number c)
    {
      // One wide store, from which the next wide load can be forwarded.
      const Lanes lanes = {a, b, c, 0};
      std::memcpy(entries.data(), &lanes, sizeof(Lanes));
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
      return a.combine(b, [](auto &x, const auto &y) { x *= y; });
    }

    friend TripleOf
    operator*(const Number factor, TripleOf a)
    {
      return a.combine(a, [factor](auto &x, const auto &) { x *= factor; });
    }

    friend Number
    dot(const TripleOf &a, const TripleOf &b)
    {
      return (a * b).sum();
    }

  private:
    // The vector type never crosses a call by value: its ABI depends on the instruction set.
    using Lanes [[gnu::vector_size(4 * sizeof(Number))]] = Number;
    template <typename Operation>
    TripleOf &
    combine(const TripleOf &other, const Operation &operation)
    {

      Lanes x;
      Lanes y;
      std::memcpy(&x, entries.data(), sizeof(Lanes));
      std::memcpy(&y, other.entries.data(), sizeof(Lanes));
      operation(x, y);
      std::memcpy(entries.data(), &x, sizeof(Lanes));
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

  inline Block
  identity_block()
  {
    return {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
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

  inline Block
  inverted(const Block &a)
  {
    const auto cross = [](const Triple &u, const Triple &v) {
      return Triple(
        u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]);
    };
    const double scale = 1 / dot(a[0], cross(a[1], a[2]));
    return transposed(
      {{scale * cross(a[1], a[2]), scale * cross(a[2], a[0]), scale * cross(a[0], a[1])}});
  }

#ifdef __x86_64__
  template <typename Kernel>
  [[gnu::target("avx2,fma"), gnu::flatten]] void
  run_with_avx2(const Kernel &kernel)
  {
    kernel();
  }
#endif

  /// Runs @p kernel, compiled for AVX2 if this processor has it and for the baseline if not.
  template <typename Kernel>
  void
  vectorized(const Kernel &kernel)
  {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
      return run_with_avx2(kernel);
#endif
    kernel();
  }
} // namespace MacroFE::internal
