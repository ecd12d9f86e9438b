#pragma once

#include "input/inputs.h"

// All that a problem's file needs; see doc/extending.md.
namespace MacroFE::Program
{
  /// A number of a run, under its key in the summary.
  struct Figure
  {
    enum Column
    {
      hidden,
      plain,
      with_order
    };

    std::string key;
    double      value;

    /// How it appears in the terminal's table.
    Column column = hidden;
  };

  /// Numbers of a run, under their key in the summary.
  struct List
  {
    std::string         key;
    std::vector<double> values;
    bool                is_on_terminal = true;
  };

  /// This rank's rows of the file KIND-ELEMENT-CYCLE.csv, which is written with the fields.
  struct Table
  {
    std::string                      kind, header;
    std::vector<std::vector<double>> rows;
  };

  /// What a problem gives back from one mesh.
  struct Solution : Result
  {
    std::vector<Figure> figures = {};

    /// For the VTU file, beside the solution, its gradient and its error.
    std::vector<DerivedField> fields = {};

    /// Where the solution holds, if that is not the whole mesh.
    std::optional<Outline> domain = {};

    /// Whether the errors there are those of error_norms_by_chords().
    bool uses_chords = false;

    /// Moves a point of the error grid, or leaves it out; if the grid should not stay as it is.
    std::function<std::optional<Point>(const Point &)> place = {};

    std::vector<List>  lists  = {};
    std::vector<Table> tables = {};

    /// If not empty, why this adaptive cycle is worse than the last, which then stands as the
    /// result.
    std::string setback = {};

    /// Further functions for the VTU file, by name.
    std::vector<std::pair<std::string, SolutionVector>> functions = {};

    /// If not empty, #fields at the probes go to NAME-ELEMENT.csv.
    std::string probe_table = {};

    /// The results on the way, for history-ELEMENT.csv.
    std::vector<Result> load_steps = {};

    /// If not empty, why the run ends with an error once its results are written.
    std::string failure = {};

    /// If not empty, the #probe_table has these in place of the #fields.
    std::vector<DerivedField> tabulated = {};

    /// A mode has no size of its own, and so no extremes.
    bool has_extremes = true;
  };

  /// An equation that runs in time.
  struct Transient
  {
    Equation    equation;
    TimeOptions options;
  };

  /// One variant of a problem. Its constructor takes the Inputs, and reads and checks all else
  /// that it needs; that happens for every variant before any is solved. All calls are collective.
  class Problem
  {
  public:
    virtual ~Problem() = default;

    /// The outline to which each new mesh is trimmed before it gets its unknowns, if any.
    virtual const Outline *
    trimming(const DistributedTriangulation &)
    {
      return nullptr;
    }

    /// If not null, the program runs this in place of solve(), and writes its outputs.
    virtual const Transient *
    transient() const
    {
      return nullptr;
    }

    /// Every other problem overrides it.
    virtual Solution
    solve(const dealii::Mapping<2> &, const dealii::DoFHandler<2> &, const Options &)
    {
      throw Exception("The problem has neither solve() nor transient(). Override one of them.");
    }

    /// A problem that borrows Functions/Cases takes its lists of loads anew, for another case.
    virtual void
    read_loads()
    {
    }

    /// What it makes of the library's result for a further case.
    virtual Solution
    solution_of(Result result, const dealii::DoFHandler<2> &) const
    {
      return {std::move(result)};
    }

    /// Those of a solution that has extremes. It may add fields and warnings to that.
    virtual std::vector<Number>
    numbers_of(const TrueDomain     &domain,
               Goals                 goals,
               Solution             &solution,
               const SolutionVector *rate) const
    {
      goals.fields.insert(goals.fields.begin(), solution.fields.begin(), solution.fields.end());
      return find_numbers(domain, solution, goals, rate);
    }
  };

  /// What a problem's static function describe() tells about it.
  struct Description
  {
    /// The parameters that it brings, and the paths of those that it reads but others declare.
    Declarations             parameters;
    std::vector<std::string> borrowed;

    /// The values of Solver/Method that it takes.
    std::vector<std::string> methods = {"auto", "multigrid", "direct"};

    /// Whether it heeds Options::estimate, which adaptive refinement needs.
    bool has_estimate = false;

    /// Whether it then sets Result::relative_error, by which a coarse last mesh gets a warning.
    /// Such a problem solves an equation, and has extremes and error bars.
    bool rates_its_mesh = false;

    /// Whether its constructor calls name_fields(). If not, it has the one field u.
    bool names_its_fields = false;

    /// For parameters that several problems share, of which one @p declares them.
    void
    declare_or_borrow(const Declarations &entries, bool declares);
  };

  using ProblemFactory = std::unique_ptr<Problem> (*)(Inputs &);

  /// The paths of the subsection Time, for Description::borrowed; and what they say.
  std::vector<std::string>
  time_parameters();

  TimeOptions
  read_time_options(Inputs &inputs);

  /// Use the macro below.
  bool
  register_problem(const char *name, void (*describe)(Description &), ProblemFactory make);

  /// The parameters of all problems.
  const Declarations &
  declarations();

  /// The problem that the inputs choose. Settles their mesh.
  std::unique_ptr<Problem>
  make_problem(Inputs &inputs);
} // namespace MacroFE::Program

/// Makes a class the problem of this name.
#define MACROFE_REGISTER_PROBLEM(Class, name)                                                      \
  [[maybe_unused]] const bool has_registered_##Class =                                             \
    register_problem(name, &Class::describe, [](Inputs &inputs) -> std::unique_ptr<Problem> {      \
      return std::make_unique<Class>(inputs);                                                      \
    })
