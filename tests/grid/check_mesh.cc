#include <support/errors.h>

#include "base/plane.h"
#include "grid/check_mesh.h"

using namespace MacroFE;
using namespace MacroFE::internal;

/// Each test runs under several affine maps, none of which may change a verdict.
class MeshChecks : public testing::TestWithParam<std::array<double, 5>>
{
protected:
  CoarseMesh
  mesh_of(const std::vector<std::array<double, 2>>       &points,
          const std::vector<std::array<unsigned int, 3>> &triangles,
          const std::vector<std::array<unsigned int, 4>> &quadrilaterals = {}) const
  {
    const auto [xx, xy, yx, yy, shift] = GetParam();
    CoarseMesh mesh{{}, triangles, quadrilaterals, {}, {}};
    for (const auto [x, y] : points)
      mesh.vertices.emplace_back(xx * x + xy * y + shift, yx * x + yy * y + shift);
    return mesh;
  }

  std::string
  verdict(const std::vector<std::array<double, 2>>       &points,
          const std::vector<std::array<unsigned int, 3>> &triangles,
          const std::vector<std::array<unsigned int, 4>> &quadrilaterals = {}) const
  {
    CoarseMesh mesh = mesh_of(points, triangles, quadrilaterals);
    return error_of([&] { check_and_repair(mesh); });
  }
};

INSTANTIATE_TEST_SUITE_P(Maps,
                         MeshChecks,
                         testing::Values(std::array<double, 5>{{1, 0, 0, 1, 0}},
                                         std::array<double, 5>{{1e-6, 0, 0, 1e-6, 0}},
                                         std::array<double, 5>{{1e6, 0, 0, -1e6, 0}},
                                         std::array<double, 5>{{100, 0, 0, 1, 0}},
                                         std::array<double, 5>{{1, 0, 0, 1e6, 0}},
                                         std::array<double, 5>{{0.6e6, -0.8, 0.8e6, 0.6, 0}},
                                         std::array<double, 5>{{0.06, -0.08, 0.08, 0.06, 1e6}}));

TEST_P(MeshChecks, OrientAndDropWhatIsUnused)
{
  CoarseMesh mesh         = mesh_of({{9, 9}, {0, 0}, {1, 0}, {1, 1}, {0, 1}, {3, -1}, {1.3, 0.2}},
                            {{1, 2, 3}, {1, 4, 3}},
                            {{2, 3, 6, 5}});
  mesh.boundary_ids       = {{{1, 2}, 5}, {{1, 3}, 6}, {{0, 1}, 7}};
  mesh.boundary_names     = {{"bottom", {5, 7}}, {"diagonal", {6}}};
  const MeshSurvey survey = check_and_repair(mesh);

  EXPECT_THAT(survey.old_indices, testing::ElementsAre(1, 2, 3, 4, 5, 6));
  EXPECT_EQ(survey.boundary.size(), 6U);
  EXPECT_FALSE(survey.slit);
  EXPECT_EQ(mesh.boundary_ids, (decltype(mesh.boundary_ids){{{0, 1}, 5}}));
  EXPECT_EQ(mesh.boundary_names, (decltype(mesh.boundary_names){{"bottom", {5}}}));
  for (const auto &half : split_quadrilateral(mesh.vertices, mesh.quadrilaterals[0]))
    mesh.triangles.push_back(half);
  for (const auto [a, b, c] : mesh.triangles)
    EXPECT_GT(determinant({{mesh.vertices[a], mesh.vertices[b], mesh.vertices[c]}}), 0);
}

TEST_P(MeshChecks, AcceptSlitsHolesAndComponents)
{
  CoarseMesh slit = mesh_of({{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 0}},
                            {{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}});
  EXPECT_TRUE(check_and_repair(slit).slit);
  EXPECT_EQ(slit.vertices.size(), 6U);

  // A board without every other inner square, whose holes touch at corners, and an island in one.
  std::vector<std::array<double, 2>>       points;
  std::vector<std::array<unsigned int, 4>> squares;
  for (unsigned int j = 0; j < 12; ++j)
    for (unsigned int i = 0; i < 12; ++i)
      {
        points.push_back({{1. * i, 1. * j}});
        if (const unsigned int v = 12 * j + i; i < 11 && j < 11 && (i * j == 0 || (i + j) % 2 == 1))
          squares.push_back({{v, v + 1, v + 13, v + 12}});
      }
  points.insert(points.end(), {{1.2, 1.2}, {1.8, 1.2}, {1.5, 1.8}});
  EXPECT_EQ(verdict(points, {{144, 145, 146}}, squares), "no error");
}

TEST_P(MeshChecks, RefuseBadCells)
{
  using testing::HasSubstr;
  const std::vector<std::array<double, 2>> points = {
    {0, 0}, {1, 0}, {0, 1}, {1, 1}, {0.3, 0.7}, {0.2, 0.2}};
  EXPECT_THAT(verdict(points, {}), HasSubstr("has no triangles"));
  EXPECT_THAT(verdict(points, {{0, 1, 6}}), HasSubstr("cell 0 uses vertex 6"));
  EXPECT_THAT(verdict({{0, 0}, {1, 0}, {0, NAN}}, {{0, 1, 2}}), HasSubstr("must be finite"));
  EXPECT_THAT(verdict(points, {{0, 1, 2}, {1, 4, 2}}),
              testing::ContainsRegex("cell 1 .* has zero area"));
  EXPECT_THAT(verdict(points, {{0, 1, 2}, {1, 3, 2}, {2, 1, 0}}),
              HasSubstr("cell 2 repeats cell 0"));
  EXPECT_THAT(verdict(points, {{0, 1, 2}, {1, 5, 2}}), HasSubstr("cell 0 and cell 1 are folded"));
  EXPECT_THAT(verdict(points, {{0, 1, 2}, {1, 3, 2}, {1, 5, 2}}),
              HasSubstr("has three cells: cell 0, cell 1 and cell 2"));
  EXPECT_THAT(verdict(points, {}, {{0, 1, 2, 3}}), HasSubstr("is a folded quadrilateral"));
}

TEST_P(MeshChecks, RefuseHangingVertices)
{
  for (const double error : {0., 1e-5, -1e-5})
    EXPECT_THAT(verdict({{0, 0}, {1, 0}, {0, 1}, {1, 1}, {0.3, 0.7 + error}},
                        {{0, 1, 2}, {1, 3, 4}, {4, 3, 2}}),
                testing::ContainsRegex("vertex 4 .* hanging vertex: it lies on an edge of cell 0"));
  EXPECT_THAT(
    verdict({{0, 0}, {1, 0}, {0, 1}, {1, 1}, {0.3, 0.7}, {0.6, 0.4}}, {{0, 1, 2}, {3, 4, 5}}),
    testing::HasSubstr("hanging vertex"));
}

TEST_P(MeshChecks, RefuseOverlaps)
{
  EXPECT_THAT(
    verdict({{0, 0}, {1, 0}, {0, 1}, {0.9, 0.05}, {2, 0.5}, {2, 1}}, {{0, 1, 2}, {3, 4, 5}}),
    testing::HasSubstr("cell 0 and cell 1 overlap"));
  EXPECT_THAT(
    verdict({{0, 0}, {1, 0}, {0, 1}, {0.1, 0.1}, {0.2, 0.1}, {0.1, 0.2}}, {{0, 1, 2}, {3, 4, 5}}),
    testing::HasSubstr("cell 0 and cell 1 overlap"));
}
