#pragma once

#include "input/lists.h"
#include "input/parameter_file.h"
#include "input/regions.h"
#include <macrofe/expression/expression.h>
#include <macrofe/problems/result.h>

#include <deal.II/base/function.h>

#include <map>
#include <optional>

namespace MacroFE::Program
{
  using FunctionPointer = std::shared_ptr<const dealii::Function<2>>;

  using KnownNames = std::map<std::string, Expression>;

  /// What the summary calls the run that stands for all load cases.
  constexpr const char *envelope_name = "envelope";

  /// The values of one variant, by their paths. Errors name the parameter and where it was set.
  class Parameters
  {
  public:
    Parameters(const Declarations &declared, const Variant &variant);

    /// Files come with their absolute path.
    const std::string &
    text_of(const std::string &path) const;

    double
    number(const std::string &path) const;

    unsigned int
    count(const std::string &path) const;

    bool
    flag(const std::string &path) const;

    std::vector<double>
    numbers(const std::string &path) const;

    /// An entry of the parameter @p path, with as many constants between commas as @p form: "x, y".
    std::vector<double>
    row(const std::string &path, const std::string &entry, const std::string &form) const;

    /// All such entries between semicolons.
    std::vector<std::vector<double>>
    rows(const std::string &path, const std::string &form) const;

    /// Empty for "auto".
    std::optional<double>
    number_or_auto(const std::string &path) const;

    bool
    is_set(const std::string &path) const;

    /// Whether the value is not the default.
    bool
    is_changed(const std::string &path) const;

    /// Records a value that the program chose.
    void
    choose(const std::string &path, const std::string &value);

    /// The parameter's text as one expression, also if it has entries such as `steel: 50; all: 1`.
    std::string
    formula(const std::string &path) const;

    /// The parameter's expression; null if it is empty, or has the default 0.
    FunctionPointer
    function(const std::string &path) const;

    /// Parses @p expression, which stands in the parameter @p path, with components separated
    /// by semicolons.
    FunctionPointer
    parse(const std::string &path,
          const std::string &expression,
          unsigned int       n_components = 1,
          const std::string &variables    = "x,y") const;

    /// The constants, and the two @p variables for the position.
    KnownNames
    names(const std::string &variables = "x,y") const;

    /// Parses @p words, which stand in the parameter @p path.
    Expression
    expression(const std::string &path, const std::string &words, const KnownNames &known) const;

    /// Runs @p work, and names the parameter and any @p entry of it in an ExcBadInput.
    void
    within(const std::string           &path,
           const std::function<void()> &work,
           const std::string           &entry = "") const;

    /// Throws unless an expression can have this name in it.
    void
    check_name(const std::string &path, const std::string &name) const;

    /// Throws ExcBadInput unless @p condition holds.
    void
    require(bool condition, const std::string &path, const std::string &complaint) const;

    /// Whether the chosen problem reads the parameter.
    bool
    is_read(const std::string &path) const;

    /// Warns that the parameter, if it was changed, "is ignored" for the @p reason.
    void
    ignore(const std::string &path, const std::string &reason);

    /// Gives the constants the values of one of the #cases, in all functions that have them.
    void
    take_case(std::size_t k);

    struct Case
    {
      std::string                   name;
      std::map<std::string, double> values = {};
    };

    std::vector<Case> cases;

    const Declarations &declared;

    /// What the user should be told about the input.
    std::vector<std::string> notes;

    const std::vector<std::pair<std::string, std::string>> choices;

    Regions regions;

  private:
    void
    read_constants();

    void
    check_cases();

    /// Empty if no word is a constant that depends on the case.
    std::string
    changing_word_in(const std::string &words) const;

    std::map<std::string, std::string> values;
    std::map<std::string, std::string> origins;
    KnownNames                         constants;

    /// The constants that the cases set; and the names of those, and of all that depend on them.
    std::map<std::string, std::shared_ptr<LoadFactor>> factors;
    std::set<std::string>                              changing;
  };

  /// The names and numbers in an expression.
  std::set<std::string>
  words_of(const std::string &expression);

  /// Whether an expression has neither x nor y, nor a region.
  bool
  is_constant(const std::string &expression);

  /// A parameter file that runs all the variants again.
  std::string
  parameter_file_for(const std::vector<Parameters> &variants);
} // namespace MacroFE::Program
