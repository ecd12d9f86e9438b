#pragma once

#include "cycle.h"

namespace MacroFE::Program
{
  /// About the largest relative error of a cycle's results. Where the estimate leaves a doubt and
  /// the mesh is small, a trial on that mesh refined once decides. So @p meshes must have no
  /// further use. Collective.
  double
  likely_error(const Cycle          &cycle,
               Problem              &problem,
               const ResultRequests &requests,
               const std::string    &element,
               MeshSequence         &meshes);

  /// A result with a larger error gets a warning.
  constexpr double coarse_error = 0.02;
} // namespace MacroFE::Program
