#include "base/communication.h"
#include "base/stage.h"

#include <deal.II/base/utilities.h>

namespace MacroFE
{
  Exception::Exception(std::string text)
    : text(std::move(text))
  {
  }

  const std::string &
  Exception::message() const
  {
    return text;
  }

  void
  Exception::print_info(std::ostream &out) const
  {
    out << "    " << text << '\n';
  }

  std::string
  Tools::message_of(const std::exception &error)
  {
    if (const auto *own = dynamic_cast<const Exception *>(&error))
      return own->message();
    if (const auto *from_dealii = dynamic_cast<const dealii::ExceptionBase *>(&error))
      {
        std::ostringstream out;
        from_dealii->print_info(out);
        return dealii::Utilities::trim(out.str());
      }
    if (dynamic_cast<const std::bad_alloc *>(&error) != nullptr)
      return "Out of memory. Use a coarser mesh or more nodes.";
    return error.what();
  }

  void
  Tools::collectively(const MPI_Comm communicator, const std::function<void()> &work)
  {
    using namespace internal;
    const unsigned int n_ranks = MPI::n_mpi_processes(communicator);
    if (n_ranks == 1)
      {
        work();
        return;
      }

    std::string  message;
    int          is_input    = 0;
    unsigned int failed_rank = n_ranks;
    try
      {
        work();
      }
    catch (const std::exception &error)
      {
        is_input    = dynamic_cast<const ExcBadInput *>(&error) != nullptr ? 1 : 0;
        message     = message_of(error);
        failed_rank = MPI::this_mpi_process(communicator);
      }

    catch (...)
      {
        message     = "A library has thrown an exception of an unknown type.";
        failed_rank = MPI::this_mpi_process(communicator);
      }

    failed_rank = MPI::min(failed_rank, communicator);
    if (failed_rank == n_ranks)
      return;
    broadcast(message, failed_rank, communicator);
    MPI_Bcast(&is_input, 1, MPI_INT, static_cast<int>(failed_rank), communicator);
    AssertThrow(is_input == 0, ExcBadInput(message));
    AssertThrow(false, Exception(message));
  }

  void
  internal::check_same(const std::vector<double> &numbers,
                       const char                *what,
                       const MPI_Comm             communicator)
  {
    // Each number with its negative, so that one maximum gives both bounds.
    std::vector<double> bounds;
    for (const double number : numbers)
      for (const double sign : {1., -1.})
        bounds.push_back(sign * (std::isnan(number) ? HUGE_VAL : number));
    MPI::max(bounds, communicator, bounds);
    for (std::size_t k = 0; k < bounds.size(); k += 2)
      AssertThrow(bounds[k] == -bounds[k + 1],
                  ExcBadInput(text("The ranks differ in {}. Pass the same on all ranks.", what)));
  }

  double
  Tools::noise(const std::uint64_t seed, const std::uint64_t index)
  {
    return (static_cast<double>(internal::mix(seed, index) >> 12) + 0.5) * 0x1p-51 - 1;
  }

  std::string
  Tools::current_progress()
  {
    const char  *name = internal::Stage::name;
    const double done = internal::Stage::done;
    return name == nullptr ? "" :
           done > 0        ? text("{}, {} %", name, std::floor(100 * std::min(done, 1.))) :
                             name;
  }
} // namespace MacroFE
