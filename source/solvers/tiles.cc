#include "solvers/tiles.h"
#include "base/lanes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    constexpr std::size_t side = Tiles::size;

    /// So many tiles of a row fit the first-level cache, and so many such rows the second.
    constexpr std::size_t tile_group = 8;

    /// c -= a b^T, for a tile c and two runs of @p n_tiles tiles.
    template <unsigned int width>
    void
    subtract_product(double *c, const double *a, const double *b, const std::size_t n_tiles)
    {
      // The sums fill three quarters of the registers.
      constexpr std::size_t n_columns = width == 8 ? 8 : 4;
      for (std::size_t j = 0; j < side; j += n_columns)
        for (std::size_t i = 0; i < side; i += std::size_t{3} * width)
          {
            double *const                           corner = c + side * j + i;
            std::array<Lanes<width>, 3 * n_columns> sums;
            for (std::size_t k = 0; k < side * n_tiles; ++k)
#pragma GCC unroll 24
              for (std::size_t s = 0; s < sums.size(); ++s)
                sums[s] +=
                  Lanes<width>::load(a + side * k + i + width * (s % 3)) * b[side * k + j + s / 3];
#pragma GCC unroll 24
            for (std::size_t s = 0; s < sums.size(); ++s)
              {
                double *const entry = corner + side * (s / 3) + width * (s % 3);
                (Lanes<width>::load(entry) - sums[s]).store(entry);
              }
          }
    }

    /// A column of a tile, in registers.
    template <unsigned int width>
    struct TileColumn
    {
      explicit TileColumn(const double *source)
      {
        for (std::size_t p = 0; p < parts.size(); ++p)
          parts[p] = Lanes<width>::load(source + width * p);
      }

      /// Subtracts the first @p n columns of @p tiles, times factors[0], factors[stride], ...
      void
      subtract(const double     *tiles,
               const std::size_t n,
               const double     *factors,
               const std::size_t stride)
      {
        for (std::size_t k = 0; k < n; ++k)
          for (std::size_t p = 0; p < parts.size(); ++p)
            parts[p] -= Lanes<width>::load(tiles + side * k + width * p) * factors[stride * k];
      }

      double
      dot(const double *other) const
      {
        Lanes<width> sum = 0;
        for (std::size_t p = 0; p < parts.size(); ++p)
          sum += parts[p] * Lanes<width>::load(other + width * p);
        return sum.sum();
      }

      void
      store(double *destination, const double factor = 1) const
      {
        for (std::size_t p = 0; p < parts.size(); ++p)
          (factor * parts[p]).store(destination + width * p);
      }

      std::array<Lanes<width>, side / width> parts;
    };

    /// Divides a tile from the right by the transpose of the factor in @p diagonal. If both are
    /// the same tile, that makes the factor.
    template <unsigned int width>
    bool
    divide_tile(double *tile, const double *diagonal)
    {
      for (std::size_t j = 0; j < side; ++j)
        {
          double *const     entries = tile + side * j;
          TileColumn<width> column(entries);
          column.subtract(tile, j, diagonal + j, side);
          double pivot = diagonal[side * j + j];
          if (tile == diagonal)
            {
              column.store(entries);
              if (!(entries[j] > 0))
                return false;
              pivot = std::sqrt(entries[j]);
            }
          column.store(entries, 1 / pivot);
          if (tile == diagonal)
            std::fill_n(entries, j, 0);
        }
      return true;
    }

    /// Finishes a group of columns, and takes its products off all later ones.
    template <unsigned int width>
    bool
    eliminate_group(const Tiles &panel, const Tiles &rest, const std::size_t first)
    {
      const std::size_t n   = panel.n_columns;
      const std::size_t end = std::min(first + tile_group, n);
      for (std::size_t i = first; i < panel.n_rows; ++i)
        for (std::size_t j = first; j < end && j <= i; ++j)
          {
            subtract_product<width>(
              panel.tile(i, j), panel.tile(i, first), panel.tile(j, first), j - first);
            if (!divide_tile<width>(panel.tile(i, j), panel.tile(j, j)))
              return false;
          }

      for (std::size_t left = end; left < panel.n_rows; left += tile_group)
        for (std::size_t i = left; i < panel.n_rows; ++i)
          for (std::size_t j = left; j < left + tile_group && j <= i; ++j)
            subtract_product<width>(j < n ? panel.tile(i, j) : rest.tile(i - n, j - n),
                                    panel.tile(i, first),
                                    panel.tile(j, first),
                                    end - first);
      return true;
    }
  } // namespace

  Tiles::Tiles(const std::size_t n_rows, const std::size_t n_columns)
    : n_rows(n_rows)
    , n_columns(n_columns)
    , entries(nullptr, std::free)
  {
    const std::size_t count = std::max<std::size_t>(n_tiles_above(n_rows), 1) * size * size;
    entries.reset(static_cast<double *>(std::aligned_alloc(64, count * sizeof(double))));
    if (!entries)
      throw std::bad_alloc();
    std::fill_n(entries.get(), count, 0);
  }

  bool
  eliminate(Tiles &panel, Tiles &rest)
  {
    bool positive = true;
    for (std::size_t first = 0; positive && first < panel.n_columns; first += tile_group)
      with_widest_lanes([&](const auto n_lanes) {
        positive = eliminate_group<decltype(n_lanes)::value>(panel, rest, first);
      });
    return positive;
  }

  void
  substitute_forward(const Tiles &panel, double *x)
  {
    with_widest_lanes([&](const auto n_lanes) {
      constexpr unsigned int width = decltype(n_lanes)::value;
      for (std::size_t i = 0; i < panel.n_rows; ++i)
        {
          double *const     own = x + side * i;
          TileColumn<width> sums(own);
          sums.subtract(panel.tile(i, 0), side * std::min(i, panel.n_columns), x, 1);
          sums.store(own);
          for (std::size_t j = 0; j < side && i < panel.n_columns; ++j)
            {
              const double *column = panel.tile(i, i) + side * j;
              own[j] /= column[j];
              for (std::size_t r = j + 1; r < side; ++r)
                own[r] -= column[r] * own[j];
            }
        }
    });
  }

  void
  substitute_backward(const Tiles &panel, double *x)
  {
    with_widest_lanes([&](const auto n_lanes) {
      constexpr unsigned int width = decltype(n_lanes)::value;
      for (std::size_t i = panel.n_rows; i-- > 0;)
        {
          double *const own = x + side * i;
          for (std::size_t j = side; i < panel.n_columns && j-- > 0;)
            {
              const double *column = panel.tile(i, i) + side * j;
              own[j] =
                (own[j] - std::inner_product(column + j + 1, column + side, own + j + 1, 0.)) /
                column[j];
            }
          const TileColumn<width> known(own);
          const double           *columns = panel.tile(i, 0);
          for (std::size_t k = 0, n = side * std::min(i, panel.n_columns); k < n; ++k)
            x[k] -= known.dot(columns + side * k);
        }
    });
  }
} // namespace MacroFE::internal
