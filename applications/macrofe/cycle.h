#pragma once

#include "input/formulas.h"
#include "meshes.h"
#include "problem.h"

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>

namespace MacroFE::Program
{
  /// One solve: a mesh, an element on it, and the solution. All calls are collective.
  class Cycle
  {
  public:
    /// Makes the mesh and the element.
    Cycle(const Inputs &inputs, Problem &problem, const std::string &element, MeshSequence &meshes);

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
      return curved ? static_cast<const dealii::Mapping<2> &>(*curved) : straight;
    }

    const Outline *
    domain() const
    {
      return result.domain ? &*result.domain : nullptr;
    }

    /// False for those of this rank's points that lie in a cell but outside the domain.
    std::vector<bool>
    contains(const std::vector<Point> &points) const;

    const Inputs            &inputs;
    DistributedTriangulation triangulation;
    dealii::DoFHandler<2>    dof_handler;
    Solution                 result;
    double                   mesh_seconds = 0;

    /// The user's own fields and numbers; and for each load step, that load and those numbers.
    std::vector<DerivedField>                   derived;
    std::vector<std::pair<std::string, double>> results;
    std::vector<std::vector<double>>            history;

  private:
    Problem                    &problem;
    const dealii::MappingFE<2>  straight{dealii::FE_SimplexP<2>(1)};
    std::optional<MappingMacro> curved;
  };
} // namespace MacroFE::Program
