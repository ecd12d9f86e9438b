#include "base/warnings.h"

#include "base/communication.h"

#include <iostream>
#include <mutex>
#include <set>

namespace MacroFE
{
  namespace
  {
    struct Warnings
    {
      std::mutex                               mutex;
      std::set<std::string>                    given;
      std::function<void(const std::string &)> handler = [](const std::string &warning) {
        if (internal::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
          std::cerr << "Warning from macrofe: " + warning + '\n';
      };
    };

    Warnings &
    all_warnings()
    {
      static Warnings warnings;
      return warnings;
    }
  } // namespace

  std::function<void(const std::string &)>
  set_warning_handler(std::function<void(const std::string &)> handler)
  {
    const std::lock_guard lock(all_warnings().mutex);
    all_warnings().given.clear();
    return std::exchange(all_warnings().handler, std::move(handler));
  }

  void
  internal::warn_once(const std::string &warning)
  {
    std::unique_lock lock(all_warnings().mutex);
    if (!all_warnings().given.insert(warning).second)
      return;
    const auto handler = all_warnings().handler;
    lock.unlock();
    if (handler)
      handler(warning);
  }
} // namespace MacroFE
