#pragma once

#include <macrofe/base/errors.h>

#include <chrono>
#include <cstdint>
#include <utility>

/// What a program round the solvers needs: messages, shared errors, time and text.
namespace MacroFE::Tools
{
  /// @p format with the next value in place of each {}; points appear as (x, y).
  template <typename... Values>
  std::string
  text(std::string_view format, const Values &...values)
  {
    std::ostringstream out;
    out.precision(10);
    [[maybe_unused]] const auto write = [&](const auto &value) {
      const std::size_t place = std::min(format.find("{}"), format.size());
      out << format.substr(0, place);
      format.remove_prefix(std::min(place + 2, format.size()));
      if constexpr (std::is_same_v<std::decay_t<decltype(value)>, dealii::Point<2>>)
        out << '(' << value[0] << ", " << value[1] << ')';
      else
        out << value;
    };
    (write(values), ...);
    out << format;
    return out.str();
  }

  /// What a user should read of any exception.
  std::string
  message_of(const std::exception &error);

  /// Runs @p work, which must not communicate. If it throws on any rank, all ranks throw the
  /// error of the lowest such rank. Collective.
  void
  collectively(MPI_Comm communicator, const std::function<void()> &work);

  /// A number in (-1, 1), uniformly distributed over the indices. No rank's draws affect another's.
  double
  noise(std::uint64_t seed, std::uint64_t index);

  /// Wall time by stages.
  /// @code
  /// Tools::Stopwatch stopwatch;
  /// system.add_laplace();
  /// result.assemble_seconds = stopwatch.lap();
  /// @endcode
  class Stopwatch
  {
  public:
    /// The seconds since the last call, or since construction.
    double
    lap()
    {
      const auto now = std::chrono::steady_clock::now();
      return std::chrono::duration<double>(now - std::exchange(start, now)).count();
    }

  private:
    std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
  };

  /// What the library is busy with on this rank, such as "assembly, 40 %"; empty between its long
  /// loops. It is meant for another thread, which may ask at any time.
  std::string
  current_progress();
} // namespace MacroFE::Tools

namespace MacroFE::internal
{
  using namespace Tools;
}
