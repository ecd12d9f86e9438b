#pragma once

#include "meshes.h"

#include <macrofe/dofs/discretization.h>
#include <macrofe/fe/mapping_macro.h>

namespace MacroFE::internal
{
  /// One solve: a mesh, an element on it, and the solution. All calls are collective.
  class Cycle
  {
  public:
    /// Makes the mesh and the element.
    Cycle(const Inputs &inputs, const std::string &element, MeshSequence &meshes);

    /// An iterative solver starts from @p previous, if there is one.
    void
    solve(const Cycle *previous);

    void
    measure_errors();

    const dealii::Mapping<2> &
    mapping() const;

    Discretization
    discretization() const;

    const Inputs               &inputs;
    DistributedTriangulation    triangulation;
    dealii::DoFHandler<2>       dof_handler;
    std::optional<MappingMacro> curved;

    /// The immersed boundary, and the same again if it is not simply the mesh's.
    std::optional<Outline> outline;
    const Outline         *domain = nullptr;

    Result result;
    double mesh_seconds = 0;

    /// The numbers of this problem alone, and the errors, by their keys in the summary.
    std::vector<std::pair<std::string, double>> figures;

  private:
    void
    immerse();

    /// By default for the mesh's own boundary.
    std::map<dealii::types::boundary_id, Side>
    read_sides(const std::vector<std::string> &kinds) const;

    void
    solve_poisson_problem(const Options &options);

    void
    solve_plate_problem(const Options &options);

    void
    solve_fit_problem(const Options &options);

    void
    solve_immersed_problem();

    /// The boundary of the whole, straight background mesh.
    std::optional<Outline> background;
  };
} // namespace MacroFE::internal
