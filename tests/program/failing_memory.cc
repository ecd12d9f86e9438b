// Linked into the program, this lets one rank run out of memory at a chosen moment.
//
// A run is a sequence of stages: the library's named ones, and the stretches between them. With
// MACROFE_FAILURE="RANK STAGE N", the N-th large allocation of that stage fails on that rank, all
// counted from 0. With MACROFE_FAILURE="RANK", that rank lists its stages as it leaves them.
#include "base/stage.h"

#include <cstdio>
#include <cstdlib>
#include <new>

namespace
{
  constexpr std::size_t large = 2000;

  class Failure
  {
  public:
    Failure()
    {
      const char *wanted = std::getenv("MACROFE_FAILURE");
      const char *own    = std::getenv("OMPI_COMM_WORLD_RANK");
      own                = own != nullptr ? own : std::getenv("PMI_RANK");
      if (wanted == nullptr || own == nullptr)
        return;
      char *rest = nullptr;
      is_chosen  = std::strtol(wanted, &rest, 10) == std::strtol(own, nullptr, 10);
      if (*rest != 0)
        {
          failing_stage      = std::strtol(rest, &rest, 10);
          failing_allocation = std::strtol(rest, &rest, 10);
        }
    }

    Failure(const Failure &) = delete;

    ~Failure()
    {
      list_stage();
    }

    bool
    strikes()
    {
      if (!is_chosen)
        return false;
      if (MacroFE::internal::Stage::name != name)
        {
          list_stage();
          name          = MacroFE::internal::Stage::name;
          n_allocations = 0;
          ++stage;
        }
      return n_allocations++ == failing_allocation && stage == failing_stage;
    }

  private:
    void
    list_stage() const
    {
      if (is_chosen && failing_stage < 0)
        std::fprintf(
          stderr, "stage %ld %ld %s\n", stage, n_allocations, name != nullptr ? name : "-");
    }

    bool        is_chosen          = false;
    long        failing_stage      = -1;
    long        failing_allocation = -1;
    long        stage              = 0;
    long        n_allocations      = 0;
    const char *name               = nullptr;
  };

  /// Before it is made, it is all zeros, and lets the other libraries start.
  Failure failure;
} // namespace

void *
operator new(const std::size_t size)
{
  void *memory = size >= large && failure.strikes() ? nullptr : std::malloc(size > 0 ? size : 1);
  if (memory == nullptr && std::get_new_handler() != nullptr)
    std::get_new_handler()();
  if (memory == nullptr)
    throw std::bad_alloc();
  return memory;
}

void
operator delete(void *memory) noexcept
{
  std::free(memory);
}

void
operator delete(void *memory, std::size_t) noexcept
{
  std::free(memory);
}
