#pragma once

namespace MacroFE::Program
{
  /// Settings for a whole process, which only a main() may make: one thread in OpenBLAS, and a
  /// heap of huge pages that keeps freed memory. Page faults otherwise take a third of a first
  /// solve. It also sees to it that a lack of memory on one rank ends the job.
  void
  prepare_process();

  /// The largest resident size of this process so far.
  double
  peak_memory_mb();
} // namespace MacroFE::Program
