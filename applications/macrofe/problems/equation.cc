#include "input/equation_input.h"
#include "input/outline_input.h"
#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The user's own equation, on the mesh or within an outline.
  class AnyEquation : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      const Patterns::Anything words;
      about.parameters = {
        {"Equation/Fields", "u", words, "The names of the unknown functions, separated by commas."},
        {"Equation/Vectors",
         "",
         words,
         "Pairs of fields that turn with periodic sides, separated by ';'. Those that act like a "
         "displacement or a velocity do so anyway."},
        {"Equation/Definitions",
         "",
         words,
         "Entries 'name = expression', separated by ';'. Each may use those before it."},
        {"Equation/Energy", "", words, "A density, whose integral is made stationary."},
        {"Equation/Weak form",
         "",
         words,
         "Linear in test(). Its integral and the energy's variation sum to zero."},
        {"Equation/Boundary energy",
         "",
         words,
         "Entries 'where: expression' on sides, walls, named points or a point (x, y)."},
        {"Equation/Boundary weak form", "", words, "The same, linear in test()."},
        {"Equation/Initial values",
         "",
         words,
         "Entries 'field = expression': where Newton's method or a run in time starts. With u_tt, "
         "also 'u_t = expression'."},
        {"Equation/Analysis",
         "static",
         Patterns::Selection("static|transient|modes|buckling"),
         "static; transient, in time; or modes or buckling, which are about the static solution."},
        {"Equation/Load steps",
         "1",
         Patterns::Integer(1, 100000),
         "Equal steps of the load. More are taken where Newton's method needs them."},
        {"Time/End", "1", Patterns::Double(0), "A transient analysis runs from 0 to this time."},
        {"Time/Tolerance",
         "1e-4",
         Patterns::Double(1e-12, 0.1),
         "Of the relative error in time, and on an adaptive mesh of that in space."},
        {"Time/Step", "0", Patterns::Double(0), "A fixed step. 0: the tolerance chooses them."},
        {"Time/Outputs", "10", Patterns::Integer(1, 1000000), "Evenly spaced, beside the start."},
        {"Time/Restart", "", Patterns::FileName(), "A saved solution to go on from."}};
      about.borrowed         = {"Mesh/Map",
                                "Boundary conditions/Dirichlet",
                                "Boundary conditions/Clamped",
                                "Boundary conditions/Symmetry",
                                "Boundary conditions/Periodic",
                                "Boundary conditions/Free",
                                "Boundary conditions/Corner angle",
                                "Immersed/Boundary file",
                                "Immersed/Boundary curves",
                                "Functions/Cases",
                                "Eigenvalues/Count",
                                "Eigenvalues/Maximum frequency"};
      about.has_estimate     = true;
      about.rates_its_mesh   = true;
      about.names_its_fields = true;
    }

    explicit AnyEquation(Inputs &inputs)
      : analysis(inputs.parameters.text_of("Equation/Analysis"))
      , count(inputs.parameters.count("Eigenvalues/Count"))
      , outline(read_outline(inputs))
      , equation(read_equation(inputs))
    {
      equation.domain = outline ? &*outline : nullptr;
      inputs.parameters.require(analysis == "static" || inputs.parameters.cases.empty(),
                                "Functions/Cases",
                                "Load cases need a static analysis. Take variants instead.");
      inputs.parameters.require(
        analysis != "transient" || inputs.accuracy == 0,
        "Results/Accuracy",
        "A run in time has no error bars. Set Time/Tolerance, with Mesh/Strategy = adaptive.");
      if (analysis == "modes")
        read_frequency_bound(inputs);
      else
        inputs.parameters.ignore("Eigenvalues/Maximum frequency",
                                 "unless Equation/Analysis is modes");
      if (analysis == "transient")
        {
          in_time = {equation, read_time_options(inputs)};
          inputs.parameters.ignore("Equation/Load steps", "in a transient analysis");
        }
      else
        for (const std::string &path : time_parameters())
          inputs.parameters.ignore(path, "unless Equation/Analysis is transient");
      if (analysis == "static" || in_time)
        inputs.parameters.ignore("Eigenvalues/Count", "in a " + analysis + " analysis");
      else
        inputs.parameters.require(inputs.options.method != SolverOptions::Method::multigrid,
                                  "Solver/Method",
                                  "Eigenvalues take only auto or direct.");
    }

    const Outline *
    trimming(const DistributedTriangulation &) override
    {
      return equation.domain;
    }

    const Transient *
    transient() const override
    {
      return in_time ? &*in_time : nullptr;
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      if (analysis != "static")
        {
          const EigenResult result =
            (analysis == "modes" ? solve_equation_modes : solve_equation_buckling)(
              mapping, dof_handler, equation, count, options);
          Solution solution{result, {}, {}, outline};
          add_modes(result, solution);
          AssertThrow(result.are_squared_frequencies || options.eigenvalues_below == 0,
                      ExcBadInput("Eigenvalues/Maximum frequency: the equation has no second "
                                  "derivative in time, and so no frequencies. Give a Count."));
          if (result.are_squared_frequencies)
            add_frequencies(result, solution);
          return solution;
        }

      std::vector<Result> steps;
      Equation            watched = equation;
      if (equation.load_steps > 1)
        watched.after_load_step = [&steps](const Result &step) { steps.push_back(step); };
      Solution solution =
        solution_of(solve_equation(mapping, dof_handler, watched, options), dof_handler);
      if (equation.load_steps > 1 && (steps.empty() || steps.back().load < solution.load))
        steps.push_back(solution);
      solution.load_steps = std::move(steps);
      return solution;
    }

    Solution
    solution_of(Result result, const dealii::DoFHandler<2> & /*dof_handler*/) const override
    {
      return {std::move(result), {}, {}, outline};
    }

  private:
    std::string              analysis;
    unsigned int             count;
    std::optional<Outline>   outline;
    Equation                 equation;
    std::optional<Transient> in_time;
  };

  MACROFE_REGISTER_PROBLEM(AnyEquation, "equation");
} // namespace MacroFE::Program
