#include "boundary/chords.h"

#include <optional>

namespace MacroFE::internal
{
  namespace
  {
    using SegmentEnd = const Point &;

    double
    distance_to_segment(const Point &p, SegmentEnd a, SegmentEnd b)
    {
      const double t = std::clamp((p - a) * (b - a) / (b - a).norm_square(), 0., 1.);
      return (p - a - t * (b - a)).norm();
    }

    bool
    passes_right_of(const Point &p, SegmentEnd a, SegmentEnd b)
    {
      return (a[1] > p[1]) != (b[1] > p[1]) && (cross(a - p, b - p) > 0) == (b[1] > a[1]);
    }

    /// A point that two segments share.
    std::optional<Point>
    common_point(SegmentEnd a, SegmentEnd b, SegmentEnd c, SegmentEnd d, const double tolerance)
    {
      for (const auto &[p, from, to] :
           {std::tie(a, c, d), std::tie(b, c, d), std::tie(c, a, b), std::tie(d, a, b)})
        if (distance_to_segment(p, from, to) <= tolerance)
          return p;
      const double turn = cross(b - a, d - c);
      if (std::abs(turn) <= 1e-12 * (b - a).norm() * (d - c).norm())
        return std::nullopt;
      const double s = cross(c - a, d - c) / turn;
      const double t = cross(c - a, b - a) / turn;
      return s > 0 && s < 1 && t > 0 && t < 1 ? std::optional(a + s * (b - a)) : std::nullopt;
    }

    Point
    point_on(const Loop &loop, const std::size_t k, const double t)
    {
      return loop.curve ? loop.curve(k, t) :
                          loop.nodes[k] + t * (loop.nodes[k + 1] - loop.nodes[k]);
    }

    bool
    is_corner(const Loop &loop, const std::size_t k)
    {
      const Offset in  = loop.nodes[k] - loop.nodes[(k == 0 ? loop.ids.size() : k) - 1];
      const Offset out = loop.nodes[k + 1] - loop.nodes[k];
      return in * out < 0.85 * in.norm() * out.norm();
    }

    /// The measure of a loop up to each node.
    std::vector<double>
    running_measure(const Loop &loop, const bool by_length)
    {
      std::vector<double> sums = {0};
      for (std::size_t k = 0; k < loop.ids.size(); ++k)
        sums.push_back(sums.back() + (by_length || loop.measures.empty() ?
                                        loop.nodes[k].distance(loop.nodes[k + 1]) :
                                        loop.measures[k]));
      return sums;
    }

    /// How far a loop's curve may lie from one of its segments.
    double
    deviation_of(const Loop &loop, const unsigned int k)
    {
      return 2 * distance_to_segment(point_on(loop, k, 0.5), loop.nodes[k], loop.nodes[k + 1]);
    }
  } // namespace

  OutlineGeometry::OutlineGeometry(std::vector<Loop> given)
    : loops(std::move(given))
  {
    std::vector<Box> boxes;
    for (unsigned int l = 0; l < loops.size(); ++l)
      for (unsigned int k = 0; k < loops[l].ids.size(); ++k)
        {
          const std::array<Point, 2> ends = {{loops[l].nodes[k], loops[l].nodes[k + 1]}};
          boxes.push_back(Box::round(ends));
          segments.push_back({{l, k}});
          box.include(ends[0]);
          deviation = std::max(deviation, deviation_of(loops[l], k));
        }
    grid     = BoxGrid(std::move(boxes));
    rounding = 1e-15 * (box.lower.norm() + box.upper.norm()) + 1e-13 * box.size().norm();
    paint_pixels();
  }

  unsigned int
  OutlineGeometry::pixel_index(const Point &p, const unsigned int d) const
  {
    const double index = n_pixels * (p[d] - box.lower[d]) / box.size()[d];
    return index > 0 ? static_cast<unsigned int>(std::min(index, n_pixels - 1.)) : 0;
  }

  void
  OutlineGeometry::paint_pixels()
  {
    pixels.assign(std::size_t{n_pixels} * n_pixels, Pixel::outside);
    const Offset margin = (deviation + 20 * rounding) * Offset({1, 1});
    for (const auto &[l, k] : segments)
      {
        const Point &a     = loops[l].nodes[k];
        const Point &b     = loops[l].nodes[k + 1];
        const auto   steps = [&](const unsigned int d) {
          return std::abs(1. * pixel_index(a, d) - pixel_index(b, d));
        };
        const auto n = static_cast<unsigned int>(std::max(steps(0), steps(1))) + 1;
        for (unsigned int step = 0; step < n; ++step)
          {
            const Box part =
              Box::round(std::array{a + (b - a) * step / n, a + (b - a) * (step + 1) / n});
            for (unsigned int j = pixel_index(part.lower - margin, 1);
                 j <= pixel_index(part.upper + margin, 1);
                 ++j)
              for (unsigned int i = pixel_index(part.lower - margin, 0);
                   i <= pixel_index(part.upper + margin, 0);
                   ++i)
                pixels[n_pixels * j + i] = Pixel::boundary;
          }
      }

    // From the right, where surrounds() looks for a pixel that is known.
    for (unsigned int j = 0; j < n_pixels; ++j)
      for (unsigned int i = n_pixels; i-- > 0;)
        if (Pixel *pixel = &pixels[n_pixels * j + i]; *pixel != Pixel::boundary)
          {
            if (i + 1 < n_pixels && pixel[1] != Pixel::boundary)
              *pixel = pixel[1];
            else
              {
                *pixel = Pixel::boundary;
                const Offset centre({(i + 0.5) * box.size()[0], (j + 0.5) * box.size()[1]});
                *pixel = surrounds(box.lower + centre / n_pixels) ? Pixel::inside : Pixel::outside;
              }
          }
  }

  bool
  OutlineGeometry::is_clear(const Box &region) const
  {
    const unsigned int left  = pixel_index(region.lower, 0);
    const unsigned int right = pixel_index(region.upper, 0);
    for (unsigned int j = pixel_index(region.lower, 1), top = pixel_index(region.upper, 1);
         j <= top;
         ++j)
      for (unsigned int i = left; i <= right; ++i)
        if (pixels[n_pixels * j + i] == Pixel::boundary)
          return false;
    return true;
  }

  bool
  OutlineGeometry::is_hole(const unsigned int loop) const
  {
    const Point p   = (loops[loop].nodes[0] + loops[loop].nodes[1]) / 2;
    bool        odd = false;
    for_each_near({p, Point(box.upper[0], p[1])}, 0, [&](const auto l, const auto k) {
      odd = odd != (l != loop && passes_right_of(p, loops[l].nodes[k], loops[l].nodes[k + 1]));
    });
    return odd;
  }

  const InnerPolygon &
  OutlineGeometry::inner() const
  {
    std::call_once(has_inner, [this] { inner_polygon = std::make_shared<InnerPolygon>(*this); });
    return *inner_polygon;
  }

  InnerPolygon::InnerPolygon(const OutlineGeometry &outline)
  {
    std::vector<Loop> loops(outline.loops.size());
    for (unsigned int l = 0; l < loops.size(); ++l)
      {
        const Loop        &loop  = outline.loops[l];
        const unsigned int n     = loop.ids.size();
        const unsigned int first = segments.size();
        double             area  = 0;
        for (unsigned int k = 0; k < n; ++k)
          area += cross(loop.nodes[k] - loop.nodes[0], loop.nodes[k + 1] - loop.nodes[0]);
        is_hole.push_back(outline.is_hole(l));
        loop_boxes.push_back(Box::round(loop.nodes));
        const bool is_reversed = (area > 0) == is_hole[l];

        for (unsigned int i = 0; i < n; ++i)
          {
            const unsigned int k       = is_reversed ? n - 1 - i : i;
            const Point       &start   = loop.nodes[is_reversed ? k + 1 : k];
            const Offset       chord   = loop.nodes[is_reversed ? k : k + 1] - start;
            const Offset       outward = right_of(chord) / chord.norm();
            const double       bulge   = loop.curve ? (loop.curve(k, 0.5) - start) * outward : 0;
            segments.push_back({start,
                                start,
                                start,
                                chord,
                                bulge * outward,
                                loop.ids[k],
                                l,
                                first + (i + n - 1) % n,
                                first + (i + 1) % n});
          }
        for (unsigned int i = first; i < segments.size(); ++i)
          {
            // Outline::meets() ignores what reaches less than 10 roundings into a cell.
            Segment     &before = segments[segments[i].before];
            const Offset a      = right_of(before.chord) / before.chord.norm();
            const Offset b      = right_of(segments[i].chord) / segments[i].chord.norm();
            const double depth  = 37 * outline.rounding +
                                 1.2 * std::max({0., -a * before.bulge, -b * segments[i].bulge});
            before.to = segments[i].from -= depth * (a + b) / std::max(1 + a * b, 1e-4);
            loops[l].nodes.push_back(segments[i].from);
          }
        loops[l].nodes.push_back(loops[l].nodes[0]);
        loops[l].ids.resize(n);
      }
    polygon = std::make_unique<OutlineGeometry>(std::move(loops));
  }

  void
  OutlineGeometry::check_for_crossings() const
  {
    const double tolerance = rounding;
    for (unsigned int l = 0; l < loops.size(); ++l)
      for (unsigned int k = 0, n = loops[l].ids.size(); k < n; ++k)
        {
          const Point &a = loops[l].nodes[k];
          const Point &b = loops[l].nodes[k + 1];
          for_each_near(Box::round(std::array{a, b}), tolerance, [&](auto m, auto j) {
            const Point         &c = loops[m].nodes[j];
            const Point         &d = loops[m].nodes[j + 1];
            std::optional<Point> place;
            if (m != l || (j != k && j != (k + 1) % n && k != (j + 1) % n))
              place = common_point(a, b, c, d, tolerance);
            else if (j == (k + 1) % n && std::min(distance_to_segment(d, a, b),
                                                  distance_to_segment(a, c, d)) <= tolerance)
              place = b;
            AssertThrow(
              !place,
              ExcBadInput(text(
                "Boundary loop {} crosses or touches {} at {}. List each loop's points in order, "
                "and let only polygons touch, at points; in a table, an empty line starts the next "
                "loop.",
                l,
                m == l ? "itself" : text("loop {}", m),
                *place)));
          });
        }
  }

  bool
  OutlineGeometry::surrounds(const Point &p) const
  {
    if (!box.contains(p))
      return false;
    // Count the crossings between the point and the next pixel whose side is known.
    const Pixel       *row = &pixels[std::size_t{n_pixels} * pixel_index(p, 1)];
    const unsigned int own = pixel_index(p, 0);
    unsigned int       i   = own;
    while (i < n_pixels && row[i] == Pixel::boundary)
      ++i;
    bool inside = i < n_pixels && row[i] == Pixel::inside;
    if (const Point known(box.lower[0] + (i + 0.5) * box.size()[0] / n_pixels, p[1]); i != own)
      for_each_near({p, known}, 0, [&](const auto l, const auto k) {
        const Point &a = loops[l].nodes[k];
        const Point &b = loops[l].nodes[k + 1];
        inside         = inside != (passes_right_of(p, a, b) != passes_right_of(known, a, b));
      });
    return inside;
  }

  bool
  OutlineGeometry::is_on_boundary(const Point &p) const
  {
    const double tolerance = deviation + rounding;
    bool         found     = false;
    for_each_near({p, p}, tolerance, [&](const auto l, const auto k) {
      found =
        found || distance_to_segment(p, loops[l].nodes[k], loops[l].nodes[k + 1]) <= tolerance;
    });
    return found;
  }

  bool
  OutlineGeometry::cuts(const Triangle &triangle) const
  {
    if (is_clear(Box::round(triangle)))
      return false;
    const auto gradients = barycentric_gradients(triangle);
    bool       found     = false;

    // Clip the segment to each side. One that runs along a side does not count, unless its curve
    // may bulge across.
    const auto reaches = [&](const Loop &loop, const unsigned int k, const double bulge) {
      double first = 0;
      double last  = 1;
      for (unsigned int i = 0; i < 3; ++i)
        {
          const double margin = (bulge - 10 * rounding) * gradients[i].norm();
          const double from   = gradients[i] * (loop.nodes[k] - triangle[next(i)]) + margin;
          const double to     = gradients[i] * (loop.nodes[k + 1] - triangle[next(i)]) + margin;
          if (from < 0 && to < 0)
            return false;
          if (from < 0)
            first = std::max(first, from / (from - to));
          else if (to < 0)
            last = std::min(last, from / (from - to));
        }
      return first <= last;
    };
    // Cells at a corner may be smaller than the bulge of a curve elsewhere.
    for_each_near(Box::round(triangle), deviation, [&](const auto l, const auto k) {
      found = found ||
              (reaches(loops[l], k, deviation) && reaches(loops[l], k, deviation_of(loops[l], k)));
    });
    return found;
  }

  bool
  has_corner_near(const OutlineGeometry &outline, const Triangle &triangle)
  {
    const Box                       tight = Box::round(triangle);
    const Box                       wide{tight.lower - tight.size(), tight.upper + tight.size()};
    const std::vector<unsigned int> near = outline.grid.meeting(wide);
    return std::any_of(near.begin(), near.end(), [&](const unsigned int segment) {
      const auto [l, k] = outline.segments[segment];
      return wide.contains(outline.loops[l].nodes[k]) && is_corner(outline.loops[l], k);
    });
  }

  std::vector<BoundaryPoint>
  OutlineGeometry::sample(const unsigned int count, const double spacing, const double phase) const
  {
    double total = 0;
    for (const Loop &loop : loops)
      total += running_measure(loop, count == 0).back();
    AssertThrow((count == 0 ? total / spacing : count) <= 1e7,
                ExcBadInput("The boundary would get over ten million points. Give fewer."));

    std::vector<BoundaryPoint> points;
    double                     before = 0;
    for (const Loop &loop : loops)
      {
        const std::vector<double> sums   = running_measure(loop, count == 0);
        const double              length = sums.back();
        const auto                n =
          static_cast<unsigned int>(count == 0 ? std::max(std::ceil(length / spacing - 1e-6), 12.) :
                                                 std::round(count * (before + length) / total) -
                                                   std::round(count * before / total));
        before += length;
        AssertThrow(n >= 3,
                    ExcBadInput("A boundary loop would get fewer than three points. Give more "
                                "boundary points."));

        for (unsigned int i = 0; i < n; ++i)
          {
            const double      s = length * (i + phase) / n;
            const std::size_t k = std::upper_bound(sums.begin(), sums.end(), s) - sums.begin() - 1;
            points.push_back(
              {point_on(loop, k, (s - sums[k]) / (sums[k + 1] - sums[k])), loop.ids[k]});
          }
        for (std::size_t k = 1; k < loop.ids.size() && count == 0 && phase == 0; ++k)
          if (is_corner(loop, k))
            points.push_back({loop.nodes[k], loop.ids[k]});
      }
    return points;
  }
} // namespace MacroFE::internal
