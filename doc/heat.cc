// The heat equation u_t - laplace u = F, as a problem of the program; see extending.md.
#include "problem.h"

namespace MacroFE::Program
{
  class Heat : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters   = {{"Heat/Initial value", "0", Patterns::Anything(), "u at time 0."},
                            {"Heat/End time", "1", Patterns::Double(0), "The time of the results."},
                            {"Heat/Steps", "20", Patterns::Integer(1), "Of equal length."}};
      about.borrowed     = {"Mesh/Map",
                            "Functions/Source",
                            "Boundary conditions/Dirichlet",
                            "Boundary conditions/Corner angle"};
      about.has_estimate = true;
    }

    explicit Heat(Inputs &inputs)
      : initial(inputs.parameters.function("Heat/Initial value"))
      , source(inputs.parameters.function("Functions/Source"))
      , sides(inputs.sides({"Dirichlet"}, run.equation.conditions))
    {
      const Expression u = run.equation.add_field("u");
      run.equation.add_energy((dx(u) * dx(u) + dy(u) * dy(u)) / 2);
      run.equation.add_weak_form(time_derivative(u) * test(u));
      if (source)
        run.equation.add_energy(-coefficient(*source) * u);
      if (initial)
        run.equation.set_initial_value(u, coefficient(*initial));
      for (const auto &[id, side] : sides)
        run.equation.conditions.set_value(id, *side.data);

      run.options.end  = inputs.parameters.number("Heat/End time");
      run.options.step = run.options.end / inputs.parameters.count("Heat/Steps");
      inputs.parameters.require(run.options.end > 0, "Heat/End time", "Give a positive time.");
    }

    const Transient *
    transient() const override
    {
      return &run;
    }

  private:
    Transient       run;
    FunctionPointer initial, source;
    Sides           sides;
  };

  MACROFE_REGISTER_PROBLEM(Heat, "heat");
} // namespace MacroFE::Program
