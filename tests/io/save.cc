#include <support/assembly.h>
#include <support/files.h>

#include <deal.II/distributed/repartitioning_policy_tools.h>
#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_tools.h>

#include <sys/resource.h>

#include <csignal>
#include <fstream>

namespace
{
  std::string
  shared_path(const ScratchFolder &folder, const std::string &name)
  {
    return dealii::Utilities::MPI::broadcast(MPI_COMM_WORLD, (folder.path / name).string());
  }

  std::string
  bytes_in(const std::string &file)
  {
    std::ifstream in(file, std::ios::binary);
    return {std::istreambuf_iterator<char>(in), {}};
  }

  /// Loads a file's mesh on the given ranks, and gives its values at points.
  std::vector<double>
  saved_values(const std::string           &file,
               dealii::Triangulation<2>   &&mesh,
               const Space                  space,
               const std::vector<Position> &points)
  {
    MacroFE::load_mesh(file, mesh);
    dealii::DoFHandler<2> dof_handler(mesh);
    dof_handler.distribute_dofs(*make_element(space, mesh, {1.7, true}));
    MacroFE::SolutionVector u;
    MacroFE::load(file, dof_handler, u);
    return MacroFE::Evaluator(linear_mapping(), dof_handler).values(u, points);
  }

  const std::string version_1 = MACROFE_SOURCE_DIR "/tests/released/solution-format-1.macrofe";
} // namespace

TEST(ParallelSave, AFunctionComesBackOnAnyRanksAndInAnyBasis)
{
  const ScratchFolder folder;
  const std::string   file     = shared_path(folder, "u.macrofe");
  const std::string   own_file = (folder.path / "own.macrofe").string();
  for_each_model([&](const Model &model, const MacroFE::CoarseMesh &mesh, const Space space) {
    const MacroFE::SolutionVector u      = model.random_spline();
    const std::vector<Position>   points = points_in(mesh);
    const auto same = testing::Pointwise(testing::DoubleNear(1e-13), model.values(u, points));
    MacroFE::save(file, model.dof_handler, u);
    EXPECT_THAT(
      saved_values(file, MacroFE::DistributedTriangulation(MPI_COMM_WORLD), space, points), same);
    EXPECT_THAT(saved_values(file, dealii::Triangulation<2>(), space, points), same);

    // From one rank to all, on a mesh whose cells start at other vertices.
    MacroFE::CoarseMesh turned = mesh;
    for (auto &cell : turned.triangles)
      std::rotate(cell.begin(), cell.begin() + 1, cell.end());
    const Model             alone(turned, space, 0, {}, MPI_COMM_SELF);
    MacroFE::SolutionVector v;
    MacroFE::load(file, alone.dof_handler, v);
    MacroFE::save(own_file, alone.dof_handler, v);
    MacroFE::SolutionVector w = model.zero_vector();
    MacroFE::load(shared_path(folder, "own.macrofe"), model.dof_handler, w);
    EXPECT_LT(difference(u, w), 1e-13);
  });
}

TEST(ParallelSave, KeepsASystemItsIdsAndItsCurves)
{
  const ScratchFolder folder;
  const std::string   file = shared_path(folder, "u.macrofe");
  MacroFE::CoarseMesh disc = unit_disc(3);
  MacroFE::find_curves(disc);
  const auto mixed = [](const dealii::Triangulation<2> &mesh) {
    return dealii::FESystem<2>(MacroFE::FE_CloughTocher(mesh), 2, MacroFE::FE_FoleyOpitz(mesh), 1);
  };
  Model model(disc, Space::clough_tocher);
  model.dof_handler.distribute_dofs(mixed(model.triangulation));
  const Formula function("x^3; x*y^2 + 1; y - x^2*y");
  MacroFE::save(file, model.dof_handler, model.interpolant(function));

  MacroFE::DistributedTriangulation mesh(MPI_COMM_WORLD);
  MacroFE::load_mesh(file, mesh);
  dealii::DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(mixed(mesh));
  MacroFE::SolutionVector u;
  MacroFE::load(file, dof_handler, u);
  // Between an edge and its curve.
  const Position p(0.999 * std::cos(0.17), 0.999 * std::sin(0.17));
  for (unsigned int c = 0; c < 3; ++c)
    EXPECT_NEAR(MacroFE::Evaluator(linear_mapping(), dof_handler, c).values(u, {p})[0],
                function.value(p, c),
                1e-10);

  dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(mesh));
  EXPECT_ERROR(MacroFE::load(file, dof_handler, u), "foley-opitz");
  const dealii::Functions::ConstantFunction<2> one(1);
  MacroFE::PoissonProblem                      problem{&one};
  problem.dirichlet.set_value(0, dealii::Functions::ZeroFunction<2>());
  u = without_warnings(MacroFE::solve_poisson(linear_mapping(), dof_handler, problem)).solution;
  EXPECT_NEAR(MacroFE::Evaluator(linear_mapping(), dof_handler).values(u, {{0, 0}})[0], 0.25, 1e-7);
}

TEST(ParallelSave, AttributesComeBackAndAloneRaiseTheVersion)
{
  const ScratchFolder           folder;
  const std::string             file = shared_path(folder, "u.macrofe");
  const Model                   model(random_square(1, 2), Space::clough_tocher);
  const MacroFE::SolutionVector u = model.random_spline();
  for (const std::map<std::string, double> &attributes :
       {std::map<std::string, double>(), {{"time", 0.25}, {"", -1}}})
    {
      MacroFE::save(file, model.dof_handler, u, {nullptr, nullptr, attributes});
      EXPECT_EQ(MacroFE::inspect_saved(file, MPI_COMM_WORLD).attributes, attributes);
      EXPECT_EQ(bytes_in(file)[8], attributes.empty() ? 1 : 2);
      MacroFE::SolutionVector again;
      MacroFE::load(file, model.dof_handler, again);
      EXPECT_NEAR(again.l2_norm(), u.l2_norm(), 1e-12);
    }
  EXPECT_ERROR(MacroFE::save(file, model.dof_handler, u, {nullptr, nullptr, {{"time", NAN}}}),
               "not finite");
}

TEST(ParallelSave, VersionOneOpensWhole)
{
  // The cubic of these tests on random_square(1, 2), under the paper's map, with a triangle.
  const MacroFE::SavedContents contents = MacroFE::inspect_saved(version_1, MPI_COMM_WORLD);
  EXPECT_THAT(contents.elements, testing::ElementsAre("clough-tocher"));
  EXPECT_TRUE(contents.has_mapping && contents.domain->contains({0.2, 0.2}) &&
              !contents.domain->contains({0.6, 0.6}));
  MacroFE::DistributedTriangulation mesh(MPI_COMM_WORLD);
  MacroFE::load_mesh(version_1, mesh);
  dealii::DoFHandler<2> dof_handler(mesh);
  dof_handler.distribute_dofs(MacroFE::FE_CloughTocher(mesh));
  MacroFE::SolutionVector u;
  MacroFE::load(version_1, dof_handler, u);
  EXPECT_THAT(MacroFE::outline_of_mesh(mesh).boundary_ids(), testing::ElementsAre(1, 2, 3, 4));
  const Formula               map(quadratic_map);
  const Position              p(0.3, 0.6);
  const MacroFE::MappingMacro mapping = MacroFE::load_mapping(version_1, dof_handler);
  EXPECT_NEAR(
    MacroFE::Evaluator(mapping, dof_handler).values(u, {{map.value(p, 0), map.value(p, 1)}})[0],
    Polynomial(3).value(p),
    1e-11);
}

TEST(ParallelSave, RefusesWhatItCannotTrustAndKeepsTheEarlierFile)
{
  const ScratchFolder     folder;
  const Model             model(random_square(1, 2), Space::clough_tocher);
  const std::string       whole = bytes_in(version_1);
  MacroFE::SolutionVector u     = model.zero_vector();
  const auto              load  = [&](const std::string &bytes) {
    MacroFE::load(dealii::Utilities::MPI::broadcast(MPI_COMM_WORLD, folder.write("damaged", bytes)),
                  model.dof_handler,
                  u);
  };
  for (std::size_t k = 0; k < whole.size(); k += k < 32 ? 1 : 61)
    {
      std::string bytes = whole;
      bytes[k] ^= 1 << k % 7;
      EXPECT_ERROR(load(bytes), "damaged");
      EXPECT_ERROR(load(whole.substr(0, k)), "damaged");
    }
  EXPECT_ERROR(load(whole + ' '), "damaged");
  EXPECT_ERROR(load(whole.substr(0, 8) + '\3' + whole.substr(9)), "newer macrofe");
  EXPECT_ERROR(MacroFE::load("missing.macrofe", model.dof_handler, u), "missing.macrofe");
  EXPECT_ERROR(
    MacroFE::load(version_1, Model(random_square(2, 2), Space::clough_tocher).dof_handler, u),
    "is not that of");
  EXPECT_EQ(u.linfty_norm(), 0);

  const std::string file =
    dealii::Utilities::MPI::broadcast(MPI_COMM_WORLD, folder.write("kept", whole));
  EXPECT_ERROR(MacroFE::save(file + "/below", model.dof_handler, u), "Cannot write");
  MacroFE::SolutionVector infinite = model.zero_vector();
  std::fill(infinite.begin(), infinite.end(), HUGE_VAL);
  EXPECT_ERROR(MacroFE::save(file, model.dof_handler, infinite), "not finite");

  // A disk that fills up halfway.
  rlimit limit{};
  getrlimit(RLIMIT_FSIZE, &limit);
  const rlimit small{1000, limit.rlim_max};
  const auto   handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string error = error_of([&] { MacroFE::save(file, model.dof_handler, u); });
  setrlimit(RLIMIT_FSIZE, &limit);
  std::signal(SIGXFSZ, handler);
  EXPECT_THAT(error, testing::HasSubstr("Cannot write"));
  EXPECT_TRUE(bytes_in(file) == whole);
  MPI_Barrier(MPI_COMM_WORLD);
}

TEST(ParallelSave, DealIIsOwnCheckpointKeepsTheSolution)
{
  const ScratchFolder folder;
  const std::string   file = shared_path(folder, "checkpoint");
  const Polynomial    cubic(3);
  Model               model(random_square(3, 4), Space::clough_tocher);
  MacroFE::distribute_rectangle({0, 0}, {1, 1}, {{5, 4}}, model.triangulation);
  model.dof_handler.distribute_dofs(*model.fe);
#if DEAL_II_VERSION_GTE(9, 7, 0)
  using Transfer = dealii::SolutionTransfer<2, MacroFE::SolutionVector>;
#else
  using Transfer = dealii::parallel::distributed::SolutionTransfer<2, MacroFE::SolutionVector>;
#endif
  {
    const MacroFE::SolutionVector u = model.interpolant(cubic);
    u.update_ghost_values();
    Transfer transfer(model.dof_handler);
    transfer.prepare_for_serialization(u);
    model.triangulation.save(file);
  }
  model.triangulation.clear();
  model.triangulation.load(file);
  model.dof_handler.distribute_dofs(*model.fe);
  MacroFE::SolutionVector u = model.zero_vector();
  Transfer(model.dof_handler).deserialize(u);
  EXPECT_LT(difference(u, model.interpolant(cubic)), 1e-14);
}

TEST(ParallelSave, CurvesThatDealIIDropsAreMissedAndCanBeAttachedAgain)
{
  MacroFE::CoarseMesh disc = unit_disc(3);
  MacroFE::find_curves(disc);
  Model      model(disc, Space::clough_tocher);
  const auto id       = model.triangulation.begin()->manifold_id();
  const auto manifold = model.triangulation.get_manifold(id).clone();
  const dealii::RepartitioningPolicyTools::MinimalGranularityPolicy<2> policy(20);
  model.triangulation.set_partitioner(policy, dealii::TriangulationDescription::default_setting);
  model.triangulation.repartition();
  model.triangulation.set_manifold(id, dealii::FlatManifold<2>());
  model.dof_handler.distribute_dofs(*model.fe);
  const auto area = [&] {
    return std::pow(MacroFE::error_norms(linear_mapping(),
                                         model.dof_handler,
                                         model.zero_vector(),
                                         dealii::Functions::ConstantFunction<2>(1))
                      .l2,
                    2);
  };
  EXPECT_EQ(
    dealii::Utilities::MPI::max(
      warnings_of(area).find("lost its curves") != std::string::npos ? 1 : 0, MPI_COMM_WORLD),
    1);
  model.triangulation.set_manifold(id, *manifold);
  EXPECT_NEAR(area(), dealii::numbers::PI, 1e-8);
}
