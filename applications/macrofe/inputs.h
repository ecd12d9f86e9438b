#pragma once

#include "boundary_entries.h"

#include <macrofe/grid/box_grid.h>
#include <macrofe/grid/coarse_mesh.h>
#include <macrofe/grid/outline.h>
#include <macrofe/problems/fit.h>

namespace MacroFE::internal
{
  /// All that one variant reads: its expressions and files, parsed and checked before any solve.
  struct Inputs
  {
    /// Records in @p parameters the rectangle and subdivisions that it chooses. Collective.
    explicit Inputs(Parameters &parameters);

    const Parameters        &parameters;
    std::string              problem;
    std::vector<std::string> elements;

    /// Null where not given.
    std::shared_ptr<const dealii::Function<2>> exact, source, map;

    /// A mesh file, whose arrays rank 0 alone holds, or else a rectangle.
    std::optional<CoarseMesh>   mesh;
    Box                         rectangle;
    std::array<unsigned int, 2> subdivisions{};
    BoundaryNames               boundary_names;
    double                      n_coarse_cells = 0;
    double                      read_seconds   = 0;

    /// With this rank's share of the data file, if there is one.
    FitProblem fit;

    /// From a boundary file or curves.
    std::optional<Outline> outline;

    /// This rank's share.
    std::vector<Point> probes;
    std::vector<Point> basis_points;

    Options                  options;
    std::vector<std::string> notes;

  private:
    void
    read_functions();

    void
    read_mesh_file();

    void
    read_data();

    void
    read_outline();

    void
    choose_rectangle(Parameters &chosen);

    void
    read_output();
  };
} // namespace MacroFE::internal
