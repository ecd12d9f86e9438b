// An equation of your own on a domain that the mesh does not follow: -div(a grad u) = f in a
// flower, with a coefficient a that varies, and u = g on the boundary. It runs under MPI.

#include <macrofe/macrofe.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>

#include <iostream>

namespace
{
  using namespace dealii;

  class ImmersedDiffusion
  {
  public:
    explicit ImmersedDiffusion(unsigned int n_squares);

    /// Returns the L2 error.
    double
    run();

  private:
    void
    add_volume_terms(const MacroFE::TrueDomain       &domain,
                     const MacroFE::TrueDomain::Cell &cell,
                     FEValues<2>                     &whole);

    void
    add_boundary_terms(const MacroFE::TrueDomain &domain, const MacroFE::TrueDomain::Cell &cell);

    const FunctionParser<2> a{"2 + x"};
    const FunctionParser<2> f{"(3*(2 + x)*sin(2*x) - 2*cos(2*x))*exp(y)"};
    const FunctionParser<2> g{"sin(2*x)*exp(y)"};

    const MacroFE::Outline outline{std::vector<std::function<Point<2>(double)>>{[](const double t) {
      const double angle = 2 * numbers::PI * t;
      return (0.7 + 0.2 * std::cos(5 * angle)) * Point<2>(std::cos(angle), std::sin(angle));
    }}};

    MacroFE::DistributedTriangulation triangulation{MPI_COMM_WORLD};
    const MappingFE<2>                mapping{FE_SimplexP<2>(1)};
    const MacroFE::FE_CloughTocher    fe{triangulation};
    DoFHandler<2>                     dof_handler{triangulation};

    FullMatrix<double> cell_matrix{fe.n_dofs_per_cell()};
    Vector<double>     cell_rhs = Vector<double>(fe.n_dofs_per_cell());
  };

  // Any mesh that covers the domain will do, once the cells that miss it are dropped.
  ImmersedDiffusion::ImmersedDiffusion(const unsigned int n_squares)
  {
    MacroFE::distribute_rectangle({-1, -1}, {1, 1}, {{n_squares, n_squares}}, triangulation);
    MacroFE::trim_mesh([this](const auto &cell) { return outline.meets(cell); }, triangulation);
    dof_handler.distribute_dofs(fe);
  }

  // Most cells lie wholly inside, and share one FEValues. Each of the others has its own rule.
  void
  ImmersedDiffusion::add_volume_terms(const MacroFE::TrueDomain       &domain,
                                      const MacroFE::TrueDomain::Cell &cell,
                                      FEValues<2>                     &whole)
  {
    std::optional<FEValues<2>> cut;
    if (domain.location_to_level_set(cell) == NonMatching::LocationToLevelSet::intersected)
      cut.emplace(mapping, fe, domain.get_inside_quadrature(cell, 5), whole.get_update_flags());
    FEValues<2> &values = cut ? *cut : whole;
    values.reinit(cell);

    for (const unsigned int q : values.quadrature_point_indices())
      {
        const double coefficient = a.value(values.quadrature_point(q)) * values.JxW(q);
        const double source      = f.value(values.quadrature_point(q)) * values.JxW(q);
        for (const unsigned int i : values.dof_indices())
          {
            cell_rhs(i) += source * values.shape_value(i, q);
            for (const unsigned int j : values.dof_indices())
              cell_matrix(i, j) +=
                coefficient * (values.shape_grad(i, q) * values.shape_grad(j, q));
          }
      }
  }

  // Nitsche's method: the flux that integration by parts leaves, its transpose, and a penalty.
  void
  ImmersedDiffusion::add_boundary_terms(const MacroFE::TrueDomain       &domain,
                                        const MacroFE::TrueDomain::Cell &cell)
  {
    const MacroFE::SurfaceQuadrature rule = domain.get_surface_quadrature(cell, 6);
    FEValues<2>                      values(mapping,
                       fe,
                       rule,
                       update_values | update_gradients | update_quadrature_points |
                         update_JxW_values);
    values.reinit(cell);

    for (const unsigned int q : values.quadrature_point_indices())
      {
        const double weight = a.value(values.quadrature_point(q)) * values.JxW(q);
        const double datum  = g.value(values.quadrature_point(q));
        const auto   flux   = [&](const unsigned int i) {
          return values.shape_grad(i, q) * rule.normal_vector(q);
        };
        for (const unsigned int i : values.dof_indices())
          {
            const double test = rule.penalties[q] * values.shape_value(i, q) - flux(i);
            cell_rhs(i) += weight * test * datum;
            for (const unsigned int j : values.dof_indices())
              cell_matrix(i, j) +=
                weight * (test * values.shape_value(j, q) - values.shape_value(i, q) * flux(j));
          }
      }
  }

  double
  ImmersedDiffusion::run()
  {
    // Nothing is fixed on the outline. The conditions tell multigrid where the solution is held.
    const MacroFE::TrueDomain   domain(mapping, dof_handler, &outline);
    MacroFE::BoundaryConditions conditions;
    conditions.set_value(0, g);
    MacroFE::CondensedSystem system(domain, conditions);

    FEValues<2> whole(mapping,
                      fe,
                      fe.quadrature(5),
                      update_values | update_gradients | update_quadrature_points |
                        update_JxW_values);
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          const auto location = domain.location_to_level_set(cell);
          cell_matrix         = 0;
          cell_rhs            = 0;
          if (location != NonMatching::LocationToLevelSet::outside)
            add_volume_terms(domain, cell, whole);
          if (location == NonMatching::LocationToLevelSet::intersected)
            add_boundary_terms(domain, cell);
          system.add(cell, cell_matrix, cell_rhs);
        }

    // The domain may hold only a sliver of a cell. This ties such a cell to its neighbours, with
    // about the size of a.
    const auto kind = MacroFE::CondensedSystem::Kind::second_order;
    system.add_ghost_penalty(kind, 2);

    MacroFE::SolutionVector solution;
    system.solve(kind, solution);
    MacroFE::VtuContents contents;
    contents.domain = &outline;
    MacroFE::write_vtu(mapping, dof_handler, solution, "immersed", contents);
    return MacroFE::error_norms(mapping, dof_handler, solution, g, &outline).l2;
  }
} // namespace

int
main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      for (const unsigned int n_squares : {16, 32, 64})
        if (const double error = ImmersedDiffusion(n_squares).run();
            Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
          std::cout << n_squares << " squares a side, L2 error " << error << '\n';
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      return 1;
    }
  return 0;
}
