#include "process.h"

#include <deal.II/base/utilities.h>

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <new>
#include <string_view>

#if __has_include(<malloc.h>)
#  include <malloc.h>
#endif

namespace MacroFE::Program
{
  namespace
  {
    /// Some of deal.II's destructors wait for all ranks, which never come if one alone has run out
    /// of memory. So a rank that is still unwinding after so many seconds ends the job.
    constexpr unsigned int longest_unwinding = 10;

    pthread_t main_thread;

    void
    end_if_unwinding(const int signal)
    {
      constexpr std::string_view message =
        "\nError: Out of memory. Use a coarser mesh or more nodes.\n";
      if (pthread_equal(pthread_self(), main_thread) == 0)
        pthread_kill(main_thread, signal);
      else if (std::uncaught_exceptions() > 0)
        {
          [[maybe_unused]] const auto n_written =
            write(STDERR_FILENO, message.data(), message.size());
          _exit(1);
        }
    }

    void
    fail_to_allocate()
    {
      std::signal(SIGALRM, end_if_unwinding);
      alarm(longest_unwinding);
      throw std::bad_alloc();
    }
  } // namespace

  void
  prepare_process()
  {
    main_thread = pthread_self();
    std::set_new_handler(fail_to_allocate);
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
