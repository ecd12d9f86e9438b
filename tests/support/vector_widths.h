#pragma once

#include <support/errors.h>

#include "base/lanes.h"

/// Runs a test with the kernels of each instruction set that this processor has.
template <typename Test>
void
for_each_vector_width(const Test &test)
{
  unsigned int      &width  = MacroFE::internal::vector_width();
  const unsigned int widest = width;
  for (width = 2; width <= widest; width *= 2)
    {
      SCOPED_TRACE(width);
      test();
    }
  width = widest;
}
