#pragma once

#include "boundary/outline_geometry.h"

// What a list of points needs before it is a loop of an outline.
namespace MacroFE::internal
{
  /// Drops repeated nodes, and closes the loop with this @p number. Without @p ids it has that id.
  Loop
  polygon_loop(const std::vector<Point>                      &points,
               unsigned int                                   number,
               const std::vector<dealii::types::boundary_id> &ids = {});

  /// Drops spikes without width, and parts loops that touch at a point by a hair. Throws if loops
  /// cross, or share a stretch. Curves stay as they are.
  std::shared_ptr<const OutlineGeometry>
  mended_outline(std::vector<Loop> loops);

  /// Of a circle; it turns left by the #angle, and is straight for 0.
  struct Arc
  {
    Point
    at(const double t) const
    {
      // The chord to that point turns away from the whole one by the rest of the half angle.
      const Offset chord = to - from;
      return angle == 0 ? from + t * chord :
                          from + std::sin(t * angle / 2) / std::sin(angle / 2) *
                                   (std::cos((1 - t) * angle / 2) * chord +
                                    std::sin((1 - t) * angle / 2) * right_of(chord));
    }

    Point  from, to;
    double angle;
  };

  /// For each side of a closed polygon, the angle by which its arc turns left if it is one in a run
  /// of equal chords with equal corners under @p corner_angle; else 0. All angles are radians.
  std::vector<double>
  arc_angles(const std::vector<Point> &corners, double corner_angle);
} // namespace MacroFE::internal
