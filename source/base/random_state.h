#pragma once

#include <array>
#include <cstdlib>
#include <mutex>

namespace MacroFE::internal
{
  /// METIS, MUMPS and Trilinos seed rand() and draw from it. While one of these objects lives they
  /// get a generator of their own, so that the host program's sequence goes on afterwards. It
  /// relies on glibc, whose rand() is random().
  class OwnRandomState
  {
  public:
    OwnRandomState()
    {
      const std::lock_guard lock(mutex);
      if (n_alive++ == 0)
        hosts = initstate(1, own.data(), own.size());
    }

    OwnRandomState(const OwnRandomState &) = delete;

    ~OwnRandomState()
    {
      const std::lock_guard lock(mutex);
      if (--n_alive == 0)
        setstate(hosts);
    }

  private:
    inline static std::mutex   mutex;
    inline static unsigned int n_alive = 0;
    inline static char        *hosts   = nullptr;

    /// As large as the default state, so that a seed gives the usual sequence.
    alignas(int) inline static std::array<char, 128> own{};
  };
} // namespace MacroFE::internal
