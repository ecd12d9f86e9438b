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
  /// @code
  /// catch (const MacroFE::Exception &error) { pcout << error.message() << std::endl; }
  /// @endcode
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
  /// @code
  /// AssertThrow(dt > 0, MacroFE::ExcBadInput("Give a positive time step."));
  /// @endcode
  class ExcBadInput : public Exception
  {
  public:
    using Exception::Exception;
  };

  /// A call that has no result to put a warning in prints it to `std::cerr`: once a program, and on
  /// rank 0. This sends such warnings to @p handler instead, on all ranks; an empty one silences
  /// them. Each may then come once more. The handler may throw.
  /// @code
  /// MacroFE::set_warning_handler({});
  /// @endcode
  /// @return The handler that was set before.
  std::function<void(const std::string &)>
  set_warning_handler(std::function<void(const std::string &)> handler);
} // namespace MacroFE
