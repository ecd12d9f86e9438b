#pragma once

#include "input/formulas.h"
#include "meshes.h"
#include "problem.h"

namespace MacroFE::Program
{
  /// One solve: a mesh, an element on it, and the solution. All calls are collective.
  class Cycle
  {
  public:
    /// Makes the mesh and the element.
    Cycle(const Inputs &inputs, Problem &problem, const std::string &element, MeshSequence &meshes);

    /// On those of another cycle, or of an AdaptiveMesh.
    Cycle(const Inputs &inputs, Problem &problem, std::shared_ptr<const internal::MeshLevel> level);

    /// In place of solve(), for an output of a run in time.
    void
    take(const TimeResult &now, const Outline *outline);

    /// An iterative solver starts from @p previous, if there is one.
    void
    solve(const Cycle *previous);

    /// Sets #derived, #results and #history.
    void
    work_out(const ResultRequests &requests);

    /// Adds them to the result's figures.
    void
    measure_errors();

    const dealii::Mapping<2> &
    mapping() const
    {
      return level->mapping();
    }

    double
    n_unknowns() const;

    void
    save_to(const std::string &filename) const;

    const Outline *
    domain() const
    {
      return result.domain ? &*result.domain : nullptr;
    }

    /// False for those of this rank's points that lie in a cell but outside the domain.
    std::vector<bool>
    contains(const std::vector<Point> &points) const;

    const Inputs &inputs;
    Solution      result;
    double        mesh_seconds = 0;

    const std::shared_ptr<const internal::MeshLevel> level;
    const DistributedTriangulation                  &triangulation = level->triangulation;
    const dealii::DoFHandler<2>                     &dof_handler   = level->dof_handler;

    /// At the cycle's time; null if there is none.
    FunctionPointer exact = inputs.exact;

    /// Of a run in time, with the names of its files by their keys in the summary.
    std::optional<double>                            time;
    std::optional<SolutionVector>                    rate;
    std::vector<std::pair<std::string, std::string>> series_files;

    /// The user's own fields and numbers; and for each load step, that load and those numbers.
    std::vector<DerivedField>                   derived;
    std::vector<std::pair<std::string, double>> results;
    std::vector<std::vector<double>>            history;

  private:
    std::shared_ptr<const internal::MeshLevel>
    make_level(Problem &problem, const std::string &element, MeshSequence &meshes);

    Problem &problem;
  };
} // namespace MacroFE::Program
