#pragma once

#include "results/adjoint.h"
#include "results/track.h"

namespace MacroFE::internal
{
  /// How a mesh has come from the one before.
  enum class MeshStep
  {
    /// It is the first, or the first to resolve a gap or a source.
    fresh,
    everywhere,
    local
  };

  /// The error bars of one load case, from one mesh to the next. All calls are collective.
  ///
  /// The bars come from the changes of the results. The adjoint of a random sum of them, each over
  /// its tolerance, tells where to refine, and by how much a refinement has lessened their errors.
  class CaseBars
  {
  public:
    explicit CaseBars(const double accuracy)
      : accuracy(accuracy)
    {
    }

    /// The @p numbers get their errors. The probes are among them, and are the same on all ranks.
    void
    judge(MeshStep             step,
          const TrueDomain    &domain,
          const Result        &result,
          const Goals         &goals,
          std::vector<Number> &numbers);

    /// The largest of the bars over their tolerances; infinite if one has none.
    double excess = HUGE_VAL;

    /// The share of the errors that the last step has left.
    double ratio = 1;

    /// Whether the last refinements everywhere have gained as they do for a smooth solution.
    bool is_smooth = false;

    bool has_corners = false;

    /// By active cell index. They are not found while the solution #is_smooth.
    std::vector<double> cell_errors;

    /// Those whose bars exceed their tolerances, the worst first.
    std::vector<Number> short_numbers;

  private:
    struct Goal
    {
      Track track;

      /// What it is judged against if it is near zero. If that is 0, it is rounding.
      double size = 0;

      double tolerance = 0;

      /// In the adjoints; zero if it is not in them.
      double weight = 0;

      bool diverges = false;

      /// A value at a support shows the boundary data, which need no mesh.
      bool is_given = false;

      /// Points in the cell of its place, with the values on the last mesh.
      std::vector<std::pair<Point, double>> witnesses;
      double                                nearby_change = 0;
    };

    bool
    is_wanted(const Number &number) const;

    void
    find_sizes(const TrueDomain          &domain,
               const Result              &result,
               const Goals               &given,
               const std::vector<Number> &numbers);

    double
    tolerance_of(const Number &number, double bar) const;

    void
    compare_witnesses(const TrueDomain          &domain,
                      const Result              &result,
                      const std::vector<Number> &numbers);

    /// By how much the changes have fallen, if the last three meshes tell.
    std::optional<double>
    observed_ratio(const std::vector<Number> &numbers) const;

    std::vector<Functional>
    functionals_of(const Result              &result,
                   const Goals               &given,
                   const std::vector<Number> &numbers) const;

    /// Sets #cell_errors, and returns their sum with the weights as they were on the last mesh.
    double
    weigh_cells(const Discretization      &d,
                const Result              &result,
                const Goals               &given,
                const std::vector<Number> &numbers);

    const double                accuracy;
    std::map<std::string, Goal> goals;

    /// See Track. The sum of the #cell_errors is proportional to it, by this factor.
    double level = 1, errors_per_level = 0;

    /// The refinements everywhere in a row.
    unsigned int n_even_steps = 0;

    MPI_Comm communicator = MPI_COMM_SELF;
  };
} // namespace MacroFE::internal
