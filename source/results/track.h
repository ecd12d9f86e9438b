#pragma once

#include <optional>
#include <vector>

namespace MacroFE::internal
{
  /// The values of one result on a sequence of meshes, and what they tell of its error. Each mesh
  /// has a level: a number that is proportional to the errors of all results, as far as that goes.
  class Track
  {
  public:
    void
    add(const double level, const double value)
    {
      entries.push_back({level, value});
    }

    /// The error bar, if the last mesh is the one before refined everywhere. That has left the
    /// share @p ratio of the error. A value may agree with the last by chance, so earlier ones
    /// count too, and so does the largest change @p nearby.
    double
    bar_after_refinement(double ratio, double nearby) const;

    /// About the error on any other mesh; empty until the level has changed enough to tell.
    std::optional<double>
    likely_error() const;

    /// Whether its steps keep one direction and do not shrink, and are over the @p tolerance.
    bool
    diverges(double tolerance) const;

    std::size_t
    size() const
    {
      return entries.size();
    }

    double
    last() const
    {
      return entries.back().value;
    }

    /// From the mesh that was so many before the last.
    double
    change(const std::size_t back) const
    {
      return entries.back().value - entries[entries.size() - 1 - back].value;
    }

  private:
    struct Entry
    {
      double level, value;
    };

    std::vector<Entry> entries;
  };
} // namespace MacroFE::internal
