// reinit_matrix() and PreconditionMacro, with the matrices of deal.II, Trilinos and PETSc.
#include <support/systems.h>

#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/petsc_sparse_matrix.h>
#include <deal.II/lac/petsc_vector.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace
{
  using MacroFE::BoundaryConditions;
  using Shape = SystemForm::Shape;
  using dealii::AffineConstraints;

  double
  screened(const Shape &u, const Shape &v)
  {
    return u.component == v.component ? u.gradient * v.gradient + u.value * v.value : 0;
  }

  /// Solves with a matrix of one's own, and compares with a CondensedSystem. Returns the
  /// iterations.
  template <typename Matrix, typename Vector>
  unsigned int
  solve_and_compare(const SystemModel        &model,
                    const BoundaryConditions &conditions,
                    const SystemForm         &form)
  {
    AffineConstraints<double> constraints;
    model.constrain(conditions, constraints);
    Matrix matrix;
    MacroFE::reinit_matrix(model.dof_handler, constraints, matrix);
    const dealii::IndexSet &owned = model.dof_handler.locally_owned_dofs();
    Vector                  rhs;
    if constexpr (dealii::is_serial_vector<Vector>::value)
      rhs.reinit(owned.size());
    else
      rhs.reinit(owned, MPI_COMM_WORLD);
    Vector x(rhs);
    form.add_to(constraints, matrix, rhs, model);

    MacroFE::PreconditionMacro preconditioner;
    preconditioner.initialize(
      linear_mapping(), model.dof_handler, constraints, matrix, Kind::second_order);
    dealii::SolverControl control(200, 1e-12 * rhs.l2_norm());
    dealii::SolverCG<Vector>(control).solve(matrix, x, rhs, preconditioner);
    constraints.distribute(x);

    MacroFE::CondensedSystem system(linear_mapping(), model.dof_handler, conditions);
    form.add_to(system, model);
    MacroFE::SolutionVector u;
    system.solve(Kind::second_order, u);
    double largest = 0;
    for (const auto index : owned)
      largest = worse(largest, std::abs(u(index) - std::as_const(x)(index)));
    EXPECT_LT(largest, 1e-8);
    return control.last_step();
  }

  template <typename Matrix, typename Vector>
  void
  try_all_conditions(const unsigned int n_refinements)
  {
    const Formulas     one("1 + x*y");
    const Formulas     two("1 + x*y; x - y^2");
    const auto         mesh = moved(matching_square(21, 3), [](const Position &p) {
      return Position(p[0] - 0.3 * p[1], 0.3 * p[0] + p[1]);
    });
    BoundaryConditions held;
    held.set_value(1, one);
    held.set_symmetry(3);
    for (const Space space : all_spaces)
      EXPECT_LE(
        (solve_and_compare<Matrix, Vector>({mesh, space, 1, n_refinements}, held, {screened, one})),
        30U);

    BoundaryConditions periodic;
    periodic.set_periodic(1, 2);
    EXPECT_LE((solve_and_compare<Matrix, Vector>(
                {mesh, Space::clough_tocher, 1, n_refinements}, periodic, {screened, one})),
              45U);

    held.set_normal_value(3, dealii::Functions::ConstantFunction<2>(0.1));
    held.set_value(1, two, mask_of({false, true}));
    held.set_value(1, two, mask_of({true, false}));
    EXPECT_LE((solve_and_compare<Matrix, Vector>({mesh, Space::clough_tocher, 2, n_refinements},
                                                 held,
                                                 {SystemForm::elasticity, two})),
              70U);
  }
} // namespace

TEST(OwnMatrix, ASerialMatrixIsSolvedLikeACondensedSystem)
{
  try_all_conditions<dealii::SparseMatrix<double>, dealii::Vector<double>>(1);
}

TEST(ParallelOwnMatrix, SoIsOneOfTrilinosAlsoWhereARankHasNoCells)
{
  using Matrix = dealii::TrilinosWrappers::SparseMatrix;
  using Vector = dealii::TrilinosWrappers::MPI::Vector;
  try_all_conditions<Matrix, Vector>(2);
  const Formulas source("1 + x");
  solve_and_compare<Matrix, Vector>(
    {irregular_meshes().back(), Space::clough_tocher, 1}, {}, {screened, source});
}

#ifdef DEAL_II_WITH_PETSC
TEST(ParallelOwnMatrix, SoIsOneOfPetsc)
{
  try_all_conditions<dealii::PETScWrappers::MPI::SparseMatrix, dealii::PETScWrappers::MPI::Vector>(
    1);
}
#endif

TEST(ParallelOwnMatrix, ServesTheMacroBlockOfAMixedProblem)
{
  namespace Trilinos = dealii::TrilinosWrappers;
  const dealii::FE_SimplexP<2> linear(1);
  SystemModel                  model(random_square(22, 3), Space::clough_tocher, 2, 2, &linear);
  // The block is the second.
  dealii::DoFRenumbering::component_wise(model.dof_handler, {1, 1, 0});
  const Formulas     source("1; x; y");
  BoundaryConditions conditions;
  conditions.set_value(1, dealii::Functions::ZeroFunction<2>(), mask_of({true, true, false}));
  AffineConstraints<double> constraints;
  model.constrain(conditions, constraints);

  const dealii::IndexSet &owned = model.dof_handler.locally_owned_dofs();
  Trilinos::SparseMatrix  whole;
  Trilinos::MPI::Vector   rhs(owned, MPI_COMM_WORLD);
  MacroFE::reinit_matrix(model.dof_handler, constraints, whole);
  const auto form = [](const Shape &u, const Shape &v) {
    return u.component < 2 && v.component < 2 ? SystemForm::elasticity(u, v) :
           u.component == v.component         ? u.value * v.value :
                                                0;
  };
  SystemForm{form, source}.add_to(constraints, whole, rhs, model);

  const auto first            = dealii::DoFTools::count_dofs_per_fe_component(model.dof_handler)[2];
  const dealii::IndexSet rows = owned.get_view(first, owned.size());
  Trilinos::SparseMatrix block(rows, MPI_COMM_WORLD, 100);
  Trilinos::MPI::Vector  part(rows, MPI_COMM_WORLD);
  for (const auto row : rows)
    {
      part(row) = std::as_const(rhs)(row + first);
      for (auto entry = whole.begin(row + first), end = whole.end(row + first); entry != end;
           ++entry)
        if (entry->column() >= first)
          block.set(row, entry->column() - first, entry->value());
    }
  block.compress(dealii::VectorOperation::insert);
  part.compress(dealii::VectorOperation::insert);

  MacroFE::PreconditionMacro preconditioner;
  EXPECT_ERROR(preconditioner.vmult(part, part), "initialize");
  for (const auto &[matrix, b] : {std::pair(&whole, &rhs), {&block, &part}})
    {
      preconditioner.initialize(
        linear_mapping(), model.dof_handler, constraints, *matrix, Kind::second_order);
      Trilinos::MPI::Vector x(b->locally_owned_elements(), MPI_COMM_WORLD);
      dealii::SolverControl control(200, 1e-10 * b->l2_norm());
      dealii::SolverCG<Trilinos::MPI::Vector>(control).solve(*matrix, x, *b, preconditioner);
      EXPECT_LE(control.last_step(), 50U);
    }
  EXPECT_ERROR(preconditioner.vmult(rhs, rhs), "laid out like the rows");
  EXPECT_ERROR(preconditioner.initialize(linear_mapping(),
                                         model.dof_handler,
                                         constraints,
                                         block,
                                         Kind::mass,
                                         mask_of({true, true, true})),
               "no macro-element");
  EXPECT_ERROR(
    preconditioner.initialize(
      linear_mapping(), model.dof_handler, AffineConstraints<double>(), whole, Kind::mass),
    "make_constraints");
  whole = 0;
  whole.compress(dealii::VectorOperation::insert);
  EXPECT_ERROR(
    preconditioner.initialize(linear_mapping(), model.dof_handler, constraints, whole, Kind::mass),
    "Assemble the matrix first");
}

TEST(OwnMatrix, ThePatternHoldsThatOfDealIIAndTheGhostPenalty)
{
  const MacroFE::Outline outline(
    std::vector<std::vector<Position>>{{{0.03, 0.04}, {0.97, 0.02}, {0.95, 0.96}, {0.05, 0.98}}});
  for (const Space space : all_spaces)
    {
      const SystemModel         model(random_square(23, 4), space, 2);
      AffineConstraints<double> constraints;
      model.constrain({}, constraints);
      dealii::DynamicSparsityPattern plain(model.dof_handler.n_dofs());
      dealii::DoFTools::make_sparsity_pattern(model.dof_handler, plain, constraints, false);
      dealii::SparseMatrix<double> matrix;
      MacroFE::reinit_matrix(model.dof_handler, constraints, matrix);
      EXPECT_EQ(matrix.n_nonzero_elements(), plain.n_nonzero_elements());

      const MacroFE::TrueDomain domain(linear_mapping(), model.dof_handler, &outline);
      MacroFE::reinit_matrix(domain, model.dof_handler, constraints, matrix);
      dealii::FullMatrix<double>                   penalty;
      std::vector<dealii::types::global_dof_index> indices;
      for (const auto &cell : model.dof_handler.active_cell_iterators())
        if (domain.get_ghost_penalty(cell, 1, penalty, indices))
          constraints.add_entries_local_to_global(indices, plain, false);
      for (const auto &entry : plain)
        ASSERT_TRUE(matrix.get_sparsity_pattern().exists(entry.row(), entry.column()));
    }
}
