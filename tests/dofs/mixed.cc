// Functions of several components, of which some may be deal.II's own elements.
#include <support/files.h>
#include <support/systems.h>

#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/lac/lapack_full_matrix.h>

#include <fstream>

namespace
{
  using MacroFE::BoundaryConditions;
  using MacroFE::SolutionVector;

  const dealii::ComponentMask macros = mask_of({true, true, false});

  std::string
  shared_name(const ScratchFolder &folder)
  {
    return dealii::Utilities::MPI::broadcast(MPI_COMM_WORLD, (folder.path / "u").string());
  }
} // namespace

TEST(ParallelMixed, AMaskLeavesTheOtherComponentsAlone)
{
  const dealii::FE_SimplexP<2> quadratic(2);
  const SystemModel            model(random_square(31, 3), Space::clough_tocher, 2, 0, &quadratic);
  const SystemModel            other(random_square(32, 4), Space::foley_opitz, 2, 0, &quadratic);
  const Formulas               exact("x^3 - y; x*y^2; 0");
  const auto                   is_untouched = [&](const SystemModel &on, const SolutionVector &u) {
    const dealii::IndexSet own =
      dealii::DoFTools::extract_dofs(on.dof_handler, mask_of({false, false, true}));
    return std::all_of(own.begin(), own.end(), [&](const auto index) { return u(index) == 7; });
  };
  const auto error = [&](const SystemModel &on, const SolutionVector &u, const char *expressions) {
    return MacroFE::error_norms(
             linear_mapping(), on.dof_handler, u, Formulas(expressions), nullptr, macros)
      .l2;
  };

  SolutionVector u = model.zero_vector();
  u                = 7;
  EXPECT_ERROR(MacroFE::interpolate(linear_mapping(), model.dof_handler, exact, u), "Give a mask");
  MacroFE::interpolate(linear_mapping(), model.dof_handler, exact, u, macros);
  EXPECT_TRUE(is_untouched(model, u));
  EXPECT_NEAR(error(model, u, "x^3 - y + 3; x*y^2 - 4; 100"), 5, 1e-10);
  EXPECT_NEAR(*MacroFE::max_error(linear_mapping(),
                                  model.dof_handler,
                                  u,
                                  Formulas("x^3 - y + 3; x*y^2 - 4; 100"),
                                  {{0.3, 0.4}},
                                  macros),
              4,
              1e-10);

  SolutionVector moved = other.zero_vector();
  moved                = 7;
  MacroFE::transfer(
    linear_mapping(), model.dof_handler, u, linear_mapping(), other.dof_handler, moved, macros);
  EXPECT_TRUE(is_untouched(other, moved));
  EXPECT_LT(error(other, moved, "x^3 - y; x*y^2; 0"), 1e-10);

  const ScratchFolder  folder;
  const std::string    stem = shared_name(folder);
  MacroFE::SaveOptions options;
  options.mask = macros;
  MacroFE::save(stem, model.dof_handler, u, options);
  SolutionVector loaded = model.zero_vector();
  loaded                = 7;
  MacroFE::load(stem, model.dof_handler, loaded, macros);
  EXPECT_LT(difference(u, loaded), 1e-12);

  MacroFE::VtuContents contents;
  contents.mask         = macros;
  contents.names        = {"v", "v"};
  contents.exact        = &exact;
  double worst          = 0;
  contents.point_fields = {
    {"curl", [&worst](const MacroFE::SolutionPoint &p) {
       const double y = p.position[1];
       worst          = worse(worst,
                     std::abs(p.gradients[1][0] - p.gradients[0][1] - y * y - 1) +
                       std::abs(p.hessians[1][0][1] - 2 * y) + std::abs(p.values[0] - p.value));
       return p.gradients[1][0] - p.gradients[0][1];
     }}};
  std::ifstream file(MacroFE::write_vtu(linear_mapping(), model.dof_handler, u, stem, contents));
  const std::string written(std::istreambuf_iterator<char>(file), {});
  EXPECT_LT(worst, 1e-8);
  for (const char *field : {"\"v\" NumberOfComponents=\"3\"",
                            "\"v_gradient\" NumberOfComponents=\"9\"",
                            "\"v_error\" NumberOfComponents=\"3\"",
                            "\"curl\""})
    EXPECT_NE(written.find(field), std::string::npos) << field;
  MPI_Barrier(MPI_COMM_WORLD);
}

TEST(ParallelMixed, AConditionWithoutAMaskNamesWhatItLeavesOut)
{
  const dealii::FE_SimplexP<2> quadratic(2);
  const SystemModel model(matching_square(33, 2), Space::clough_tocher, 2, 0, &quadratic);
  const auto        warnings = [&](const BoundaryConditions &conditions) {
    dealii::AffineConstraints<double> constraints;
    return warnings_of([&] { model.constrain(conditions, constraints); });
  };
  BoundaryConditions conditions;
  conditions.set_value(3, dealii::Functions::ZeroFunction<2>(), macros);
  EXPECT_EQ(warnings(conditions), "");
  conditions.set_value(4, dealii::Functions::ZeroFunction<2>());
  EXPECT_THAT(warnings(conditions), testing::HasSubstr("interpolate_boundary_values"));
  conditions.set_periodic(1, 2);
  EXPECT_THAT(warnings(conditions), testing::HasSubstr("make_periodicity_constraints"));
}

TEST(Mixed, PeriodicityOfALagrangeComponentIsNoMistake)
{
  const dealii::FE_SimplexP<2> linear(1);
  const SystemModel            model(random_square(34, 2), Space::clough_tocher, 2, 0, &linear);
  std::map<dealii::types::boundary_id, dealii::DoFHandler<2>::face_iterator> faces;
  for (const auto &cell : model.dof_handler.active_cell_iterators())
    for (const auto &face : cell->face_iterators())
      faces[face->boundary_id()] = face;
  const auto warnings = [&](const dealii::ComponentMask &mask) {
    return warnings_of([&] {
      dealii::AffineConstraints<double> constraints;
      dealii::DoFTools::make_periodicity_constraints(faces[1], faces[2], constraints, mask);
      MacroFE::make_constraints(model.dof_handler, constraints);
    });
  };
  EXPECT_EQ(warnings(mask_of({false, false, true})), "");
  EXPECT_THAT(warnings({}), testing::HasSubstr("set_periodic"));
}

TEST(ParallelMixed, EarlierLinesOfARollerHoldBesideTheConditions)
{
  const auto         mesh = moved(random_square(35, 3), [](const Position &p) {
    return Position(p[0] - 0.4 * p[1], 0.3 * p[0] + p[1]);
  });
  const SystemModel  model(mesh, Space::clough_tocher, 2);
  const Formulas     dilation("x; y");
  BoundaryConditions roller;
  roller.set_normal_value(3, dealii::Functions::ZeroFunction<2>());
  BoundaryConditions value;
  value.set_value(1, dilation);
  BoundaryConditions both = roller;
  both.set_value(1, dilation);

  dealii::AffineConstraints<double> in_turn;
  dealii::AffineConstraints<double> at_once;
  MacroFE::make_constraints(linear_mapping(), model.dof_handler, roller, in_turn);
  MacroFE::make_constraints(linear_mapping(), model.dof_handler, value, in_turn);
  in_turn.close();
  model.constrain(both, at_once);
  SolutionVector u = model.zero_vector();
  for (const auto index : model.dof_handler.locally_owned_dofs())
    u(index) = MacroFE::Tools::noise(3, index);
  in_turn.distribute(u);
  SolutionVector again(u);
  at_once.distribute(again);
  EXPECT_LT(difference(u, again), 1e-10);
}

TEST(Mixed, StokesIsStableWithALinearPressureAndNotWithAQuadraticOne)
{
  // The least ratio of (B A^-1 B^T p, p) to (p, p), apart from that of the constant.
  const auto inf_sup = [](const unsigned int degree, const unsigned int n_squares) {
    const dealii::FE_SimplexP<2> pressure(degree);
    const SystemModel  model(random_square(36, n_squares), Space::clough_tocher, 2, 0, &pressure);
    BoundaryConditions walls;
    for (const unsigned int id : {1, 2, 3, 4})
      walls.set_value(id, dealii::Functions::ZeroFunction<2>(), macros);
    dealii::AffineConstraints<double> constraints;
    model.constrain(walls, constraints);
    const Formulas               no_source("0; 0; 0");
    dealii::SparseMatrix<double> matrix;
    dealii::Vector<double>       rhs(model.dof_handler.n_dofs());
    MacroFE::reinit_matrix(model.dof_handler, constraints, matrix);
    const auto form = [](const SystemForm::Shape &u, const SystemForm::Shape &v) {
      return u.component == 2 ? u.value * (v.component == 2 ? v.value : v.gradient[v.component]) :
             u.component == v.component ? u.gradient * v.gradient :
                                          0;
    };
    SystemForm{form, no_source}.add_to(constraints, matrix, rhs, model);

    std::array<std::vector<dealii::types::global_dof_index>, 2> unknowns;
    const dealii::IndexSet velocity = dealii::DoFTools::extract_dofs(model.dof_handler, macros);
    for (const auto index : model.dof_handler.locally_owned_dofs())
      if (!constraints.is_constrained(index))
        unknowns[velocity.is_element(index) ? 0 : 1].push_back(index);
    const auto block = [&](const unsigned int rows, const unsigned int columns) {
      dealii::LAPACKFullMatrix<double> part(unknowns[rows].size(), unknowns[columns].size());
      for (std::size_t i = 0; i < part.m(); ++i)
        for (std::size_t j = 0; j < part.n(); ++j)
          part(i, j) = matrix.el(unknowns[rows][i], unknowns[columns][j]);
      return part;
    };
    auto stiffness = block(0, 0);
    auto solved    = block(0, 1);
    auto mass      = block(1, 1);
    auto schur     = mass;
    stiffness.compute_lu_factorization();
    stiffness.solve(solved);
    block(0, 1).Tmmult(schur, solved);
    std::vector<dealii::Vector<double>> no_vectors;
    schur.compute_generalized_eigenvalues_symmetric(mass, no_vectors);
    return std::sqrt(std::abs(schur.eigenvalue(1)));
  };
  for (const unsigned int n_squares : {4, 8})
    {
      EXPECT_GT(inf_sup(1, n_squares), 0.25);
      EXPECT_LT(inf_sup(2, n_squares), 0.05);
    }
}
