#pragma once

#include <deal.II/base/exceptions.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/point.h>

#include <functional>
#include <sstream>
#include <string>

namespace MacroFE
{
  /// Base of the library's exceptions. A collective call throws the same one on every rank.
  class Exception : public dealii::ExceptionBase
  {
  public:
    /// An exception with the given message.
    explicit Exception(std::string text);

    /// The cause and the remedy, without deal.II's frame and stack trace.
    const std::string &
    message() const;

    /// Prints message().
    void
    print_info(std::ostream &out) const override;

  private:
    std::string text;
  };

  /// A file, mesh, function or argument that the caller has to correct.
  class ExcBadInput : public Exception
  {
  public:
    using Exception::Exception;
  };

  namespace internal
  {
    /// Writes the parts one after the other; points appear as (x, y).
    template <typename... Parts>
    std::string
    text(const Parts &...parts)
    {
      std::ostringstream out;
      out.precision(10);
      const auto write = [&out](const auto &part) {
        if constexpr (std::is_same_v<std::decay_t<decltype(part)>, dealii::Point<2>>)
          out << '(' << part[0] << ", " << part[1] << ')';
        else
          out << part;
      };
      (write(parts), ...);
      return out.str();
    }

    /// What a user should read of any exception.
    std::string
    message_of(const std::exception &error);

    /// Runs @p work, which must not communicate. If it throws on any rank, all ranks throw the
    /// error of the lowest such rank. Collective.
    void
    collectively(MPI_Comm communicator, const std::function<void()> &work);
  } // namespace internal
} // namespace MacroFE
