#pragma once

#include <support/errors.h>

#include "dofs/discretization.h"
#include <macrofe/macrofe.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/grid/filtered_iterator.h>

using MacroFE::internal::linear_mapping;
using MacroFE::internal::Offset;
using MacroFE::internal::Space;
using Position = dealii::Point<2>;

constexpr std::array<Space, 3> all_spaces = {
  {Space::zienkiewicz, Space::foley_opitz, Space::clough_tocher}};

/// An n x n grid on the unit square with shaken inner vertices and random diagonals, of the
/// squares whose centres @p keep accepts. The sides have the ids 1 left, 2 right, 3 bottom, 4 top.
MacroFE::CoarseMesh
random_square(unsigned int                                 seed,
              unsigned int                                 n,
              const std::function<bool(const Position &)> &keep = {});

/// The same with opposite sides that match, up to x = @p width.
MacroFE::CoarseMesh
matching_square(unsigned int seed, unsigned int n, double width = 1);

/// Random squares, also with a hole and a re-entrant corner, a fan of 20 cells, a vertex with
/// three cells, and two cells only. Several have cells with two boundary edges.
std::vector<MacroFE::CoarseMesh>
irregular_meshes();

/// Rings round the origin, with edges of about 1 / n_rings.
MacroFE::CoarseMesh
unit_disc(unsigned int n_rings);

MacroFE::CoarseMesh
square16();

MacroFE::CoarseMesh
moved(MacroFE::CoarseMesh mesh, const std::function<Position(const Position &)> &map);

/// Seeded points, a few in each cell.
std::vector<Position>
points_in(const MacroFE::CoarseMesh &mesh);

std::unique_ptr<MacroFE::FE_Macro>
make_element(Space                                 space,
             const dealii::Triangulation<2>       &triangulation,
             const MacroFE::VertexTriangleOptions &options = {});

/// A FunctionParser in x and y, with pi.
struct Formula : dealii::FunctionParser<2>
{
  explicit Formula(const std::string &expression);
};

/// A polynomial of degree 2 or 3 without any symmetry, about an origin and in given units.
struct Polynomial : dealii::Function<2>
{
  explicit Polynomial(unsigned int    degree,
                      const Position &origin = {},
                      const Offset   &units  = Offset({1, 1}));

  /// One that the space contains.
  explicit Polynomial(Space space);

  double
  value(const Position &p, unsigned int = 0) const override;

  Offset
  gradient(const Position &p, unsigned int = 0) const override;

  dealii::SymmetricTensor<2, 2>
  hessian(const Position &p, unsigned int = 0) const override;

  /// Minus the Laplacian.
  dealii::ScalarFunctionFromFunctionObject<2>
  source() const;

  double   cubic;
  Position origin;
  Offset   units;
};

/// An element on a distributed mesh.
struct Model
{
  Model(const MacroFE::CoarseMesh            &mesh,
        Space                                 space,
        unsigned int                          n_refinements = 0,
        const MacroFE::VertexTriangleOptions &options       = {},
        MPI_Comm                              communicator  = MPI_COMM_WORLD);

  MacroFE::SolutionVector
  zero_vector() const;

  MacroFE::SolutionVector
  interpolant(const dealii::Function<2> &function,
              const dealii::Mapping<2>  &mapping = linear_mapping()) const;

  /// Seeded by the vertices' positions, and tied through AffineConstraints.
  MacroFE::SolutionVector
  random_spline() const;

  /// Sets the vertex unknowns to unknown(cell, vertex, r) and ties the others.
  MacroFE::SolutionVector
  spline(const std::function<double(const dealii::DoFHandler<2>::active_cell_iterator &,
                                    unsigned int,
                                    unsigned int)> &unknown) const;

  std::vector<double>
  values(const MacroFE::SolutionVector &u,
         const std::vector<Position>   &points,
         const dealii::Mapping<2>      &mapping = linear_mapping()) const;

  /// The largest difference at the points.
  double
  distance(const MacroFE::SolutionVector &u,
           const dealii::Function<2>     &function,
           const std::vector<Position>   &points,
           const dealii::Mapping<2>      &mapping = linear_mapping()) const;

  /// The largest jump of the gradient across the edges, by FEFaceValues.
  double
  gradient_jump(const MacroFE::SolutionVector &u,
                const dealii::Mapping<2>      &mapping = linear_mapping()) const;

  MacroFE::DistributedTriangulation  triangulation;
  std::unique_ptr<MacroFE::FE_Macro> fe;
  dealii::DoFHandler<2>              dof_handler;
};

/// The active cells of a triangulation or DoFHandler that this rank owns.
template <typename Mesh>
auto
owned_cells_of(const Mesh &mesh)
{
  return mesh.active_cell_iterators() | dealii::IteratorFilters::LocallyOwnedCell();
}

/// Calls check(model, mesh, space) for each space on each irregular mesh.
template <typename Check>
void
for_each_model(const Check &check)
{
  for (const MacroFE::CoarseMesh &mesh : irregular_meshes())
    for (const Space space : all_spaces)
      {
        SCOPED_TRACE(testing::Message()
                     << mesh.triangles.size() << " cells, S" << static_cast<int>(space) + 1);
        check(Model(mesh, space), mesh, space);
      }
}

/// The quadratic map of the paper's experiments.
extern const char *const quadratic_map;

/// The larger of two errors, where NaN is larger than all.
double
worse(double a, double b);
