#include <macrofe/base/plane.h>
#include <macrofe/grid/coarse_mesh.h>

namespace MacroFE::internal
{
  std::array<std::array<unsigned int, 3>, 2>
  split_quadrilateral(const std::vector<Point>          &vertices,
                      const std::array<unsigned int, 4> &corners)
  {
    const auto corner = [&](const unsigned int i) { return vertices[corners[i % 4]]; };
    const auto inside = [&](const unsigned int i) {
      const double first  = determinant({{corner(i), corner(i + 1), corner(i + 2)}});
      const double second = determinant({{corner(i), corner(i + 2), corner(i + 3)}});
      return std::min(first, second) > 1e-9 * (first + second);
    };

    const Offset even   = corner(2) - corner(0);
    const Offset odd    = corner(3) - corner(1);
    const double excess = (even.norm() - odd.norm()) / even.norm();
    bool take_odd = std::abs(excess) > 1e-7 ? excess > 0 : odd[0] * odd[1] < even[0] * even[1];
    if (!inside(0) || !inside(1))
      take_odd = inside(1);

    const unsigned int i = take_odd ? 1 : 0;
    return {{{{corners[i], corners[i + 1], corners[i + 2]}},
             {{corners[i], corners[i + 2], corners[(i + 3) % 4]}}}};
  }
} // namespace MacroFE::internal
