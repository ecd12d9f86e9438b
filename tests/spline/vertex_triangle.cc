#include <support/meshes.h>

#include <macrofe/io/table.h>

namespace
{
  using MacroFE::internal::cross;

  double
  area_of(const std::array<Offset, 3> &t)
  {
    return cross(t[1] - t[0], t[2] - t[0]) / 2;
  }

  /// The smallest triangle whose sides have normals from a list of directions.
  double
  smallest_by_search(const std::vector<Offset> &points, const unsigned int n)
  {
    std::vector<std::array<double, 3>> lines;
    for (unsigned int k = 0; k < n; ++k)
      {
        const Offset normal({std::cos(2 * M_PI * k / n), std::sin(2 * M_PI * k / n)});
        double       support = 0;
        for (const Offset &p : points)
          support = std::max(support, normal * p);
        lines.push_back({{normal[0], normal[1], support}});
      }
    const auto turn = [&](const unsigned int a, const unsigned int b) {
      return lines[a][0] * lines[b][1] - lines[a][1] * lines[b][0];
    };
    double smallest = 1e300;
    for (unsigned int a = 0; a < n; ++a)
      for (unsigned int b = a + 1; b < n; ++b)
        for (unsigned int c = b + 1; c < n; ++c)
          if (std::min({turn(a, b), turn(b, c), turn(c, a)}) > 1e-6)
            smallest = std::min(smallest,
                                std::pow(lines[a][2] * turn(b, c) + lines[b][2] * turn(c, a) +
                                           lines[c][2] * turn(a, b),
                                         2) /
                                  (2 * turn(a, b) * turn(b, c) * turn(c, a)));
    return smallest;
  }
} // namespace

TEST(VertexTriangle, ContainsThePointsAndIsNoLargerThanAnyOther)
{
  for (unsigned int seed = 0; seed < 12; ++seed)
    {
      std::vector<Offset> points;
      for (unsigned int k = 0; k < 2 + seed; ++k)
        points.push_back(
          Offset({MacroFE::Tools::noise(seed, k), MacroFE::Tools::noise(seed + 50, k)}));
      auto       scratch = points;
      const auto corners = MacroFE::internal::smallest_triangle(scratch, false);

      const MacroFE::internal::VertexTriangle triangle(corners);
      for (const Offset &p : points)
        for (unsigned int r = 0; r < 3; ++r)
          EXPECT_GE(triangle.at(p)[r], -1e-12);
      EXPECT_GT(area_of(corners), 0);
      EXPECT_LE(area_of(corners), smallest_by_search(points, 72) * (1 + 1e-12));

      scratch.assign(points.rbegin(), points.rend());
      EXPECT_EQ(MacroFE::internal::smallest_triangle(scratch, false), corners);
    }
}

TEST(VertexTriangle, IsNotMisledByPointsThatAreCollinearUpToRounding)
{
  for (unsigned int seed = 0; seed < 300; ++seed)
    {
      // The corners and some points on the sides of a square, whose smallest triangle has twice its
      // area.
      std::vector<Offset> points;
      for (int i = -2; i <= 2; ++i)
        for (int j = -2; j <= 2; ++j)
          points.push_back(Offset({i + 1e-15 * MacroFE::Tools::noise(seed, points.size()),
                                   j + 1e-15 * MacroFE::Tools::noise(seed + 1000, points.size())}));
      EXPECT_NEAR(area_of(MacroFE::internal::smallest_triangle(points, false)), 32, 1e-9);
    }
}

TEST(ParallelVertexTriangle, HasTheReferenceAreasAndASideOnAStraightBoundary)
{
  const auto table = MacroFE::read_table(
    MACROFE_SOURCE_DIR "/tests/data/vertex_triangles.csv", {"x", "y", "area"}, MPI_COMM_SELF);
  std::map<std::pair<double, double>, double> areas;
  for (std::size_t k = 0; k < table.values.size(); k += 3)
    areas[{table.values[k], table.values[k + 1]}] = table.values[k + 2];
  ASSERT_EQ(areas.size(), 16U);

  for (const double omega : {1., 2.5})
    {
      const Model model(square16(), Space::zienkiewicz, 0, {omega});
      model.fe->update_ghost_cells();
      for (const auto &cell : model.triangulation.active_cell_iterators())
        for (unsigned int v = 0; v < 3 && !cell->is_artificial(); ++v)
          {
            const Position &p = cell->vertex(v);
            const auto      q = model.fe->vertex_triangle(cell, v);
            EXPECT_NEAR(
              area_of({{q[0], q[1], q[2]}}) / (omega * omega * areas.at({p[0], p[1]})), 1, 1e-9);
            if (p[1] == 0 && p[0] > 0 && p[0] < 1)
              {
                EXPECT_LT(std::abs(q[1][1]) + std::abs(q[2][1]), 1e-15);
              }
          }
    }
}
