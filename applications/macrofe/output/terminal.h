#pragma once

#include "common.h"

#include <unistd.h>

#include <condition_variable>
#include <filesystem>
#include <iomanip>
#include <iostream>
#include <set>
#include <thread>

namespace MacroFE::Program
{
  /// What rank 0 prints. On a terminal, a stage that stays silent for a second shows its progress.
  class Terminal
  {
  public:
    Terminal()
    {
      if (is_root() && has_terminal())
        ticker = std::thread([this] { show_progress(); });
    }

    Terminal(const Terminal &) = delete;

    ~Terminal()
    {
      if (!ticker.joinable())
        return;
      print(std::cerr, "");
      {
        const std::lock_guard lock(mutex);
        is_closing = true;
      }
      wake.notify_one();
      ticker.join();
    }

    template <typename... Parts>
    void
    say(const Parts &...parts)
    {
      std::ostringstream out;
      ((out << std::setprecision(3)) << ... << parts);
      print(std::cout, out.str());
    }

    /// Each cycle, element and variant may bring the same one, which is printed once.
    void
    warn(const std::string &warning)
    {
      if (warnings.insert(warning).second)
        print(std::cerr, "Warning: " + warning + '\n');
    }

  private:
    static bool
    has_terminal()
    {
      // Open MPI passes the streams on, so what counts is where its launcher's go.
      std::error_code   ignored;
      const std::string outer =
        std::filesystem::read_symlink(text("/proc/{}/fd/2", getppid()), ignored);
      const char *kind = std::getenv("TERM");
      return (kind == nullptr || std::string(kind) != "dumb") &&
             (isatty(STDERR_FILENO) == 1 ||
              (std::getenv("OMPI_COMM_WORLD_RANK") != nullptr &&
               (begins_with(outer, "/dev/pts/") || begins_with(outer, "/dev/tty"))));
    }

    void
    print(std::ostream &out, const std::string &words)
    {
      const std::lock_guard lock(mutex);
      if (std::exchange(silent_seconds, 0) >= 1)
        std::cerr << "\033[K";
      if (is_root())
        out << words << std::flush;
    }

    void
    show_progress()
    {
      std::unique_lock lock(mutex);
      // The text stands right of the cursor, without wrapping, and the cursor returns.
      while (!wake.wait_for(lock, std::chrono::milliseconds(250), [this] { return is_closing; }))
        if (const std::string stage = current_progress(); (silent_seconds += 0.25) >= 1)
          std::cerr << text("\0337\033[?7l ({}{}{} s)\033[K\033[?7h\0338",
                            stage,
                            stage.empty() ? "" : "; ",
                            std::floor(silent_seconds));
    }

    std::set<std::string>   warnings;
    std::mutex              mutex;
    std::condition_variable wake;
    double                  silent_seconds = 0;
    bool                    is_closing     = false;
    std::thread             ticker;
  };
} // namespace MacroFE::Program
