#pragma once

namespace MacroFE
{
  /// The choice of each vertex's triangle. It changes the basis, never the space.
  /// @code
  /// const FE_Zienkiewicz fe(triangulation, VertexTriangleOptions{1, true});
  /// @endcode
  struct VertexTriangleOptions
  {
    /// The paper's omega: the triangle is scaled by this factor about its vertex.
    double scale = 1;

    /// Take the larger triangle that makes the basis of FE_Zienkiewicz nonnegative
    /// (for a scale of 1 or more).
    bool nonnegative = false;
  };
} // namespace MacroFE
