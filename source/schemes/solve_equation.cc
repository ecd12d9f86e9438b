#include "schemes/linear_system.h"
#include "schemes/newton.h"

#include <macrofe/schemes/solve_equation.h>

MacroFE::Result
MacroFE::solve_equation(const dealii::Mapping<2>    &mapping,
                        const dealii::DoFHandler<2> &dof_handler,
                        const Equation              &equation,
                        const Options               &options)
{
  using namespace internal;
  Result           result;
  DiscreteEquation discrete(mapping, dof_handler, equation, options, result);
  check_options(options, discrete.d.communicator);
  check_is_held(discrete.setting, discrete.loose());
  if (!discrete.form->is_linear || equation.load_steps > 1)
    solve_by_load_steps(discrete, equation);
  else
    {
      Unknowns x = LinearSystem(discrete).solve();
      discrete.finish(x);
      if (equation.after_load_step)
        equation.after_load_step(1, result.solution);
    }
  return result;
}
