#pragma once

namespace MacroFE::internal
{
  /// Settings for a whole process, which only a main() may make: one thread in OpenBLAS, and a
  /// heap that keeps freed memory for the next stage instead of faulting it in again.
  void
  prepare_process();

  /// The largest resident size of this process so far.
  double
  peak_memory_mb();
} // namespace MacroFE::internal
