// What is written in vector registers. These tests call nothing in deal.II's library or in MPI, so
// that .ci/platform can run them on a processor for which those are not at hand.
#include <support/vector_widths.h>

#include "solvers/gauss_seidel.h"
#include "solvers/tiles.h"
#include "spline/constructions.templates.h"

namespace
{
  namespace Inner = MacroFE::internal;

  /// In [-1, 1).
  double
  scattered(const std::uint64_t seed, const std::uint64_t index)
  {
    return static_cast<double>(Inner::mix(seed, index) >> 11) * 0x1p-52 - 1;
  }

  /// A symmetric, diagonally dominant matrix with short and long rows, on one rank.
  struct ScatteredMatrix
  {
    static constexpr unsigned int n = 40;

    ScatteredMatrix()
    {
      layout.n_global = layout.n_owned = n;
      std::vector<Inner::Slots> cells(30);
      for (unsigned int c = 0; c < cells.size(); ++c)
        cells[c] = {{c, c + 1, c + 10, c + 3, Inner::none, c < 12 ? Inner::none : c % 2}};
      matrix = Inner::BlockMatrix(std::make_shared<Inner::BlockPattern>(layout, cells));
      for (const Inner::Slots &slots : cells)
        for (const unsigned int i : slots)
          for (const unsigned int j : slots)
            for (unsigned int k = 0; k < 9 && i <= j && j != Inner::none; ++k)
              {
                const unsigned int row                                  = 3 * i + k / 3;
                const unsigned int column                               = 3 * j + k % 3;
                matrix.blocks[matrix.pattern->find(i, j)][k / 3][k % 3] = dense[row][column] =
                  dense[column][row] =
                    row == column ? 80 : scattered(row + column, std::uint64_t{row} * column);
              }
      for (unsigned int i = 0; i < 3 * n; ++i)
        x[i / 3][i % 3] = scattered(1, i);
      for (unsigned int i = 0; i < 3 * n; ++i)
        for (unsigned int j = 0; j < 3 * n; ++j)
          image[i / 3][i % 3] += dense[i][j] * x[j / 3][j % 3];
    }

    Inner::VertexLayout                      layout;
    Inner::BlockMatrix                       matrix;
    std::array<std::array<double, 120>, 120> dense{};
    Inner::Unknowns                          x     = Inner::Unknowns(n);
    Inner::Unknowns                          image = Inner::Unknowns(n);
  };

  /// The tied ordinate of S2 less that of the cubic x^2 y, on stencils that differ by lane.
  template <unsigned int width>
  Inner::Lanes<width>
  error_of_ties()
  {
    using Real                                            = Inner::Lanes<width>;
    constexpr std::array<std::array<double, 2>, 6> places = {
      {{0, 0}, {1, 0}, {0, 1}, {0.5, -1}, {1, 1}, {-1, 0.5}}};
    Inner::StencilOf<Real>                     stencil;
    std::array<Inner::TangentPlaneOf<Real>, 6> planes;
    std::array<Inner::TripleOf<Real>, 6>       jets;
    for (unsigned int slot = 0; slot < 6; ++slot)
      {
        auto &p = (slot < 3 ? stencil.cell : stencil.far_vertices)[slot % 3];
        for (unsigned int d = 0; d < 2; ++d)
          p[d] = Real::from([&](const unsigned int lane) {
            return places[slot][d] + 0.2 * scattered(slot, 2 * lane + d);
          });
        planes[slot]            = {{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}};
        stencil.triangles[slot] = &planes[slot];
        jets[slot]              = {p[0] * p[0] * p[1], 2. * p[0] * p[1], p[0] * p[0]};
      }
    const auto ordinates = ordinates_from_vertices(Inner::Space::foley_opitz, stencil).apply(jets);
    // The central ordinate of a cubic is its blossom at the corners.
    const auto &[a, b, c] = stencil.cell;
    return ordinates[9] - (a[0] * b[0] * c[1] + a[0] * b[1] * c[0] + a[1] * b[0] * c[0]) / 3.;
  }
} // namespace

TEST(Kernels, TilesEliminateIntoAFactorAndASchurComplement)
{
  // The matrix min(i, j) + 1 has the factor of all ones, and itself as its Schur complement.
  constexpr std::size_t size = Inner::Tiles::size;
  for_each_vector_width([] {
    Inner::Tiles      panel(11, 9);
    Inner::Tiles      rest(2, 2);
    const std::size_t n     = size * panel.n_columns;
    const auto        entry = [&](const std::size_t i, const std::size_t j) -> double        &{
      return j < n ? panel.row(i)[size * j] : rest.row(i - n)[size * (j - n)];
    };
    for (std::size_t i = 0; i < size * panel.n_rows; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        entry(i, j) = j + 1;
    ASSERT_TRUE(eliminate(panel, rest));
    for (std::size_t i = 0; i < size * panel.n_rows; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        ASSERT_EQ(entry(i, j), j < n ? 1 : j - n + 1);
  });
}

TEST(Kernels, TheProductIsThatOfTheDenseMatrix)
{
  for_each_vector_width([] {
    ScatteredMatrix m;
    Inner::Unknowns image;
    multiply(m.matrix, image, m.x);
    for (unsigned int i = 0; i < 3 * m.n; ++i)
      ASSERT_NEAR(image[i / 3][i % 3], m.image[i / 3][i % 3], 1e-12);
  });
}

TEST(Kernels, SweepsGiveTheirResidualAndProductAndConverge)
{
  for_each_vector_width([] {
    const ScatteredMatrix                  m;
    Inner::GaussSeidel<Inner::BlockMatrix> smoother(m.matrix);
    Inner::Unknowns                        x;
    Inner::Unknowns                        work;
    const auto                             product = [&](const unsigned int i) {
      double sum = 0;
      for (unsigned int j = 0; j < 3 * m.n; ++j)
        sum += m.dense[i][j] * x[j / 3][j % 3];
      return sum;
    };
    smoother.start(x, m.image, work);
    for (unsigned int i = 0; i < 3 * m.n; ++i)
      ASSERT_NEAR(work[i / 3][i % 3], m.image[i / 3][i % 3] - product(i), 1e-12);
    smoother.improve(x, m.image, work, true);
    for (unsigned int i = 0; i < 3 * m.n; ++i)
      ASSERT_NEAR(work[i / 3][i % 3], product(i), 1e-12);

    for (unsigned int sweep = 0; sweep < 30; ++sweep)
      smoother.improve(x, m.image, work, false);
    for (unsigned int i = 0; i < 3 * m.n; ++i)
      ASSERT_NEAR(x[i / 3][i % 3], m.x[i / 3][i % 3], 1e-13);
  });
}

TEST(Kernels, TiesHaveCubicPrecisionInEachLane)
{
  for_each_vector_width([] {
    std::vector<double> errors;
    Inner::with_widest_lanes([&errors](const auto n_lanes) {
      const auto error = error_of_ties<decltype(n_lanes)::value>();
      errors.resize(decltype(n_lanes)::value);
      error.store(errors.data());
    });
    EXPECT_THAT(errors, testing::Each(testing::DoubleNear(0, 1e-14)));
  });
}
