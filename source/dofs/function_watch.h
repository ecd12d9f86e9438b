#pragma once

#include "dofs/boundary_constraints.h"

#include <atomic>

namespace MacroFE::internal
{
  /// Notices when the functions of boundary conditions are destroyed. A program may let them go
  /// once its system is made.
  class FunctionWatch
  {
  public:
    explicit FunctionWatch(const BoundaryConditions &conditions)
    {
      const auto watch = [this](const dealii::Function<2> *function) {
        if (function != nullptr && is_alive.count(function) == 0)
          compat::observe(*function, is_alive[function], true);
      };
      for (const Condition &condition : conditions_of(conditions))
        watch(condition.data.get());
      for (const auto &entry : rollers_of(conditions))
        watch(entry.second.data.get());
    }

    FunctionWatch(const FunctionWatch &) = delete;

    ~FunctionWatch()
    {
      for (auto &[function, flag] : is_alive)
        if (flag)
          compat::observe(*function, flag, false);
    }

    FunctionSet
    gone() const
    {
      FunctionSet functions;
      for (const auto &[function, flag] : is_alive)
        if (!flag)
          functions.insert(function);
      return functions;
    }

  private:
    std::map<const dealii::Function<2> *, std::atomic<bool>> is_alive;
  };
} // namespace MacroFE::internal
