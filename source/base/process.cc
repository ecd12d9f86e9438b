#include <macrofe/base/process.h>

#include <dlfcn.h>
#include <sys/resource.h>

#if __has_include(<malloc.h>)
#  include <malloc.h>
#endif

namespace MacroFE::internal
{
  void
  prepare_process()
  {
    if (void *set_threads = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
      reinterpret_cast<void (*)(int)>(set_threads)(1);
#ifdef __GLIBC__
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
#endif
  }

  double
  peak_memory_mb()
  {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return static_cast<double>(usage.ru_maxrss) / 1024;
  }
} // namespace MacroFE::internal
