#pragma once

#include "common.h"

#include <condition_variable>
#include <iomanip>
#include <iostream>
#include <thread>

namespace MacroFE::Program
{
  /// What rank 0 prints. On a terminal, a stage that stays silent for a second shows its progress.
  class Terminal
  {
  public:
    Terminal();
    Terminal(const Terminal &) = delete;
    ~Terminal();

    template <typename... Parts>
    void
    say(const Parts &...parts)
    {
      std::ostringstream out;
      ((out << std::setprecision(3)) << ... << parts);
      print(std::cout, out.str());
    }

    void
    warn(const std::string &warning)
    {
      print(std::cerr, "Warning: " + warning + '\n');
    }

  private:
    void
    print(std::ostream &out, const std::string &words);

    void
    show_progress();

    std::mutex              mutex;
    std::condition_variable wake;
    double                  silent_seconds = 0;
    bool                    is_closing     = false;
    std::thread             ticker;
  };
} // namespace MacroFE::Program
