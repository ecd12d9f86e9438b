#pragma once

#include "problem.h"

namespace MacroFE::Program
{
  /// What the problems with -div(k grad u) share, with the functions that it borrows.
  struct Diffusion : PoissonProblem
  {
    /// Borrows the parameters that it reads, unless it @p declares them.
    static void
    describe(Description &about, bool has_sources, bool declares = false);

    /// Call it once any outline has been read. It reads the sources if the problem does.
    explicit Diffusion(Inputs &inputs);

    void
    read_point_sources(const Parameters &parameters);

    Sides sides;

  private:
    FunctionPointer own_source, own_conductivity;
  };
} // namespace MacroFE::Program
