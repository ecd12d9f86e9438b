#pragma once

#include <macrofe/grid/adaptive_mesh.h>
#include <macrofe/problems/eigenvalues.h>
#include <macrofe/results/numbers.h>

namespace MacroFE
{
  /// How accurate the results must be, and how far to go for that.
  struct AccuracyOptions
  {
    /// Of each probe, integral, reaction and eigenvalue, relative to its value. For an extreme, and
    /// for a result near zero, it is relative to the size of the field.
    double accuracy = 1e-3;

    /// Of the last mesh, and of all meshes.
    double       max_unknowns = 1e6;
    unsigned int max_cycles   = 100;

    /// A local refinement takes the cells that hold this share of the results' error.
    double fraction = 0.6;
  };

  /// The result on the last mesh. A warning names the numbers that fall short of the accuracy.
  struct AccurateResult : EigenResult
  {
    /// Those of find_numbers(), with their error bars. An eigenvalue problem has its eigenvalues.
    std::vector<Number> numbers = {};

    /// For each of this rank's probes, one for each unknown field.
    std::vector<Number> probes = {};
  };

  namespace internal
  {
    /// Gives the results on one mesh after another their error bars, and chooses the next mesh.
    /// All calls are collective.
    class AccuracyControl
    {
    public:
      AccuracyControl(const AccuracyOptions &options, MPI_Comm communicator);
      ~AccuracyControl();

      /// Sets what the next solve must do.
      void
      prepare(Options &options) const;

      /// For each load case in turn, while its loads hold. Sets the errors of the @p numbers, and
      /// returns those of the probes.
      std::vector<Number>
      judge(unsigned int         load_case,
            const TrueDomain    &domain,
            const Result        &result,
            const Goals         &goals,
            std::vector<Number> &numbers);

      /// Once all cases are judged. Empty if this mesh is the last.
      std::optional<AdaptiveForest::Plan>
      next_mesh(const AdaptiveForest &forest);

      /// What falls short on the last mesh; empty if nothing does.
      std::string
      shortfall(unsigned int load_case) const;

    private:
      struct State;
      const std::unique_ptr<State> state;
    };

    /// That of the integrand's size, and of what this @p share of the fields' sizes may change it
    /// by.
    double
    integral_size(const TrueDomain          &domain,
                  const Result              &result,
                  const Goals::Integral     &integral,
                  const std::vector<double> &field_sizes,
                  double                     share);

    std::vector<Number>
    eigenvalue_numbers(const std::vector<double> &eigenvalues);

    using MeshSolver = std::function<EigenResult(
      const dealii::Mapping<2> &, const dealii::DoFHandler<2> &, const Options &)>;

    AccurateResult
    refine_until_accurate(AdaptiveMesh          &mesh,
                          const Goals           &goals,
                          const AccuracyOptions &options,
                          const MeshSolver      &solve);
  } // namespace internal

  /// Refines a mesh where the results need it, until each is accurate, and gives each its error
  /// bar. solve(mapping, dof_handler, options) must pass its options on to solve_equation(),
  /// solve_poisson(), solve_plate() or an eigenvalue problem, and return what that gives; the
  /// problem must outlive this call. Collective.
  /// @code
  /// const AccurateResult result =
  ///   solve_to_accuracy(mesh, goals, {1e-5}, [&](auto &mapping, auto &dof_handler, auto &options)
  ///   {
  ///     return solve_equation(mapping, dof_handler, equation, options);
  ///   });
  /// pcout << result.numbers[0].value << " +- " << *result.numbers[0].error << std::endl;
  /// @endcode
  template <typename Solve>
  AccurateResult
  solve_to_accuracy(AdaptiveMesh          &mesh,
                    const Goals           &goals,
                    const AccuracyOptions &options,
                    const Solve           &solve)
  {
    return internal::refine_until_accurate(
      mesh,
      goals,
      options,
      [&solve](const auto &mapping, const auto &dof_handler, const auto &own) {
        return EigenResult{solve(mapping, dof_handler, own)};
      });
  }
} // namespace MacroFE
