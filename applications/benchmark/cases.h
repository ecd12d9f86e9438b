#pragma once

#include <deal.II/base/function.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <map>
#include <string>

namespace Benchmark
{
  /// Seconds by stage, and any other figures of one run.
  using Figures = std::map<std::string, double>;

  struct Case
  {
    std::string method;

    /// Squares a side; or, with a mesh file, its refinements.
    unsigned int size = 0;
    std::string  mesh_file;

    /// Whether to measure the error too, after the clock has stopped.
    bool with_error = false;
  };

  /// u = sin(2 pi (1 - x) (1 - y)) and its source, which all methods share.
  inline const dealii::ScalarFunctionFromFunctionObject<2> exact_solution(
    [](const dealii::Point<2> &p) { return std::sin(2 * M_PI * (1 - p[0]) * (1 - p[1])); });

  inline const dealii::ScalarFunctionFromFunctionObject<2> source([](const dealii::Point<2> &p) {
    const double a = 1 - p[0];
    const double b = 1 - p[1];
    return 4 * M_PI * M_PI * (a * a + b * b) * std::sin(2 * M_PI * a * b);
  });

  /// That u in each component.
  struct InEachComponent : dealii::Function<2>
  {
    using Function::Function;

    double
    value(const dealii::Point<2> &p, unsigned int /*component*/) const override
    {
      return exact_solution.value(p);
    }
  };

  /// A cell's terms of plane strain with nu = 0.3, whose two displacements are u. Like deal.II's
  /// step-8, it runs through all pairs of shape functions at each point.
  void
  integrate_elasticity(const dealii::FEValues<2>  &values,
                       dealii::FullMatrix<double> &matrix,
                       dealii::Vector<double>     &rhs);

  /// A cell's terms of Poisson's problem, written as in deal.II's step-3.
  void
  integrate_as_in_step_3(const dealii::FEValues<2>  &values,
                         dealii::FullMatrix<double> &matrix,
                         dealii::Vector<double>     &rhs);

  double
  l2_error(const dealii::Mapping<2>                                 &mapping,
           const dealii::DoFHandler<2>                              &dof_handler,
           const dealii::LinearAlgebra::distributed::Vector<double> &solution,
           const dealii::Quadrature<2>                              &quadrature);

  /// The bytes that this rank has sent to single ranks so far.
  inline double bytes_sent = 0;

  /// S1, S2, S3 and S3-plain; S3-rough, which stops after a few iterations; isoparametric on the
  /// paper's curved domain; and output, which goes on to the error norms and a VTU file.
  Figures
  run_macro_poisson(const Case &setting);

  /// The bytes a second that one core reads from memory.
  Figures
  run_bandwidth(const Case &setting);

  /// Into a CondensedSystem: S3-loop by integrate_as_in_step_3(); elasticity, and a cantilever of
  /// 20:1, by integrate_elasticity().
  Figures
  run_own_loop(const Case &setting);

  /// S3-matrix: the first of those with AffineConstraints, a Trilinos matrix and PreconditionMacro.
  Figures
  run_own_matrix(const Case &setting);

  /// On the paper's curved domain: immersed for Galerkin's method, and least-squares.
  Figures
  run_immersed(const Case &setting);

  /// equation-diffusion with a coefficient that varies, and equation-elasticity.
  Figures
  run_linear_equation(const Case &setting);

  Figures
  run_von_karman(const Case &setting);

  /// Some steps of Allen and Cahn's equation on an AdaptiveMesh. The size is the front's length.
  Figures
  run_front(const Case &setting);

  /// The clamped square: plate under a load, plate-map on the curved domain, and modes for its six
  /// lowest. plate-outline and plate-supported-outline are immersed in that domain, and
  /// plate-columns is a free square on a hundred points.
  Figures
  run_plate(const Case &setting);

  /// fit of a million points without smoothing, and smooth-fit of 20 points a square.
  Figures
  run_fit(const Case &setting);

  Figures
  run_evaluation(const Case &setting);

  Figures
  run_reinit(const Case &setting);

  /// heat with a CondensedSystem, and heat-plain with AffineConstraints and UMFPACK.
  Figures
  run_heat(const Case &setting);

  /// P2, P3 and Q3, with a Trilinos matrix and ML; Q3-loop and Q3-elasticity, by the loops above.
  Figures
  run_lagrange(const Case &setting);

  /// Q3 without a matrix, with geometric multigrid in single precision.
  Figures
  run_matrix_free(const Case &setting);
} // namespace Benchmark
