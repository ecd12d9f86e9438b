#include "base/shared_ownership.h"

#include <list>

namespace MacroFE::internal
{
  namespace
  {
    struct SharedObject
    {
      /// The same on all its ranks, and larger than that of any earlier object there.
      std::uint64_t         serial;
      MPI_Comm              communicator;
      std::shared_ptr<void> object;
      bool                  is_set_aside = false;
    };

    using SharedObjects = std::list<SharedObject>;

    /// In the order of their serials. It is never destroyed, since MPI ends before the program.
    SharedObjects &
    shared_objects()
    {
      static auto *const objects = new SharedObjects;
      return *objects;
    }

    void
    destroy(const SharedObjects::iterator entry)
    {
      entry->object.reset();
      MPI_Comm_free(&entry->communicator);
      shared_objects().erase(entry);
    }

    void
    destroy_what_all_set_aside(const MPI_Comm communicator)
    {
      std::vector<SharedObjects::iterator> waiting;
      std::uint64_t                        key = 0;
      for (auto entry = shared_objects().begin(); entry != shared_objects().end(); ++entry)
        {
          int relation = MPI_UNEQUAL;
          MPI_Comm_compare(entry->communicator, communicator, &relation);
          if (entry->is_set_aside && relation == MPI_CONGRUENT)
            {
              waiting.push_back(entry);
              key = mix(key, entry->serial) >> 1;
            }
        }
      if (MPI::min(key, communicator) == MPI::max(key, communicator))
        std::for_each(waiting.begin(), waiting.end(), destroy);
    }
  } // namespace

  std::shared_ptr<void>
  own_collectively(const MPI_Comm                                        communicator,
                   const std::function<std::shared_ptr<void>(MPI_Comm)> &make)
  {
    if (MPI::n_mpi_processes(communicator) == 1)
      return make(MPI_COMM_SELF);

    destroy_what_all_set_aside(communicator);
    static std::uint64_t serial = 0;
    serial                      = MPI::max(serial + 1, communicator);
    // Its own communicator, since the caller's may be freed while the object waits.
    const auto entry = shared_objects().insert(
      shared_objects().end(), {serial, MPI::duplicate_communicator(communicator), nullptr});
    const std::shared_ptr<void> guard(nullptr,
                                      [entry, n_before = std::uncaught_exceptions()](const void *) {
                                        if (std::uncaught_exceptions() > n_before)
                                          entry->is_set_aside = true;
                                        else
                                          destroy(entry);
                                      });
    entry->object = make(entry->communicator);
    return {guard, entry->object.get()};
  }
} // namespace MacroFE::internal
