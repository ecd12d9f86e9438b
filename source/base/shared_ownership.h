#pragma once

#include "base/communication.h"

#include <memory>

namespace MacroFE::internal
{
  /// make_collective() for any type.
  std::shared_ptr<void>
  own_collectively(MPI_Comm                                              communicator,
                   const std::function<std::shared_ptr<void>(MPI_Comm)> &make);

  /// Makes an object whose destructor communicates, from a copy of @p communicator and the
  /// @p arguments. An exception may be one rank's alone, and the others would never answer. So an
  /// object that is dropped while one unwinds is only set aside. The next of these calls destroys
  /// it, if all ranks have set it aside. Collective.
  template <typename Object, typename... Arguments>
  std::shared_ptr<Object>
  make_collective(const MPI_Comm communicator, const Arguments &...arguments)
  {
    return std::static_pointer_cast<Object>(
      own_collectively(communicator, [&](const MPI_Comm copy) {
        return std::make_shared<Object>(copy, arguments...);
      }));
  }
} // namespace MacroFE::internal
