#pragma once

#include <macrofe/problems/plate.h>
#include <macrofe/problems/poisson.h>

namespace MacroFE
{
  /// The lowest eigenvalues of a problem, which takes no load, and whose boundary data are zero.
  /// The first mode is also Result::solution, and the estimate is that of all modes together.
  /// @code
  /// const EigenResult result = solve_vibration(mapping, dof_handler, plate, 6);
  /// pcout << std::sqrt(result.eigenvalues[0]) / (2 * numbers::PI) << " Hz" << std::endl;
  /// @endcode
  struct EigenResult : Result
  {
    /// Ascending, and each as often as it occurs.
    std::vector<double> eigenvalues = {};

    /// One for each, scaled so that its largest value at a vertex is 1.
    std::vector<SolutionVector> modes = {};

    /// Whether the eigenvalues are the squares of angular frequencies.
    bool are_squared_frequencies = false;

    /// For a single field with a mass: how much of it each mode sets in motion when all supports
    /// move together. Those of all modes sum to the whole mass, less what rests on the supports.
    std::vector<double>   effective_masses = {};
    std::optional<double> total_mass       = {};
  };

  /// The @p count lowest squares of a plate's angular frequencies; zero for each rigid motion.
  /// Like the next two, it needs PARPACK, and takes multigrid beyond 50,000 unknowns. Collective.
  EigenResult
  solve_vibration(const dealii::Mapping<2>    &mapping,
                  const dealii::DoFHandler<2> &dof_handler,
                  const PlateProblem          &problem,
                  unsigned int                 count,
                  const Options               &options = {});

  /// The lowest positive factors on PlateProblem::membrane_forces at which the plate buckles. Under
  /// pure tension there are none: the result then has a warning and no eigenvalue. Collective.
  EigenResult
  solve_buckling(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PlateProblem          &problem,
                 unsigned int                 count,
                 const Options               &options = {});

  /// The lowest eigenvalues of -div(k grad u). Collective.
  EigenResult
  solve_membrane(const dealii::Mapping<2>    &mapping,
                 const dealii::DoFHandler<2> &dof_handler,
                 const PoissonProblem        &problem,
                 unsigned int                 count,
                 const Options               &options = {});
} // namespace MacroFE
