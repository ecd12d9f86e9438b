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

    /// The results refer to the mesh.
    ~Cycle()
    {
      result = {};
      true_domain.reset();
    }

    /// In place of solve(), for an output of a run in time.
    void
    take(const TimeResult &now, const Outline *outline);

    /// An iterative solver starts from @p previous, if there is one.
    void
    solve(Options options, const Cycle *previous);

    /// With the matrix of the @p first case, under the loads as they now are.
    void
    solve_next_case(const Cycle &first);

    /// Sets #derived, #results and #history.
    void
    work_out(const ResultRequests &requests);

    /// After that, gives the #results and the #probes their error bars.
    void
    find_errors(internal::AccuracyControl &control, unsigned int load_case);

    /// The problem's own, and then the user's; and the same after the unknowns.
    std::vector<DerivedField>
    derived_fields() const;

    std::vector<DerivedField>
    all_fields() const;

    /// @name After work_out(), for a result with extremes
    /// @{
    /// The largest magnitude of each unknown.
    std::vector<double>
    field_sizes() const;

    /// What one of the user's integrals is near zero against; see integral_size().
    double
    size_of_integral(std::size_t k) const;

    double
    integral_of(const Expression &integrand) const;
    /// @}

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
    std::vector<DerivedField>        derived;
    std::vector<Number>              results;
    std::vector<std::vector<double>> history;

    /// With an accuracy: for each of this rank's probes, one for each unknown.
    std::vector<Number> probes;

  private:
    const TrueDomain &
    whole_domain();

    std::shared_ptr<const internal::MeshLevel>
    make_level(Problem &problem, const std::string &element, MeshSequence &meshes);

    Problem                  &problem;
    Goals                     goals;
    std::optional<TrueDomain> true_domain;
  };
} // namespace MacroFE::Program
