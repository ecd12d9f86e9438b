#pragma once

#include "output/summary.h"

// The numbers with which the terminal leads.
namespace MacroFE::Program
{
  /// A run's lists and results, each with its error bar and its place.
  std::string
  headline_of(const Run &run);

  /// The unknowns at the first few probes, on rank 0. Collective.
  std::string
  probe_lines(const Cycle &cycle);
} // namespace MacroFE::Program
