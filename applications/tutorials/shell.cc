// A Kirchhoff-Love shell: the Scordelis-Lo roof under its own weight. The mesh is the surface's
// plane of parameters, and the displacement is an FESystem of three C1 elements, so there are no
// rotations among the unknowns. For another shell, change surface_at().
//
// Usage: [mpirun -n N] tutorial-shell [SQUARES]

#include <macrofe/macrofe.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>

#include <fstream>
#include <iomanip>
#include <iostream>

namespace
{
  using namespace dealii;

  constexpr double radius        = 25;
  constexpr double half_length   = 25;
  constexpr double half_arc      = radius * 40 * numbers::PI / 180;
  constexpr double thickness     = 0.25;
  constexpr double young_modulus = 4.32e8;
  constexpr double poisson_ratio = 0;
  constexpr double weight        = 90;

  /// A point of the surface, with its first and second derivatives by the parameters.
  struct SurfacePoint
  {
    Tensor<1, 3>                               position;
    std::array<Tensor<1, 3>, 2>                tangents;
    std::array<std::array<Tensor<1, 3>, 2>, 2> second;
  };

  /// The parameters are the lengths along the axis, x, and round the arch from its top.
  SurfacePoint
  surface_at(const Point<2> &p)
  {
    const double sine   = std::sin(p[1] / radius);
    const double cosine = std::cos(p[1] / radius);
    SurfacePoint point;
    point.position     = Tensor<1, 3>({p[0], radius * sine, radius * cosine});
    point.tangents     = {{Tensor<1, 3>({1, 0, 0}), Tensor<1, 3>({0, cosine, -sine})}};
    point.second[1][1] = Tensor<1, 3>({0, -sine / radius, -cosine / radius});
    return point;
  }

  /// The strains of linear shell theory at one point, with one index raised.
  class Strains
  {
  public:
    explicit Strains(const SurfacePoint &point)
      : point(point)
    {
      normal = cross_product_3d(point.tangents[0], point.tangents[1]);
      area   = normal.norm();
      normal /= area;
      Tensor<2, 2> metric;
      for (unsigned int k = 0; k < 4; ++k)
        metric[k / 2][k % 2] = point.tangents[k / 2] * point.tangents[k % 2];
      inverse_metric = invert(metric);
    }

    /// Half the change of the metric, when one component of the displacement has this gradient.
    Tensor<2, 2>
    membrane(const unsigned int component, const Tensor<1, 2> &gradient) const
    {
      const Tensor<2, 2> change = outer_product(
        Point<2>(point.tangents[0][component], point.tangents[1][component]), gradient);
      return inverse_metric * (change + transpose(change)) / 2;
    }

    /// The change of the curvature: the normal part of the covariant second derivative.
    Tensor<2, 2>
    bending(const unsigned int component, const Tensor<1, 2> &gradient, Tensor<2, 2> hessian) const
    {
      const Tensor<1, 2> raised   = inverse_metric * gradient;
      const Tensor<1, 3> in_space = raised[0] * point.tangents[0] + raised[1] * point.tangents[1];
      for (unsigned int k = 0; k < 4; ++k)
        hessian[k / 2][k % 2] -= point.second[k / 2][k % 2] * in_space;
      return normal[component] * inverse_metric * hessian;
    }

    /// The surface's area for each unit of the parameters' area.
    double area;

  private:
    SurfacePoint point;
    Tensor<1, 3> normal;
    Tensor<2, 2> inverse_metric;
  };

  /// Hooke's law in plane stress, as a product of two strains.
  double
  energy(const Tensor<2, 2> &a, const Tensor<2, 2> &b)
  {
    return young_modulus / (1 - poisson_ratio * poisson_ratio) *
           ((1 - poisson_ratio) * scalar_product(a, transpose(b)) +
            poisson_ratio * trace(a) * trace(b));
  }

  /// The diaphragm holds y and z. At the mirror plane, x is odd and they are even.
  MacroFE::BoundaryConditions
  supports()
  {
    const ComponentMask         along(std::vector<bool>{true, false, false});
    const ComponentMask         across(std::vector<bool>{false, true, true});
    MacroFE::BoundaryConditions conditions;
    conditions.set_value(0, Functions::ZeroFunction<2>(), across);
    conditions.set_value(1, Functions::ZeroFunction<2>(), along);
    conditions.set_symmetry(1, across);
    return conditions;
  }

  class Roof
  {
  public:
    explicit Roof(const unsigned int n_squares)
    {
      // One half, from the diaphragm to the middle.
      MacroFE::distribute_rectangle(
        {-half_length, -half_arc}, {0, half_arc}, {{n_squares, 2 * n_squares}}, triangulation);
      dof_handler.distribute_dofs(fe);
      MacroFE::CondensedSystem system(mapping, dof_handler, supports());
      assemble(system);
      // Stretching and bending compete in a thin shell, which is beyond multigrid.
      system.solve(MacroFE::CondensedSystem::Kind::fourth_order,
                   displacement,
                   {MacroFE::SolverOptions::Method::direct});
    }

    void
    output() const;

  private:
    void
    assemble(MacroFE::CondensedSystem &system) const;

    MacroFE::DistributedTriangulation triangulation{MPI_COMM_WORLD};
    const MappingFE<2>                mapping{FE_SimplexP<2>(1)};
    // The element belongs to a mesh, which may still be empty.
    const MacroFE::FE_CloughTocher scalar{triangulation};
    const FESystem<2>              fe{scalar, 3};
    DoFHandler<2>                  dof_handler{triangulation};
    MacroFE::SolutionVector        displacement;
  };

  void
  Roof::assemble(MacroFE::CondensedSystem &system) const
  {
    // The element is a cubic on each third of a cell, so it provides the quadrature.
    FEValues<2>               values(mapping,
                       fe,
                       scalar.quadrature(4),
                       update_values | update_gradients | update_hessians |
                         update_quadrature_points | update_JxW_values);
    const unsigned int        n = fe.n_dofs_per_cell();
    FullMatrix<double>        cell_matrix(n);
    Vector<double>            cell_rhs(n);
    std::vector<Tensor<2, 2>> membrane(n);
    std::vector<Tensor<2, 2>> bending(n);

    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          values.reinit(cell);
          cell_matrix = 0;
          cell_rhs    = 0;
          for (const unsigned int q : values.quadrature_point_indices())
            {
              const Strains strains(surface_at(values.quadrature_point(q)));
              const double  area = strains.area * values.JxW(q);
              for (unsigned int i = 0; i < n; ++i)
                {
                  const unsigned int component = fe.system_to_component_index(i).first;
                  membrane[i] = strains.membrane(component, values.shape_grad(i, q));
                  bending[i] =
                    strains.bending(component, values.shape_grad(i, q), values.shape_hessian(i, q));
                  if (component == 2)
                    cell_rhs(i) -= weight * values.shape_value(i, q) * area;
                }
              for (unsigned int i = 0; i < n; ++i)
                for (unsigned int j = 0; j < n; ++j)
                  cell_matrix(i, j) +=
                    thickness * area *
                    (energy(membrane[i], membrane[j]) +
                     thickness * thickness / 12 * energy(bending[i], bending[j]));
            }
          system.add(cell, cell_matrix, cell_rhs);
        }
  }

  // Prints how far the middle of a free edge sinks, and writes a grid of points with their
  // displacements for a picture.
  void
  Roof::output() const
  {
    const bool            is_root = Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
    std::vector<Point<2>> points;
    for (unsigned int i = 0; i <= 20 && is_root; ++i)
      for (unsigned int j = 0; j <= 40; ++j)
        points.emplace_back(half_length * (i / 20. - 1), half_arc * (j / 20. - 1));
    std::array<std::vector<double>, 3> u;
    for (unsigned int component = 0; component < 3; ++component)
      u[component] =
        MacroFE::Evaluator(mapping, dof_handler, component).values(displacement, points);
    if (!is_root)
      return;

    std::cout << std::setprecision(10) << "The middle of the free edge sinks " << -u[2].back()
              << '\n';
    std::ofstream table("shell.csv");
    table << "x,y,z,u,v,w\n";
    for (std::size_t k = 0; k < points.size(); ++k)
      {
        const Tensor<1, 3> p = surface_at(points[k]).position;
        table << p[0] << ',' << p[1] << ',' << p[2] << ',' << u[0][k] << ',' << u[1][k] << ','
              << u[2][k] << '\n';
      }
  }
} // namespace

int
main(int argc, char **argv)
{
  const std::string                      n_squares = argc > 1 ? argv[1] : "16";
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      Roof(std::stoi(n_squares)).output();
    }
  catch (const std::exception &error)
    {
      std::cerr << MacroFE::Tools::message_of(error) << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
}
