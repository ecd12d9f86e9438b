#pragma once

#include "input/boundary_entries.h"

#include <macrofe/macrofe.h>

namespace MacroFE::Program
{
  /// What one variant gives to any problem: parsed, read and checked. All calls are collective.
  struct Inputs
  {
    explicit Inputs(Parameters &parameters);

    /// The conditions on the mesh's boundary, from the parameters named @p kinds; see
    /// read_boundary_entries().
    Sides
    sides(const std::vector<std::string> &kinds) const
    {
      return read_boundary_entries(parameters, kinds, boundary_ids, boundary_names).sides;
    }

    /// The same, and sets the corner angle and the sides without data in @p conditions, as far as
    /// the problem reads them. With @p is_held, no condition at all leaves the sides free.
    Sides
    sides(const std::vector<std::string> &kinds,
          BoundaryConditions             &conditions,
          bool                            is_held = false);

    bool
    is_side(const std::string &item) const
    {
      return Program::is_side(item, boundary_ids, boundary_names);
    }

    std::optional<BoundaryIds>
    sides_named(const std::string &path, const std::string &where) const
    {
      return Program::sides_named(
        parameters, path, std::string(trimmed(where)), boundary_ids, boundary_names);
    }

    /// The #boundary_ids but the #inner_ids.
    BoundaryIds
    outer_ids() const;

    /// Cuts the mesh open along the walls among @p sides that are of this kind; see open_walls().
    void
    open_walls(const Sides &sides, const std::string &kind);

    /// Adds a leading coefficient to the #interfaces, if the expression that it is from may jump.
    void
    add_material(const std::string &expression, const FunctionPointer &function);

    /// Where each mesh is to be opened, if anywhere.
    std::optional<Interfaces>
    interfaces_to_open() const;

    /// The physical points of this name in a mesh file.
    std::vector<Point>
    points_named(const std::string &name) const;

    /// Those of a list of such names, or of places such as (1, 2); none if it is neither.
    std::vector<Point>
    points_at(const std::string &path, const std::string &where) const;

    /// For Goals::place_name.
    std::function<std::string(const Reaction &)>
    place_names() const;

    bool
    is_adaptive() const
    {
      return options.estimate || accuracy > 0;
    }

    /// This rank's share of a table. Its notes reach the user.
    DataTable
    table(const std::string              &path,
          const std::vector<std::string> &columns,
          MPI_Comm                        communicator = MPI_COMM_WORLD,
          const std::string              &label_column = "");

    /// The same for a table of points; see read_points().
    DataTable
    points(const std::string &path,
           MPI_Comm           communicator = MPI_COMM_WORLD,
           const std::string &label_column = "");

    bool
    is_mapped() const
    {
      return map || own_mapping;
    }

    /// What a saved solution keeps of these inputs, and the inverse of that.
    std::map<std::string, double>
    saved_attributes() const;
    void
    restore(const std::map<std::string, double> &attributes);

    /// Those of a saved solution with so many components.
    static std::vector<std::string>
    saved_fields(const std::map<std::string, double> &attributes, std::size_t n_components);

    /// Whether the user has left #box, or #subdivisions, for the problem to choose.
    bool
    may_choose_box() const;
    bool
    may_choose_subdivisions() const;

    /// Sets #subdivisions to about @p count parts, as square as they can be for this @p aspect.
    void
    choose_subdivisions(double count, double aspect);

    /// Finds the curves, records the choices in the parameters, and checks that the last mesh can
    /// be made.
    void
    settle_mesh();

    /// This rank's share of the n x n points of a grid over #box, row by row.
    std::vector<Point>
    grid(unsigned int n) const;

    /// The columns and rows of Output/Raster that cover @p region. Throws if they are too many.
    std::array<std::size_t, 2>
    raster_cells(const dealii::BoundingBox<2> &region) const;

    Parameters              &parameters;
    std::vector<std::string> elements;
    Options                  options;
    bool                     rates_mesh = false;
    double                   accuracy   = 0;

    /// The names of the problem's derived fields.
    std::set<std::string> own_fields;

    /// Null where not given.
    FunctionPointer exact, map;

    /// The names of the unknown functions, and those that the exact solution is given for.
    std::vector<std::string> fields;
    dealii::ComponentMask    exact_mask;

    /// Those of #exact, if they may have the time in them.
    std::vector<Expression> exact_formulas;

    /// All that an expression in those may have in it.
    KnownNames names;

    /// A mesh file, whose arrays rank 0 alone holds, or else a rectangle.
    std::optional<CoarseMesh>   mesh;
    dealii::BoundingBox<2>      box;
    std::array<unsigned int, 2> subdivisions{};
    BoundaryIds                 boundary_ids;
    BoundaryNames               boundary_names;

    /// Those of #boundary_ids that have no edge on the boundary, but only inside the mesh.
    BoundaryIds inner_ids;

    /// What makes the one mesh and its mapping, for a problem that brings its own.
    std::function<void(DistributedTriangulation &)>            own_mesh;
    std::function<MappingMacro(const dealii::DoFHandler<2> &)> own_mapping;

    /// What refines a rectangle's forest before the first solve, if anything.
    std::function<void(Forest &)> grading;

    /// If x is a longitude: where the turn starts in which the mesh lies.
    std::optional<double> western_edge;

    /// Whether sides() found no condition at all, and gave each side the first kind.
    bool has_default_sides = false;

    /// A problem that solves an equation gives these, with its leading coefficients.
    std::optional<Interfaces> interfaces;

    /// Those that have a condition or a term. Other walls stay straight.
    std::set<dealii::types::boundary_id> used_sides;

    /// The pairs of sides that adaptive refinement keeps alike.
    std::vector<std::array<dealii::types::boundary_id, 2>> periodic;

    /// Whether a mesh file's boundary stands for curves: if the problem reads the corner angle.
    bool follows_curves = false;

    /// What was found of those.
    std::optional<BoundaryShape> shape;
    std::size_t                  n_inner_curved_edges = 0;

    double n_coarse_cells = 0;
    double read_seconds   = 0;

    /// This rank's share.
    std::vector<Point> probes;
    std::vector<Point> basis_points;

  private:
    BoundaryIds walls_to_open;

    void
    read_mesh_file();

    void
    read_regions();

    /// Gives ids of their own to the sides that Periodic names by one tag.
    void
    pair_sides();

    /// Counts those that stay.
    void
    drop_idle_curves();

    void
    read_rectangle();

    void
    read_output();

    DataTable
    with_notes(DataTable table);
  };

  inline double
  within_turn(const double longitude, const double west)
  {
    return longitude - 360 * std::floor((longitude - west) / 360);
  }

  /// The first two columns.
  std::vector<Point>
  points_of(const DataTable &table);

  /// The box round the points of all ranks. Collective.
  dealii::BoundingBox<2>
  box_round(const std::vector<Point> &points);
} // namespace MacroFE::Program
