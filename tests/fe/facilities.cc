// deal.II's own facilities, with macro-elements.
#include <support/meshes.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/work_stream.h>
#include <deal.II/distributed/shared_tria.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/petsc_precondition.h>
#include <deal.II/lac/petsc_sparse_matrix.h>
#include <deal.II/lac/petsc_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>
#include <deal.II/meshworker/copy_data.h>
#include <deal.II/meshworker/mesh_loop.h>

#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools.h>

#include <sstream>

namespace
{
  /// FEValues that a thread can copy.
  struct Scratch : dealii::FEValues<2>
  {
    using dealii::FEValues<2>::FEValues;

    Scratch(const Scratch &other)
      : dealii::FEValues<2>(
          other.get_mapping(), other.get_fe(), other.get_quadrature(), other.get_update_flags())
    {
    }
  };
  using CellCopy   = dealii::MeshWorker::CopyData<1, 1, 1>;
  using ActiveCell = dealii::DoFHandler<2>::active_cell_iterator;

  void
  fill_shaken_square(dealii::Triangulation<2> &triangulation)
  {
    dealii::Triangulation<2> serial;
    dealii::GridGenerator::subdivided_hyper_cube_with_simplices(serial, 5);
    dealii::GridTools::transform(
      [](const Position &p) {
        return p + 0.05 * Offset({std::sin(7 * p[1] + p[0]), std::cos(5 * p[0])});
      },
      serial);
    triangulation.copy_triangulation(serial);
  }

  /// Poisson's problem for a cubic.
  void
  poisson_terms(const Scratch &values, const unsigned int q, const unsigned int i, CellCopy &copy)
  {
    copy.vectors[0](i) -= trace(Polynomial(3).hessian(values.quadrature_point(q))) *
                          values.shape_value(i, q) * values.JxW(q);
    for (const unsigned int j : values.dof_indices())
      copy.matrices[0](i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
  }

  /// The displacement (x^3 - 3 x y^2, 0) with lambda = mu = 1 has the body force (-12 x, 12 y).
  void
  elastic_terms(const Scratch &values, const unsigned int q, const unsigned int i, CellCopy &copy)
  {
    const auto     &v      = values[dealii::FEValuesExtractors::Vector(0)];
    const Position &p      = values.quadrature_point(q);
    const auto      strain = v.symmetric_gradient(i, q);
    const auto      stress = 2 * strain + trace(strain) * dealii::unit_symmetric_tensor<2>();
    copy.vectors[0](i) += Offset({-12 * p[0], 12 * p[1]}) * v.value(i, q) * values.JxW(q);
    for (const unsigned int j : values.dof_indices())
      copy.matrices[0](i, j) += stress * v.symmetric_gradient(j, q) * values.JxW(q);
  }

  /// A problem with a known solution, assembled as deal.II's tutorials do.
  template <auto add_terms>
  struct PlainProblem
  {
    PlainProblem(const dealii::DoFHandler<2>       &dof_handler,
                 const dealii::Function<2>         &exact,
                 const MacroFE::BoundaryConditions &conditions)
      : dof_handler(dof_handler)
      , exact(exact)
      , relevant(dealii::DoFTools::extract_locally_relevant_dofs(dof_handler))
      , pattern(relevant)
      , scratch(linear_mapping(),
                dof_handler.get_fe(),
                dynamic_cast<const MacroFE::FE_Macro &>(dof_handler.get_fe().base_element(0))
                  .quadrature(4),
                dealii::update_values | dealii::update_gradients |
                  dealii::update_quadrature_points | dealii::update_JxW_values)
    {
      MacroFE::internal::compat::reinit(constraints, dof_handler.locally_owned_dofs(), relevant);
      dealii::DoFTools::make_hanging_node_constraints(dof_handler, constraints);
      MacroFE::make_constraints(linear_mapping(), dof_handler, conditions, constraints);
      constraints.close();
      dealii::DoFTools::make_sparsity_pattern(dof_handler, pattern, constraints, false);
    }

    static void
    integrate(const ActiveCell &cell, Scratch &values, CellCopy &copy)
    {
      values.reinit(cell);
      copy = CellCopy(values.dofs_per_cell);
      cell->get_dof_indices(copy.local_dof_indices[0]);
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          add_terms(values, q, i, copy);
    }

    template <typename Matrix, typename VectorType>
    auto
    copier(Matrix &matrix, VectorType &rhs) const
    {
      return [&](const CellCopy &copy) {
        // mesh_loop() passes on the empty sample for the cells that it skips.
        if (!copy.local_dof_indices[0].empty())
          constraints.distribute_local_to_global(
            copy.matrices[0], copy.vectors[0], copy.local_dof_indices[0], matrix, rhs);
      };
    }

    /// The largest error of the solution.
    template <typename Matrix, typename VectorType>
    double
    solve(const Matrix &matrix, const VectorType &rhs, VectorType &u) const
    {
      dealii::SolverControl control(3000, 1e-14);
      dealii::SolverCG<VectorType>(control).solve(matrix, u, rhs, dealii::PreconditionIdentity());
      constraints.distribute(u);
      double error = 0;
      for (unsigned int c = 0; c < exact.n_components; ++c)
        for (const Position &p : {Position(0.3, 0.4), {0.81, 0.2}, {0.5, 0.85}, {0.13, 0.4}})
          {
            const MacroFE::Evaluator evaluator(linear_mapping(), dof_handler, c);
            error = worse(error, std::abs(evaluator.values(u, {p})[0] - exact.value(p, c)));
          }
      return error;
    }

    template <typename Matrix     = dealii::TrilinosWrappers::SparseMatrix,
              typename VectorType = dealii::TrilinosWrappers::MPI::Vector>
    double
    solve_distributed()
    {
      const dealii::IndexSet &owned = dof_handler.locally_owned_dofs();
      dealii::SparsityTools::distribute_sparsity_pattern(pattern, owned, MPI_COMM_WORLD, relevant);
      Matrix matrix;
      matrix.reinit(owned, owned, pattern, MPI_COMM_WORLD);
      VectorType rhs(owned, MPI_COMM_WORLD);
      VectorType u(owned, MPI_COMM_WORLD);
      dealii::MeshWorker::mesh_loop(dof_handler.begin_active(),
                                    dof_handler.end(),
                                    integrate,
                                    copier(matrix, rhs),
                                    scratch,
                                    CellCopy(0),
                                    dealii::MeshWorker::assemble_own_cells);
      matrix.compress(dealii::VectorOperation::add);
      rhs.compress(dealii::VectorOperation::add);

      VectorType interpolant(owned, MPI_COMM_WORLD);
      MacroFE::interpolate(linear_mapping(), dof_handler, exact, interpolant);
      const double error = solve(matrix, rhs, u);
      u -= interpolant;
      return worse(error, u.linfty_norm());
    }

    const dealii::DoFHandler<2>      &dof_handler;
    const dealii::Function<2>        &exact;
    dealii::IndexSet                  relevant;
    dealii::AffineConstraints<double> constraints;
    dealii::DynamicSparsityPattern    pattern;
    Scratch                           scratch;
  };

  using PlainPoisson = PlainProblem<poisson_terms>;
} // namespace

TEST(Facilities, WorkStreamRenumberingSerialMatrixErrorsAndDataOut)
{
  dealii::Triangulation<2> triangulation;
  fill_shaken_square(triangulation);
  const MacroFE::FE_CloughTocher fe(triangulation);
  dealii::DoFHandler<2>          dof_handler(triangulation);
  dof_handler.distribute_dofs(fe);
  dealii::DoFRenumbering::Cuthill_McKee(dof_handler);

  const Polynomial            cubic(3);
  MacroFE::BoundaryConditions conditions;
  conditions.set_value(0, cubic);
  PlainPoisson            poisson(dof_handler, cubic, conditions);
  dealii::SparsityPattern pattern;
  pattern.copy_from(poisson.pattern);
  dealii::SparseMatrix<double> matrix(pattern);
  dealii::Vector<double>       rhs(dof_handler.n_dofs());
  dealii::Vector<double>       u(dof_handler.n_dofs());

  // A signal leaves the geometry for the threads to make anew.
  triangulation.signals.mesh_movement();
  dealii::MultithreadInfo::set_thread_limit(4);
  dealii::WorkStream::run(dof_handler.begin_active(),
                          dof_handler.end(),
                          PlainPoisson::integrate,
                          poisson.copier(matrix, rhs),
                          poisson.scratch,
                          CellCopy(0),
                          8,
                          1);
  dealii::MultithreadInfo::set_thread_limit(1);
  EXPECT_LT(poisson.solve(matrix, rhs, u), 1e-11);

  dealii::Vector<double> errors(triangulation.n_active_cells());
  dealii::VectorTools::integrate_difference(linear_mapping(),
                                            dof_handler,
                                            u,
                                            cubic,
                                            errors,
                                            fe.quadrature(6),
                                            dealii::VectorTools::H1_norm);
  EXPECT_LT(errors.l2_norm(), 1e-10);

  struct : dealii::DataOut<2>
  {
    using dealii::DataOut<2>::get_patches;
  } data_out;
  data_out.attach_dof_handler(dof_handler);
  data_out.add_data_vector(u, "u");
  data_out.build_patches(linear_mapping(), 2);
  ASSERT_EQ(data_out.get_patches().size(), triangulation.n_active_cells());
  for (const auto &patch : data_out.get_patches())
    EXPECT_NEAR(patch.data(0, 0), Polynomial(3).value(patch.vertices[0]), 1e-5);
}

TEST(ParallelFacilities, MeshLoopWithTrilinosAndPetscOnSharedAndDistributedMeshes)
{
  dealii::parallel::shared::Triangulation<2> whole(MPI_COMM_WORLD, {}, false);
  dealii::parallel::shared::Triangulation<2> artificial(MPI_COMM_WORLD, {}, true);
  MacroFE::DistributedTriangulation          distributed(MPI_COMM_WORLD);
  for (dealii::Triangulation<2> *triangulation :
       std::array<dealii::Triangulation<2> *, 3>{{&whole, &artificial, &distributed}})
    {
      fill_shaken_square(*triangulation);
      for (const Space space : {Space::foley_opitz, Space::clough_tocher})
        {
          dealii::DoFHandler<2> dof_handler(*triangulation);
          dof_handler.distribute_dofs(*make_element(space, *triangulation));
          const Polynomial        cubic(3);
          const auto              source = cubic.source();
          MacroFE::PoissonProblem problem;
          problem.source = &source;
          problem.dirichlet.set_value(0, cubic);
          EXPECT_LT(PlainPoisson(dof_handler, cubic, problem.dirichlet).solve_distributed(), 1e-10);
#ifdef DEAL_II_WITH_PETSC
          namespace Petsc = dealii::PETScWrappers::MPI;
          PlainPoisson plain(dof_handler, cubic, problem.dirichlet);
          EXPECT_LT((plain.solve_distributed<Petsc::SparseMatrix, Petsc::Vector>()), 1e-10);
#endif
          const auto u =
            without_warnings(MacroFE::solve_poisson(linear_mapping(), dof_handler, problem))
              .solution;
          EXPECT_NEAR(MacroFE::Evaluator(linear_mapping(), dof_handler).values(u, {{0.4, 0.6}})[0],
                      cubic.value({0.4, 0.6}),
                      1e-10);
        }
    }
}

// The left side is a roller: only its first component is fixed, and the shear there vanishes.
TEST(ParallelFacilities, PlaneElasticityInAnFESystemWithAComponentMask)
{
  Model                     model(random_square(21, 3), Space::clough_tocher);
  const dealii::FESystem<2> fe(*model.fe, 2);
  model.dof_handler.distribute_dofs(fe);
  dealii::DoFRenumbering::component_wise(model.dof_handler);
  const Formula displacement("x^3 - 3*x*y^2; 0");

  MacroFE::BoundaryConditions conditions;
  conditions.set_value(1,
                       dealii::Functions::ZeroFunction<2>(),
                       fe.component_mask(dealii::FEValuesExtractors::Scalar(0)));
  for (const dealii::types::boundary_id id : {2, 3, 4})
    conditions.set_value(id, displacement);
  PlainProblem<elastic_terms> elasticity(model.dof_handler, displacement, conditions);
  EXPECT_LT(elasticity.solve_distributed(), 1e-10);

  for (const auto &cell : model.dof_handler.active_cell_iterators())
    if (const Position &p = cell->vertex(0);
        cell->is_locally_owned() && p[0] == 0 && p[1] > 0 && p[1] < 1)
      {
        for (unsigned int r = 3; r < 6; ++r)
          EXPECT_FALSE(elasticity.constraints.is_constrained(cell->vertex_dof_index(0, r)));
      }
}

TEST(Facilities, WhatCannotWorkNamesItsCounterpart)
{
  const Model model(random_square(22, 2), Space::clough_tocher);
  EXPECT_ERROR(model.fe->shape_value(0, {}), "MacroFE::Evaluator");
  EXPECT_ERROR(
    model.fe->get_prolongation_matrix(0, dealii::RefinementCase<2>::isotropic_refinement),
    "MacroFE::transfer");
  EXPECT_ERROR(model.fe->unit_face_support_point(0, 0), "MacroFE::make_constraints");
#ifndef DEBUG
  // In Debug, deal.II's own assertions come first.
  dealii::Vector<double>                            u(model.dof_handler.n_dofs());
  std::map<dealii::types::global_dof_index, double> boundary_values;
  EXPECT_ERROR(
    dealii::VectorTools::interpolate(linear_mapping(), model.dof_handler, Polynomial(3), u),
    "MacroFE::interpolate");
  EXPECT_ERROR(dealii::VectorTools::interpolate_boundary_values(
                 linear_mapping(), model.dof_handler, 1, Polynomial(3), boundary_values),
               "MacroFE::make_constraints");
#endif
}
