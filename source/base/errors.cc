#include <macrofe/base/communication.h>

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
  internal::message_of(const std::exception &error)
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
  internal::collectively(const MPI_Comm communicator, const std::function<void()> &work)
  {

    const unsigned int n_ranks = MPI::n_mpi_processes(communicator);
    if (n_ranks == 1)
      {
        work();
        return;
      }

    std::string  message;
    bool         is_input    = false;
    unsigned int failed_rank = n_ranks;
    try
      {
        work();
      }
    catch (const std::exception &error)
      {
        is_input    = dynamic_cast<const ExcBadInput *>(&error) != nullptr;
        message     = message_of(error);
        failed_rank = MPI::this_mpi_process(communicator);
      }

    failed_rank = MPI::min(failed_rank, communicator);
    if (failed_rank == n_ranks)
      return;
    broadcast(message, failed_rank, communicator);
    MPI_Bcast(&is_input, 1, MPI_CXX_BOOL, static_cast<int>(failed_rank), communicator);
    AssertThrow(!is_input, ExcBadInput(message));
    AssertThrow(false, Exception(message));
  }
} // namespace MacroFE
