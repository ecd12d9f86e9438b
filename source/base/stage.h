#pragma once

#include <atomic>

namespace MacroFE::internal
{
  /// A long loop, for Tools::current_progress(). A stage within another stays silent.
  class Stage
  {
  public:
    explicit Stage(const char *title)
    {
      const char *idle = nullptr;
      speaks           = name.compare_exchange_strong(idle, title);
      reach(0);
    }

    Stage(const Stage &) = delete;

    ~Stage()
    {
      if (speaks)
        name = nullptr;
    }

    void
    reach(const double part, const double whole = 1) const
    {
      if (speaks)
        done.store(part / whole, std::memory_order_relaxed);
    }

    inline static std::atomic<const char *> name{nullptr};
    inline static std::atomic<double>       done{0};

  private:
    bool speaks;
  };
} // namespace MacroFE::internal
