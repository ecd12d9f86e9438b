#include "boundary/clipping.h"

#include <algorithm>

namespace MacroFE::internal
{
  namespace
  {
    double
    height_at(const Chord &chord, const double x)
    {
      const auto &[a, b] = chord;
      return a[1] + (b[1] - a[1]) * std::clamp((x - a[0]) / (b[0] - a[0]), 0., 1.);
    }
  } // namespace

  std::optional<std::array<double, 2>>
  clip(const Chord &chord, const Triangle &triangle)
  {
    const bool            is_counterclockwise = determinant(triangle) > 0;
    std::array<double, 2> range               = {{0, 1}};
    for (unsigned int i = 0; i < 3; ++i)
      {
        // Both triangles at an edge take its ends in the same order.
        const bool   is_forward    = precedes(triangle[i], triangle[next(i)]);
        const Point &a             = triangle[is_forward ? i : next(i)];
        const Point &b             = triangle[is_forward ? next(i) : i];
        const double from          = cross(b - a, chord[0] - a);
        const double to            = cross(b - a, chord[1] - a);
        const bool   starts_inside = (from >= 0) == (is_forward == is_counterclockwise);
        if ((from >= 0) != (to >= 0))
          {
            const double t = from / (from - to);
            range          = {{starts_inside ? range[0] : std::max(range[0], t),
                      starts_inside ? std::min(range[1], t) : range[1]}};
          }
        else if (!starts_inside)
          return {};
      }
    return range[0] < range[1] ? std::optional(range) : std::nullopt;
  }

  std::vector<Trapezoid>
  trapezoids(const std::vector<Chord> &chords, const std::function<bool(const Point &)> &is_inside)
  {
    const Chord bottom   = {{{0, 0}, {1, 0}}};
    const Chord top      = {{{0, 1}, {1, 0}}};
    const auto  start_of = [](const Chord *chord) {
      return std::min((*chord)[0][0], (*chord)[1][0]);
    };
    const auto runs_right = [](const Chord *chord) { return (*chord)[0][0] < (*chord)[1][0]; };

    std::vector<double>        stops = {0, 1};
    std::vector<const Chord *> waiting;
    for (const Chord &chord : chords)
      {
        stops.insert(stops.end(),
                     {std::clamp(chord[0][0], 0., 1.), std::clamp(chord[1][0], 0., 1.)});
        waiting.push_back(&chord);
      }
    std::sort(stops.begin(), stops.end());
    std::stable_sort(waiting.begin(), waiting.end(), [&](const Chord *a, const Chord *b) {
      return start_of(a) > start_of(b);
    });

    // A sweep from the left. A trapezoid grows for as long as the same two chords bound it.
    struct Growing
    {
      const Chord *upper = nullptr;
      std::size_t  index = 0;
      double       end   = -1;
    };
    std::vector<Growing>                          growing(chords.size() + 1);
    std::vector<Trapezoid>                        result;
    std::vector<std::pair<double, const Chord *>> crossing;
    for (std::size_t k = 1, first = 0; k < stops.size(); ++k)
      {
        const double left   = stops[first];
        const double right  = stops[k];
        const double middle = (left + right) / 2;
        if (right - left < 1e-14)
          continue;
        first = k;
        for (; !waiting.empty() && start_of(waiting.back()) < middle; waiting.pop_back())
          crossing.emplace_back(0, waiting.back());
        crossing.erase(std::remove_if(crossing.begin(),
                                      crossing.end(),
                                      [&](const auto &entry) {
                                        return std::max((*entry.second)[0][0],
                                                        (*entry.second)[1][0]) <= middle;
                                      }),
                       crossing.end());
        for (auto &[height, chord] : crossing)
          height = height_at(*chord, middle);
        std::sort(crossing.begin(), crossing.end());

        const auto add = [&](const Chord *lower, const Chord *upper) {
          const auto at = [](const Chord *chord, const double x) {
            return Point(x, std::clamp(height_at(*chord, x), 0., 1 - x));
          };
          Growing &last = growing[lower == &bottom ? chords.size() : lower - chords.data()];
          if (last.upper != upper || last.end != left)
            {
              last = {upper, result.size()};
              result.push_back({{{at(lower, left)}}, {{at(upper, left)}}});
            }
          last.end                    = right;
          result[last.index].lower[1] = at(lower, right);
          result[last.index].upper[1] = at(upper, right);
        };
        if (crossing.empty() ? is_inside({middle, (1 - middle) / 2}) :
                               !runs_right(crossing[0].second))
          add(&bottom, crossing.empty() ? &top : crossing[0].second);
        for (std::size_t i = 0; i < crossing.size(); ++i)
          if (runs_right(crossing[i].second))
            add(crossing[i].second, i + 1 < crossing.size() ? crossing[i + 1].second : &top);
      }
    return result;
  }

  std::vector<Chord>
  simplified(const std::vector<Chord> &chords, const double tolerance)
  {
    std::vector<Chord> result;
    for (std::size_t first = 0, last = 0; first < chords.size(); first = ++last)
      {
        const auto can_reach = [&](const std::size_t k) {
          const Offset along = chords[k][1] - chords[first][0];
          return chords[k][0] == chords[k - 1][1] &&
                 std::all_of(&chords[first], &chords[k], [&](const Chord &chord) {
                   return std::abs(cross(along, chord[1] - chords[first][0])) <
                          tolerance * along.norm();
                 });
        };
        while (last + 1 < chords.size() && last < first + 200 && can_reach(last + 1))
          ++last;
        result.push_back({{chords[first][0], chords[last][1]}});
      }
    return result;
  }
} // namespace MacroFE::internal
