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

} // namespace MacroFE
