// The usual distributed Poisson program of deal.II, with its own AffineConstraints, Trilinos matrix
// and SolverCG. The lines marked "macrofe" are all that differs from a program with FE_SimplexP.
// It solves on the unit square, on a curved image of that, or within a circle that the mesh does
// not follow.
//
// Usage: [mpirun -n N] tutorial-own-matrix [square | isoparametric | immersed]

#include <macrofe/macrofe.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

#include <iostream>

namespace
{
  using namespace dealii;

  class Poisson
  {
  public:
    Poisson(const std::string &variant, unsigned int n_squares);

    void
    run()
    {
      set_up();
      assemble();
      solve();
    }

  private:
    void
    set_up();

    void
    assemble();

    void
    solve();

    const FunctionParser<2> source{"3*sin(2*x)*exp(y)"};
    const FunctionParser<2> exact{"sin(2*x)*exp(y)"};

    MacroFE::DistributedTriangulation triangulation{MPI_COMM_WORLD};
    // macrofe: the element belongs to a mesh, which may still be empty.
    const MacroFE::FE_CloughTocher fe{triangulation};
    DoFHandler<2>                  dof_handler{triangulation};
    std::unique_ptr<Mapping<2>>    mapping = MappingFE<2>(FE_SimplexP<2>(1)).clone();
    AffineConstraints<double>      constraints;
    TrilinosWrappers::SparseMatrix matrix;
    TrilinosWrappers::MPI::Vector  rhs;

    // macrofe: the conditions; and, for the immersed problem only, its domain.
    MacroFE::BoundaryConditions        conditions;
    std::optional<MacroFE::Outline>    outline;
    std::optional<MacroFE::TrueDomain> domain;
  };

  Poisson::Poisson(const std::string &variant, const unsigned int n_squares)
  {
    AssertThrow(variant == "square" || variant == "isoparametric" || variant == "immersed",
                MacroFE::ExcBadInput("Give square, isoparametric or immersed."));
    MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{n_squares, n_squares}}, triangulation);
    if (variant == "immersed")
      {
        outline.emplace(std::vector<std::function<Point<2>(double)>>{[](const double t) {
          return Point<2>(0.5 + 0.45 * std::cos(2 * numbers::PI * t),
                          0.5 + 0.45 * std::sin(2 * numbers::PI * t));
        }});
        MacroFE::trim_mesh([this](const auto &cell) { return outline->meets(cell); },
                           triangulation);
      }
    dof_handler.distribute_dofs(fe);
    if (variant == "isoparametric")
      mapping = MacroFE::MappingMacro(dof_handler,
                                      FunctionParser<2>("x + 0.4*y*(1 - y); y - 0.5*x*(1 - x)"))
                  .clone();
    if (outline)
      domain.emplace(*mapping, dof_handler, &*outline);
  }

  void
  Poisson::set_up()
  {
    const IndexSet &owned = dof_handler.locally_owned_dofs();
#if DEAL_II_VERSION_GTE(9, 6, 0)
    constraints.reinit(owned, DoFTools::extract_locally_relevant_dofs(dof_handler));
#else
    constraints.reinit(DoFTools::extract_locally_relevant_dofs(dof_handler));
#endif
    // macrofe: in place of interpolate_boundary_values(). It also ties the edges' unknowns.
    for (const types::boundary_id id :
         outline ? outline->boundary_ids() : triangulation.get_boundary_ids())
      conditions.set_value(id, exact);
    if (domain)
      MacroFE::make_constraints(*domain, conditions, constraints);
    else
      MacroFE::make_constraints(*mapping, dof_handler, conditions, constraints);
    constraints.close();

    // macrofe: in place of make_sparsity_pattern(), distribute_sparsity_pattern() and reinit().
    MacroFE::reinit_matrix(dof_handler, constraints, matrix);
    rhs.reinit(owned, MPI_COMM_WORLD);
  }

  void
  Poisson::assemble()
  {
    // macrofe: the element is a cubic on each third of a cell, so it provides the quadrature.
    const UpdateFlags flags =
      update_values | update_gradients | update_quadrature_points | update_JxW_values;
    FEValues<2>                          whole(*mapping, fe, fe.quadrature(5), flags);
    FullMatrix<double>                   cell_matrix(fe.n_dofs_per_cell());
    Vector<double>                       cell_rhs(fe.n_dofs_per_cell());
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());

    const auto integrate = [&](FEValues<2> &values, const auto &cell) {
      values.reinit(cell);
      for (const unsigned int q : values.quadrature_point_indices())
        {
          const double f = source.value(values.quadrature_point(q));
          for (const unsigned int i : values.dof_indices())
            {
              for (const unsigned int j : values.dof_indices())
                cell_matrix(i, j) +=
                  values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
              cell_rhs(i) += f * values.shape_value(i, q) * values.JxW(q);
            }
        }
    };

    using Location = NonMatching::LocationToLevelSet;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          cell_matrix             = 0;
          cell_rhs                = 0;
          const Location location = domain ? domain->location_to_level_set(cell) : Location::inside;
          if (location == Location::inside)
            integrate(whole, cell);
          else if (location == Location::intersected)
            {
              // macrofe, immersed: a cut cell has its own rule, and the boundary's terms.
              FEValues<2> part(*mapping, fe, domain->get_inside_quadrature(cell, 5), flags);
              integrate(part, cell);
              domain->add_nitsche_terms(cell, conditions, cell_matrix, cell_rhs);
            }
          cell->get_dof_indices(indices);
          constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);

          // macrofe, immersed: this ties a sliver of a cell to its neighbours.
          FullMatrix<double> penalty;
          if (std::vector<types::global_dof_index> stencil;
              domain && domain->get_ghost_penalty(cell, 1, penalty, stencil))
            constraints.distribute_local_to_global(penalty, stencil, matrix);
        }
    matrix.compress(VectorOperation::add);
    rhs.compress(VectorOperation::add);
  }

  void
  Poisson::solve()
  {
    // macrofe: in place of PreconditionAMG.
    MacroFE::PreconditionMacro preconditioner;
    preconditioner.initialize(
      *mapping, dof_handler, constraints, matrix, MacroFE::PreconditionMacro::Kind::second_order);

    TrilinosWrappers::MPI::Vector x(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    SolverControl                 control(200, 1e-13 * rhs.l2_norm());
    SolverCG<TrilinosWrappers::MPI::Vector>(control).solve(matrix, x, rhs, preconditioner);
    constraints.distribute(x);

    MacroFE::SolutionVector solution(dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
    std::copy(x.begin(), x.end(), solution.begin());
    const double error =
      MacroFE::error_norms(*mapping, dof_handler, solution, exact, outline ? &*outline : nullptr)
        .l2;
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cout << triangulation.n_global_active_cells() << " cells, " << control.last_step()
                << " iterations, L2 error " << error << '\n';
  }
} // namespace

int
main(int argc, char **argv)
{
  const std::string                      variant = argc > 1 ? argv[1] : "square";
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      for (const unsigned int n_squares : {16, 32, 64})
        Poisson(variant, n_squares).run();
    }
  catch (const std::exception &error)
    {
      std::cerr << MacroFE::Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
