#pragma once

#include "base/communication.h"
#include "base/groups.h"
#include "base/plane.h"

#include <deal.II/base/array_view.h>

#include <algorithm>
#include <limits>
#include <vector>

namespace MacroFE::internal
{
  /// A box with sides along the axes; empty at first.
  struct Box
  {
    Point lower{std::numeric_limits<double>::max(), std::numeric_limits<double>::max()};
    Point upper{std::numeric_limits<double>::lowest(), std::numeric_limits<double>::lowest()};

    template <typename Points>
    static Box
    round(const Points &points)
    {
      Box box;
      for (const auto &p : points)
        box.include(p);
      return box;
    }

    void
    include(const Offset &p)
    {
      for (unsigned int d = 0; d < 2; ++d)
        {
          lower[d] = std::min(lower[d], p[d]);
          upper[d] = std::max(upper[d], p[d]);
        }
    }

    void
    include(const Box &other)
    {
      if (other.lower[0] <= other.upper[0])
        {
          include(other.lower);
          include(other.upper);
        }
    }

    bool
    contains(const Point &p) const
    {
      return lower[0] <= p[0] && p[0] <= upper[0] && lower[1] <= p[1] && p[1] <= upper[1];
    }

    /// Touching counts.
    bool
    meets(const Box &other) const
    {
      return lower[0] <= other.upper[0] && other.lower[0] <= upper[0] &&
             lower[1] <= other.upper[1] && other.lower[1] <= upper[1];
    }

    Offset
    size() const
    {
      return upper - lower;
    }
  };

  /// The box round those of all ranks. Collective.
  inline Box
  merged(const Box &own, const MPI_Comm communicator)
  {
    Box all;
    for (const Box &box : gather_all(std::vector<Box>{own}, communicator))
      all.include(box);
    return all;
  }

  /// Finds the boxes near a point in constant time. It is a grid of buckets of about the boxes'
  /// size, with finer grids inside crowded buckets. An R-tree is ten times slower at this.
  class BoxGrid
  {
  public:
    BoxGrid() = default;
    explicit BoxGrid(std::vector<Box> boxes);

    /// The indices of the boxes that meet @p box, ascending.
    std::vector<unsigned int>
    meeting(const Box &box) const;

    /// The indices of all boxes that contain @p p, and of a few more.
    dealii::ArrayView<const unsigned int>
    near(const Point &p) const
    {
      if (!extent.contains(p))
        return {};
      for (const Level *level = levels.data();;)
        {
          const Bucket &bucket = buckets[level->bucket(level->index(p, 0), level->index(p, 1))];
          if (bucket.count != has_finer_grid)
            return {members.data() + bucket.first, bucket.count};
          level = &levels[bucket.first];
        }
    }

    std::vector<Box> boxes;

  private:
    static constexpr unsigned int has_finer_grid = std::numeric_limits<unsigned int>::max();

    struct Level
    {
      unsigned int
      index(const Point &p, const unsigned int d) const
      {
        return static_cast<unsigned int>(
          std::clamp((p[d] - origin[d]) * density[d], 0., n[d] - 1.));
      }

      unsigned int
      bucket(const unsigned int i, const unsigned int j) const
      {
        return first_bucket + j * n[0] + i;
      }

      /// Calls visit(bucket) for those that meet @p box.
      template <typename Visit>
      void
      for_each_bucket(const Box &box, const Visit &visit) const
      {
        const unsigned int left  = index(box.lower, 0);
        const unsigned int right = index(box.upper, 0);
        for (unsigned int j = index(box.lower, 1), top = index(box.upper, 1); j <= top; ++j)
          for (unsigned int i = left; i <= right; ++i)
            visit(bucket(i, j));
      }

      Point                       origin;
      Offset                      density;
      std::array<unsigned int, 2> n{};
      unsigned int                first_bucket = 0;
    };

    /// A stretch of #members, or the index of a level.
    struct Bucket
    {
      unsigned int first = 0;
      unsigned int count = 0;
    };

    bool
    add_level(const std::vector<unsigned int> &indices, const Box &region, unsigned int depth);

    Box                       extent;
    std::vector<Level>        levels;
    std::vector<Bucket>       buckets;
    std::vector<unsigned int> members;
  };
} // namespace MacroFE::internal
