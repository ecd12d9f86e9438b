#include "problem.h"

#include "input/formulas.h"

namespace MacroFE::Program
{
  namespace
  {
    struct Registered
    {
      Description    description;
      ProblemFactory make;
    };

    std::multimap<std::string, Registered> &
    registry()
    {
      static std::multimap<std::string, Registered> all;
      return all;
    }

    Declarations
    collect_declarations()
    {
      std::vector<std::string> names;
      Declarations             own;
      for (const auto &[name, problem] : registry())
        {
          AssertThrow(registry().count(name) == 1,
                      Exception("Two problems are called " + name + ". Rename one."));
          names.push_back(name);
          for (const Declaration &entry : problem.description.parameters)
            own.emplace_back(entry).problems = {name};
        }
      Declarations all = with_common_parameters(names, own);

      const auto only = [&all](const std::string &path) -> Declaration & {
        const auto has_path = [&](const Declaration &entry) { return entry.path == path; };
        AssertThrow(std::count_if(all.begin(), all.end(), has_path) == 1 &&
                      std::count(path.begin(), path.end(), '/') <= 1,
                    Exception("The parameter " + path +
                              " must be declared once, with at most one subsection."));
        return *std::find_if(all.begin(), all.end(), has_path);
      };
      for (const Declaration &entry : own)
        only(entry.path);
      for (const auto &[name, problem] : registry())
        for (const std::string &path : problem.description.borrowed)
          only(path).problems.push_back(name);
      return all;
    }
  } // namespace

  void
  Description::declare_or_borrow(const Declarations &entries, const bool declares)
  {
    for (const Declaration &entry : entries)
      if (declares)
        parameters.push_back(entry);
      else
        borrowed.push_back(entry.path);
  }

  bool
  register_problem(const char *name, void (*describe)(Description &), const ProblemFactory make)
  {
    describe(registry().emplace(name, Registered{{}, make})->second.description);
    return true;
  }

  const Declarations &
  declarations()
  {
    static const Declarations all = collect_declarations();
    return all;
  }

  std::unique_ptr<Problem>
  make_problem(Inputs &inputs)
  {
    const Parameters  &parameters   = inputs.parameters;
    const std::string &name         = parameters.text_of("Problem");
    const auto &[description, make] = registry().find(name)->second;
    const auto &methods             = description.methods;
    parameters.require(
      std::count(methods.begin(), methods.end(), parameters.text_of("Solver/Method")) > 0,
      "Solver/Method",
      "The problem " + name + " takes only " + listed(methods) + ".");
    parameters.require(description.has_estimate || !inputs.options.estimate,
                       "Mesh/Strategy",
                       "The problem " + name + " has no error estimate. Take uniform.");
    parameters.require(description.rates_its_mesh || inputs.accuracy == 0,
                       "Results/Accuracy",
                       "The problem " + name +
                         " solves no equation, and has no error bars. Remove it.");
    inputs.rates_mesh = description.rates_its_mesh;
    if (!description.names_its_fields)
      name_fields(inputs, {"u"});
    std::unique_ptr<Problem> problem = make(inputs);
    inputs.settle_mesh();
    return problem;
  }
} // namespace MacroFE::Program
