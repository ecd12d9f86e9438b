#pragma once

#include <array>
#include <cmath>
#include <cstring>
#include <type_traits>

// Vector instructions that are chosen at run time, so that one build runs on any processor.
// deal.II's VectorizedArray is fixed when deal.II is built, and Debian's has a single lane.
namespace MacroFE::internal
{
  /// The numbers in one vector register. Arithmetic acts on each.
  template <unsigned int width>
  struct alignas(width * sizeof(double)) Lanes : std::array<double, width>
  {
    Lanes() = default;

    Lanes(const double x)
    {
      this->fill(x);
    }

    static Lanes
    load(const double *source)
    {
      Register all;
      Lanes    result;
      std::memcpy(&all, source, sizeof(Register));
      std::memcpy(result.data(), &all, sizeof(Register));
      return result;
    }

    void
    store(double *destination) const
    {
      Register all;
      std::memcpy(&all, this->data(), sizeof(Register));
      std::memcpy(destination, &all, sizeof(Register));
    }

    friend Lanes
    operator+(const Lanes &a, const Lanes &b)
    {
      return combine(a, b, [](auto &x, const auto &y) { x += y; });
    }

    friend Lanes
    operator-(const Lanes &a, const Lanes &b)
    {
      return combine(a, b, [](auto &x, const auto &y) { x -= y; });
    }

    friend Lanes
    operator*(const Lanes &a, const Lanes &b)
    {
      return combine(a, b, [](auto &x, const auto &y) { x *= y; });
    }

    friend Lanes
    operator/(const Lanes &a, const Lanes &b)
    {
      return combine(a, b, [](auto &x, const auto &y) { x /= y; });
    }

    Lanes
    operator-() const
    {
      return -1. * *this;
    }

    Lanes &
    operator+=(const Lanes &b)
    {
      return *this = *this + b;
    }

    Lanes &
    operator-=(const Lanes &b)
    {
      return *this = *this - b;
    }

    friend Lanes
    abs(const Lanes &a)
    {
      Lanes result;
      for (unsigned int lane = 0; lane < width; ++lane)
        result[lane] = std::abs(a[lane]);
      return result;
    }

  private:
    // The vector type never crosses a call by value: its ABI depends on the instruction set.
    using Register [[gnu::vector_size(width * sizeof(double))]] = double;

    template <typename Operation>
    static Lanes
    combine(const Lanes &a, const Lanes &b, const Operation &operation)
    {
      Register x;
      Register y;
      Lanes    result;
      std::memcpy(&x, a.data(), sizeof(Register));
      std::memcpy(&y, b.data(), sizeof(Register));
      operation(x, y);
      std::memcpy(result.data(), &x, sizeof(Register));
      return result;
    }
  };

  /// The most lanes that kernels may use: 8 with AVX-512, 4 with AVX2, and otherwise 2.
  /// Tests lower it to reach the kernels of older processors.
  inline unsigned int &
  vector_width()
  {
#ifdef __x86_64__
    static unsigned int width = !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ?
                                  2 :
                                __builtin_cpu_supports("avx512f") ? 8 :
                                                                    4;
#else
    static unsigned int width = 2;
#endif
    return width;
  }

#ifdef __x86_64__
  template <typename Kernel>
  [[gnu::target("avx2,fma"), gnu::flatten]] void
  run_with_avx2(const Kernel &kernel)
  {
    kernel();
  }

  template <typename Kernel>
  [[gnu::target("avx512f,avx2,fma"), gnu::flatten]] void
  run_with_avx512(const Kernel &kernel)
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
    if (vector_width() >= 4)
      return run_with_avx2(kernel);
#endif
    kernel();
  }

  /// Calls @p kernel with vector_width() as a std::integral_constant, compiled for registers of
  /// that width. Take the number from its type: the parameter is no constant within a nested
  /// lambda.
  template <typename Kernel>
  void
  with_widest_lanes(const Kernel &kernel)
  {
#ifdef __x86_64__
    if (vector_width() == 8)
      return run_with_avx512([&kernel] { kernel(std::integral_constant<unsigned int, 8>()); });
    if (vector_width() == 4)
      return run_with_avx2([&kernel] { kernel(std::integral_constant<unsigned int, 4>()); });
#endif
    kernel(std::integral_constant<unsigned int, 2>());
  }
} // namespace MacroFE::internal
