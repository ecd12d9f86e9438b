#pragma once

#include <support/errors.h>

#include "solvers/packages.h"
#include <macrofe/problems/result.h>

/// Plain deal.II with ML, or in a build without that the direct solver.
inline MacroFE::SolverOptions::Method
plain_method()
{
  using Method = MacroFE::SolverOptions::Method;
  return MacroFE::internal::packages().epetra ? Method::amg : Method::direct;
}

/// For a bound on the iterations, which a direct solver that took over would meet too.
inline MacroFE::Options
multigrid_only()
{
  return {{MacroFE::SolverOptions::Method::multigrid}};
}

/// Runs a test with all packages of this build, and then without one more at a time.
template <typename Test>
void
for_each_set_of_packages(const Test &test)
{
  auto      &has = MacroFE::internal::packages();
  const auto all = has;
  test();
  for (bool *package : {&has.mumps, &has.mumps_in_amesos, &has.epetra})
    if (std::exchange(*package, false) && has.umfpack)
      {
        SCOPED_TRACE(testing::Message() << "MUMPS " << has.mumps << ", in Amesos "
                                        << has.mumps_in_amesos << ", Epetra " << has.epetra);
        test();
      }
  has = all;
}
