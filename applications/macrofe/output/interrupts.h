#pragma once

#include <csignal>
#include <functional>
#include <map>
#include <mutex>
#include <thread>

namespace MacroFE::Program
{
  /// While it lives, Ctrl-C, a termination or a hang-up first runs a clean-up, and then ends the
  /// process as it would have. There can be one at a time.
  class InterruptGuard
  {
  public:
    /// A signal handler may do next to nothing, so @p clean_up runs on a thread of its own.
    explicit InterruptGuard(std::function<void()> clean_up);
    InterruptGuard(const InterruptGuard &) = delete;
    InterruptGuard &
    operator=(const InterruptGuard &) = delete;
    ~InterruptGuard();

    /// The clean-up waits for this lock. Once that has begun, this call does not return.
    std::unique_lock<std::mutex>
    postpone() const
    {
      return std::unique_lock(mutex);
    }

  private:
    using Action = struct sigaction;

    mutable std::mutex    mutex;
    std::map<int, Action> earlier;
    std::thread           watcher;
  };
} // namespace MacroFE::Program
