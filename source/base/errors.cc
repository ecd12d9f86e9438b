#include <macrofe/base/errors.h>

#include <deal.II/base/utilities.h>

namespace MacroFE
{
  Exception::Exception(std::string text)
    : text(std::move(text))
  {}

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
    namespace MPI = dealii::Utilities::MPI;

    const unsigned int n_ranks = MPI::n_mpi_processes(communicator);
    if (n_ranks == 1)
      {
        work();
        return;
      }

    std::pair<bool, std::string> is_input_and_message;
    unsigned int                 failed_rank = n_ranks;
    try
      {
        work();
      }
    catch (const std::exception &error)
      {
        is_input_and_message = {dynamic_cast<const ExcBadInput *>(&error) != nullptr,
                                message_of(error)};
        failed_rank          = MPI::this_mpi_process(communicator);
      }

    failed_rank = MPI::min(failed_rank, communicator);
    if (failed_rank == n_ranks)
      return;
    const auto [is_input, message] = MPI::broadcast(communicator, is_input_and_message, failed_rank);
    AssertThrow(!is_input, ExcBadInput(message));
    AssertThrow(false, Exception(message));
  }
} // namespace MacroFE
