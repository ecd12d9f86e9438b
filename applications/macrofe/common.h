#pragma once

#include <macrofe/io/words.h>

#include <deal.II/base/patterns.h>

/// The program. It uses the library's installed headers only.
namespace MacroFE::Program
{
  using namespace Tools;
  namespace MPI      = dealii::Utilities::MPI;
  namespace Patterns = dealii::Patterns;
  using Point        = dealii::Point<2>;

  inline bool
  is_root()
  {
    return MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  }
} // namespace MacroFE::Program
