#include "output/interrupts.h"

#include <semaphore.h>

#include <atomic>

namespace MacroFE::Program
{
  namespace
  {
    sem_t            wake_watcher;
    std::atomic<int> caught_signal{0};

    void
    pass_to_watcher(const int signal)
    {
      caught_signal = signal;
      sem_post(&wake_watcher);
    }
  } // namespace

  InterruptGuard::InterruptGuard(std::function<void()> clean_up)
  {
    sem_init(&wake_watcher, 0, 0);
    Action action{};
    action.sa_handler = pass_to_watcher;
    action.sa_flags   = SA_RESTART;
    for (const int signal : {SIGINT, SIGTERM, SIGHUP})
      sigaction(signal, nullptr, &earlier[signal]);

    watcher = std::thread([this, clean_up = std::move(clean_up)] {
      while (sem_wait(&wake_watcher) != 0)
        continue;
      if (caught_signal == 0)
        return;
      const std::lock_guard lock(mutex);
      clean_up();
      std::signal(caught_signal, SIG_DFL);
      std::raise(caught_signal);
    });
    // nohup and a shell's background jobs mean to ignore some.
    for (const auto &[signal, before] : earlier)
      if (before.sa_handler != SIG_IGN)
        sigaction(signal, &action, nullptr);
  }

  InterruptGuard::~InterruptGuard()
  {
    for (const auto &[signal, before] : earlier)
      sigaction(signal, &before, nullptr);
    sem_post(&wake_watcher);
    watcher.join();
  }
} // namespace MacroFE::Program
