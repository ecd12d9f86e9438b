#include "boundary/domain.h"
#include "spline/reference_basis.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace MacroFE::internal
{
  namespace
  {
    Triangle
    real_piece(const Space space, const Triangle &cell, const unsigned int piece)
    {
      if (space != Space::clough_tocher)
        return cell;
      return {{cell[piece],
               cell[next(piece)],
               cell[0] + ((cell[1] - cell[0]) + (cell[2] - cell[0])) / 3}};
    }

    /// Calls visit(other) for the cells that share a vertex with an owned cell, and for that cell.
    template <typename Visit>
    void
    for_each_cell_round(const Geometry &geometry, const unsigned int cell, const Visit &visit)
    {
      const auto &own = geometry.cells[cell].vertices;
      for (unsigned int i = 0; i < 3; ++i)
        for (const unsigned int other : geometry.patches[own[i]])
          if (const auto &v = geometry.cells[other].vertices;
              std::find_first_of(v.begin(), v.begin() + 3, own.begin(), own.begin() + i) ==
              v.begin() + 3)
            visit(other);
    }
  } // namespace

  Domain::Domain(const Geometry                             &geometry,
                 const Space                                 space,
                 const Outline                              *outline,
                 const bool                                  must_fit,
                 const std::set<dealii::types::boundary_id> &straight)
    : geometry(geometry)
    , polygon(outline != nullptr ? &geometry_of(*outline).inner() : nullptr)
    , space(space)
  {
    collectively(geometry.communicator,
                 [&] { polygon != nullptr ? clip_cells() : follow_curves(straight); });
    for (std::size_t k = 0; k < geometry.owned_cells.size() && !index.empty(); ++k)
      if (is_cut(geometry.owned_cells[k]))
        cut_cells.push_back(geometry.owned_cells[k]);
    has_cuts = MPI::max(cut_cells.size(), geometry.communicator) > 0;
    if (polygon == nullptr)
      return;
    check_coverage(must_fit);

    // A vertex may belong to a single sliver of a cell. The whole cell next to that holds it.
    std::set<unsigned int> stabilized(cut_cells.begin(), cut_cells.end());
    for (unsigned int c = 0; c < index.size(); ++c)
      for (unsigned int e = 0; e < 3 && is_cut(c); ++e)
        if (const auto cell = geometry.iterator(c); cell->neighbor_index(e) >= 0)
          if (const unsigned int other = cell->neighbor(e)->active_cell_index();
              geometry.cells[other].owner == geometry.rank)
            stabilized.insert(other);
    stabilized_cells.assign(stabilized.begin(), stabilized.end());
  }

  void
  Domain::follow_curves(const std::set<dealii::types::boundary_id> &straight)
  {
    for (const auto &[vertex, edges] : geometry.boundary)
      for (const auto &[c, side] : edges)
        if (!geometry.is_relevant(c) || straight.count(geometry.id_of({c, side})) != 0 ||
            (is_cut(c) && cuts[index[c]].curves[side]))
          continue;
        else if (const auto curve = curve_of(geometry.iterator(c), side))
          {
            index.resize(geometry.cells.size(), none);
            if (index[c] == none)
              {
                index[c] = cuts.size();
                cuts.emplace_back();
              }
            std::vector<Point> nodes = curve->inner_nodes();
            for (Point &node : nodes)
              node = unit_coordinates(geometry.corners(c), node);
            cuts[index[c]].curves[side].emplace(
              unit_triangle()[side], nodes, unit_triangle()[next(side)]);
          }

    // A fan round the centroid, which S3's pieces form anyway.
    for (CutCell &cut : cuts)
      for (unsigned int e = 0; e < 3; ++e)
        {
          const Triangle t = piece_corners(Space::clough_tocher, e);
          cut.regions.push_back({{{t[2], t[2]}}, {{t[0], t[1]}}, cut.curves[e]});
        }
  }

  void
  Domain::clip_cells()
  {
    const OutlineGeometry &inner = *polygon->polygon;
    index.assign(geometry.cells.size(), none);
    for (unsigned int c = 0; c < index.size(); ++c)
      if (geometry.is_relevant(c))
        {
          const Triangle cell = geometry.corners(c);
          const Box      box  = Box::round(cell);
          CutCell        cut;
          if (!inner.is_clear(box))
            for (const unsigned int s : inner.grid.meeting(box))
              for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
                if (const auto range = clip({{polygon->segments[s].from, polygon->segments[s].to}},
                                            real_piece(space, cell, piece)))
                  cut.stretches.push_back({s, *range, piece});
          if (cut.stretches.empty() && inner.surrounds(point_in(cell, {1. / 3, 1. / 3})))
            continue;

          std::sort(
            cut.stretches.begin(), cut.stretches.end(), [](const Stretch &a, const Stretch &b) {
              return std::tie(a.segment, a.range) < std::tie(b.segment, b.range);
            });
          cut.regions = clipped_regions(c, cut.stretches, 0);
          cut.area    = 0;
          for (const Region &region : cut.regions)
            {
              const auto axes = region.at(0.5, 0.5).second;
              cut.area += 2 * cross(axes[0], axes[1]);
            }
          for (const auto &[s, range, piece] : cut.stretches)
            cut.length += (range[1] - range[0]) *
                          width_along(cell, right_of(polygon->segments[s].chord)) /
                          std::abs(determinant(cell));
          index[c] = cuts.size();
          cuts.push_back(std::move(cut));
        }
  }

  Point
  Domain::inner_point(const Stretch &stretch, const double t) const
  {
    const InnerPolygon::Segment &segment = polygon->segments[stretch.segment];
    return t == 1 ? segment.to : segment.from + t * (segment.to - segment.from);
  }

  std::vector<Domain::Region>
  Domain::clipped_regions(const unsigned int          cell,
                          const std::vector<Stretch> &stretches,
                          const double                tolerance) const
  {
    const Triangle      corners = geometry.corners(cell);
    std::vector<Region> result;
    for (unsigned int piece = 0; piece < n_pieces(space); ++piece)
      {
        // Interpolating between the ends' own coordinates keeps the digits of a distant mesh.
        const Triangle     unit = piece_corners(space, piece);
        const Triangle     real = real_piece(space, corners, piece);
        std::vector<Chord> chords;
        for (const Stretch &stretch : stretches)
          if (stretch.piece == piece)
            {
              const Point a            = unit_coordinates(real, inner_point(stretch, 0));
              const Point b            = unit_coordinates(real, inner_point(stretch, 1));
              const auto [first, last] = stretch.range;
              chords.push_back({{a + first * (b - a), last == 1 ? b : a + last * (b - a)}});
            }
        if (tolerance > 0)
          chords = simplified(chords, tolerance);
        if (determinant(corners) < 0)
          for (Chord &chord : chords)
            std::swap(chord[0], chord[1]);

        const auto is_inside = [&](const Point &p) {
          return polygon->polygon->surrounds(point_in(real, p));
        };
        for (const auto &[lower, upper] : trapezoids(chords, is_inside))
          result.push_back({{{point_in(unit, upper[0]), point_in(unit, upper[1])}},
                            {{point_in(unit, lower[0]), point_in(unit, lower[1])}}});
      }
    return result;
  }

  void
  Domain::check_coverage(const bool must_fit) const
  {
    std::vector<double> covered(polygon->segments.size());
    for (const unsigned int c : cut_cells)
      for (const Stretch &stretch : cuts[index[c]].stretches)
        covered[stretch.segment] += stretch.range[1] - stretch.range[0];
    sum_over_ranks(covered, geometry.communicator);
    if (!must_fit)
      return;

    const char *remedy = "Give a mesh or a rectangle that covers the domain.";
    for (std::size_t s = 0; s < covered.size(); ++s)
      if (const auto &segment = polygon->segments[s];
          (1 - covered[s]) * segment.chord.norm() > 1e4 * polygon->polygon->rounding)
        AssertThrow(false,
                    ExcBadInput(text(
                      "The boundary leaves the mesh at or after {}. {}", segment.start, remedy)));
    collectively(geometry.communicator, [&] {
      for_each_boundary_edge(geometry, [&](const Geometry::Edge &edge) {
        AssertThrow(is_cut(edge.cell),
                    ExcBadInput(text("The mesh ends inside the domain, at {}. {}",
                                     geometry.corners(edge.cell)[edge.side],
                                     remedy)));
      });
      for (const unsigned int c : cut_cells)
        AssertThrow(surroundings(c).second > 0,
                    ExcBadInput(text("The cell at {} lies far outside the domain. Drop such cells "
                                     "first, with trim_mesh() and Outline::meets().",
                                     geometry.corners(c)[0])));
    });
  }

  bool
  Domain::replaces(const Geometry::Edge &edge) const
  {
    return polygon != nullptr || (is_cut(edge.cell) && cuts[index[edge.cell]].curves[edge.side]);
  }

  std::vector<Domain::Region>
  Domain::regions(const unsigned int cell, const double tolerance) const
  {
    const CutCell &cut = cuts[index[cell]];
    return polygon != nullptr && tolerance > 0 ? clipped_regions(cell, cut.stretches, tolerance) :
                                                 cut.regions;
  }

  std::pair<double, double>
  Domain::surroundings(const unsigned int cell) const
  {
    double area   = 0;
    double length = 0;
    for_each_cell_round(geometry, cell, [&](const unsigned int c) {
      area += is_cut(c) ? cuts[index[c]].area : 1;
      length += is_cut(c) ? cuts[index[c]].length : 0;
    });
    return {area, length};
  }

  std::vector<Domain::Narrows>
  Domain::narrows() const
  {
    if (polygon == nullptr)
      return {};
    // Each passage of the boundary through a cell counts as one chord, so its wiggles do not.
    struct Passage
    {
      Chord                        chord;
      const InnerPolygon::Segment *first;
    };
    std::vector<std::vector<Passage>> passages(cuts.size());
    for (std::size_t k = 0; k < cuts.size(); ++k)
      for (const Stretch &stretch : cuts[k].stretches)
        {
          const Chord chord = {
            {inner_point(stretch, stretch.range[0]), inner_point(stretch, stretch.range[1])}};
          if (passages[k].empty() || passages[k].back().chord[1] != chord[0])
            passages[k].push_back({chord, &polygon->segments[stretch.segment]});
          passages[k].back().chord[1] = chord[1];
        }

    std::vector<Narrows> result;
    for (const unsigned int c : cut_cells)
      {
        const Triangle cell = geometry.corners(c);
        const Offset   size = Box::round(cell).size();
        Narrows        found{c, {}, 0, false, 0, false};

        // A short passage of a rough shore may run in any direction.
        const auto is_long = [&](const Offset &along) {
          return along.norm_square() > 0.2 * width_along(cell, along);
        };
        const auto shows_direction = [&](const Passage &own) {
          return is_long(own.chord[1] - own.chord[0]) || is_long(own.first->chord) ||
                 own.first->bulge != Offset();
        };
        for_each_cell_round(geometry, c, [&](const unsigned int other) {
          for (std::size_t k = 0; is_cut(other) && k < passages[index[other]].size(); ++k)
            for (const Passage &own : passages[index[c]])
              {
                const Passage &facing = passages[index[other]][k];
                const auto &[a, b]    = own.chord;
                const auto &[p, q]    = facing.chord;
                const Offset across   = ((p - a) + (q - b)) / 2;
                const double width    = std::min(cross(across, b - a) / a.distance(b),
                                              cross(q - p, across) / p.distance(q));
                if (shows_direction(own) && shows_direction(facing) &&
                    (b - a) * (q - p) < -0.7 * a.distance(b) * p.distance(q) && width > found.width)
                  found = {c,
                           (a + b) / 2,
                           width,
                           polygon->is_hole[own.first->loop],
                           own.first->id,
                           own.first->loop != facing.first->loop};
              }
        });
        for (const Stretch &stretch : cuts[index[c]].stretches)
          if (const unsigned int loop = polygon->segments[stretch.segment].loop;
              polygon->is_hole[loop])
            if (const Box &box = polygon->loop_boxes[loop];
                box.size()[0] < 2 * size[0] && box.size()[1] < 2 * size[1])
              found = {c,
                       (box.lower + box.upper) / 2,
                       std::max(box.size()[0], box.size()[1]),
                       true,
                       polygon->segments[stretch.segment].id,
                       false};
        if (found.width > 0)
          result.push_back(found);
      }
    return result;
  }
} // namespace MacroFE::internal
