#include "process.h"

#include <deal.II/base/utilities.h>

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>

#if __has_include(<malloc.h>)
#  include <malloc.h>
#endif

namespace MacroFE::Program
{
  void
  prepare_process()
  {
    if (void *set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
      reinterpret_cast<void (*)(int)>(set_threads)(1);
#ifdef __GLIBC__
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);

    // Grow the heap, untouched, to half of a core's share of the memory, and ask for huge pages
    // there.
    const auto        page    = static_cast<std::size_t>(sysconf(_SC_PAGE_SIZE));
    const std::size_t n_pages = sysconf(_SC_PHYS_PAGES) / sysconf(_SC_NPROCESSORS_ONLN) / 2;
    if (void *stretch = std::aligned_alloc(page, n_pages * page))
      {
        madvise(stretch, n_pages * page, MADV_HUGEPAGE);
        std::free(stretch);
      }
#endif
  }

  double
  peak_memory_mb()
  {
    // getrusage() would count the size of the process that started this one.
    dealii::Utilities::System::MemoryStats stats{};
    dealii::Utilities::System::get_memory_stats(stats);
    return static_cast<double>(stats.VmHWM) / 1024;
  }
} // namespace MacroFE::Program
