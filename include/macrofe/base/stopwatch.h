#pragma once

#include <chrono>
#include <utility>

namespace MacroFE::internal
{
  class Stopwatch
  {
  public:
    /// The seconds of wall time since the last call, or since construction.
    double
    lap()
    {
      const auto now = std::chrono::steady_clock::now();
      return std::chrono::duration<double>(now - std::exchange(start, now)).count();
    }

  private:
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  };
} // namespace MacroFE::internal
