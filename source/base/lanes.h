#pragma once

#include <array>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <utility>

// Vector instructions that are chosen at run time, so that one build runs on any processor.
// deal.II's VectorizedArray is fixed when deal.II is built, and Debian's has a single lane.
namespace MacroFE::internal
{
  template <unsigned int width, typename Number = double>
  struct RegisterOf
  {
    using Type [[gnu::vector_size(width * sizeof(Number))]] = Number;
  };

  /// The numbers in one vector register. Arithmetic acts on each.
  template <unsigned int width>
  class alignas(width * sizeof(double)) Lanes
  {
  public:
    Lanes()
      : all{}
    {
    }

    Lanes(const double x)
      : all(x - Register{})
    {
    }

    // Compilers copy and clear trivial arrays in halves of registers or with string instructions,
    // which would take half of a kernel's time. And a trivial class would cross calls in a
    // register, whose ABI depends on the instruction set.
    // NOLINTBEGIN(modernize-use-equals-default)
    Lanes(const Lanes &other)
      : all(other.all)
    {
    }

    Lanes &
    operator=(const Lanes &other)
    {
      all = other.all;
      return *this;
    }
    // NOLINTEND(modernize-use-equals-default)

    ~Lanes() = default;

    static Lanes
    load(const double *source)
    {
      Lanes result;
      std::memcpy(&result.all, source, sizeof(Register));
      return result;
    }

    /// Takes lane l from entry(l).
    template <typename Entry>
    static Lanes
    from(const Entry &entry)
    {
      return from(entry, std::make_integer_sequence<unsigned int, width>());
    }

    void
    store(double *destination) const
    {
      std::memcpy(destination, &all, sizeof(Register));
    }

    double
    operator[](const unsigned int lane) const
    {
      return all[lane];
    }

    double
    sum() const
    {
      double result = all[0];
      for (unsigned int lane = 1; lane < width; ++lane)
        result += all[lane];
      return result;
    }

    Lanes &
    operator+=(const Lanes &b)
    {
      all += b.all;
      return *this;
    }

    Lanes &
    operator-=(const Lanes &b)
    {
      all -= b.all;
      return *this;
    }

    friend Lanes
    operator+(const Lanes &a, const Lanes &b)
    {
      Lanes result;
      result.all = a.all + b.all;
      return result;
    }

    friend Lanes
    operator-(const Lanes &a, const Lanes &b)
    {
      Lanes result;
      result.all = a.all - b.all;
      return result;
    }

    friend Lanes
    operator*(const Lanes &a, const Lanes &b)
    {
      Lanes result;
      result.all = a.all * b.all;
      return result;
    }

    // Through the constructor, GCC would fill a register of AVX-512 one lane at a time.
    friend Lanes
    operator*(const Lanes &a, const double b)
    {
      Lanes result;
      result.all = a.all * b;
      return result;
    }

    friend Lanes
    operator*(const double a, const Lanes &b)
    {
      return b * a;
    }

    friend Lanes
    operator/(const Lanes &a, const Lanes &b)
    {
      Lanes result;
      result.all = a.all / b.all;
      return result;
    }

    Lanes
    operator-() const
    {
      return -1. * *this;
    }

    friend Lanes
    abs(const Lanes &a)
    {
      return from([&a](const unsigned int lane) { return std::abs(a[lane]); });
    }

    /// 1 where a <= b, and else 0.
    friend Lanes
    is_at_most(const Lanes &a, const Lanes &b)
    {
      Lanes result;
      result.all = a.all <= b.all ? Lanes(1).all : Lanes(0).all;
      return result;
    }

  private:
    using Register = typename RegisterOf<width>::Type;

    template <typename Entry, unsigned int... lanes>
    static Lanes
    from(const Entry &entry, std::integer_sequence<unsigned int, lanes...>)
    {
      Lanes result;
      result.all = Register{static_cast<double>(entry(lanes))...};
      return result;
    }

    Register all;
  };

  /// The most lanes that kernels may use: 8 with AVX-512, 4 with AVX2, and otherwise 2. The
  /// environment variable MACROFE_LANES lowers it, and so do tests.
  inline unsigned int &
  vector_width()
  {
    static unsigned int width = [] {
      unsigned int widest = 2;
#ifdef __x86_64__
      if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        widest = __builtin_cpu_supports("avx512f") ? 8 : 4;
#endif
      const char *limit = std::getenv("MACROFE_LANES");
      while (widest > 2 && limit != nullptr && std::strtoul(limit, nullptr, 10) < widest)
        widest /= 2;
      return widest;
    }();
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
