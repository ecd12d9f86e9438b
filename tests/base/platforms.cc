// What differs between clusters: libraries, index types, and the program that hosts ours.
#include <support/assembly.h>
#include <support/packages.h>

#include "base/shared_ownership.h"
#include "io/text/decimals.h"

#include <random>

TEST(ParallelPlatforms, VertexNumbersPassTwoToThe32)
{
  using namespace MacroFE::internal;
  const std::uint64_t each    = 4'000'000'000;
  const std::uint64_t rank    = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
  const std::uint64_t n_ranks = dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
  const std::uint64_t other   = (rank + 1) % n_ranks;
  const std::uint64_t far     = other * each + each - 1;
  const VertexLayout  layout(each, {far}, MPI_COMM_WORLD);
  const VertexLayout  wider = layout.extended({far - 7});
  EXPECT_EQ(layout.n_global, n_ranks * each);
  EXPECT_EQ(layout.global(each - 1), rank * each + each - 1);
  EXPECT_EQ(layout.owner(far), other);
  EXPECT_EQ(wider.local(far), layout.local(far));
  for (const std::uint64_t number : {far, far - 7, rank * each + 5})
    EXPECT_EQ(wider.global(wider.local(number)), number);
  EXPECT_EQ(layout.local(rank * each + 5 + (std::uint64_t{1} << 32)), none);

  // Other packages' indices end earlier, which is said before anything wraps round.
  EXPECT_ERROR(FlatMatrix(BlockMatrix(std::make_shared<BlockPattern>(layout))),
               std::to_string(3 * n_ranks * each) + " unknowns");
}

TEST(ParallelPlatforms, AnObjectThatUnwindsIsDestroyedOnceAllRanksHaveDroppedIt)
{
  using namespace MacroFE::internal;
  struct Talkative
  {
    Talkative(const MPI_Comm communicator, unsigned int *n_ended)
      : communicator(communicator)
      , n_ended(n_ended)
    {
    }

    Talkative(const Talkative &) = delete;

    ~Talkative()
    {
      *n_ended += dealii::Utilities::MPI::min(1U, communicator);
    }

    MPI_Comm      communicator;
    unsigned int *n_ended;
  };
  unsigned int n_ended = 0;
  auto         object  = make_collective<Talkative>(MPI_COMM_WORLD, &n_ended);
  const auto   unwind  = [&object] {
    const auto last = std::move(object);
    throw MacroFE::Exception("alone");
  };

  const bool is_first = dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0;
  if (is_first)
    error_of(unwind);
  unsigned int n_others = 0;
  make_collective<Talkative>(MPI_COMM_WORLD, &n_others);
  EXPECT_EQ(n_ended, dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) == 1 ? 1U : 0U);

  if (!is_first)
    error_of(unwind);
  make_collective<Talkative>(MPI_COMM_WORLD, &n_others);
  EXPECT_EQ(n_ended, 1U);
  EXPECT_EQ(n_others, 2U);
}

TEST(ParallelPlatforms, TheHostsRandomNumbersGoOn)
{
  using Method = MacroFE::SolverOptions::Method;

  std::srand(7);
  const std::vector<int> expected = {std::rand(), std::rand()};
  std::srand(7);
  std::vector<int> drawn = {std::rand()};

  const Model             model(random_square(49, 6), Space::clough_tocher, 1);
  MacroFE::PoissonProblem problem;
  const Polynomial        cubic(3);
  for (unsigned int id = 1; id <= 4; ++id)
    problem.dirichlet.set_value(id, cubic);
  for_each_set_of_packages([&] {
    for (const Method method : {Method::multigrid, Method::direct, Method::amg})
      if (method != Method::amg || MacroFE::internal::packages().epetra)
        without_warnings(
          MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, {{method}}));
  });
  drawn.push_back(std::rand());

  EXPECT_EQ(drawn, expected);
}

TEST(ParallelPlatformsLarge, OurOwnLevelsNeedAboutAsManyIterationsAsMl)
{
  const Model             model(random_square(50, 12), Space::clough_tocher, 4);
  const Polynomial        cubic(3);
  const auto              source = cubic.source();
  MacroFE::PoissonProblem problem;
  problem.source = &source;
  for (unsigned int id = 1; id <= 4; ++id)
    problem.dirichlet.set_value(id, cubic);
  const auto iterations = [&] {
    const auto result = without_warnings(
      MacroFE::solve_poisson(linear_mapping(), model.dof_handler, problem, multigrid_only()));
    EXPECT_LT(model.distance(result.solution, cubic, {{0.3, 0.4}, {0.8, 0.1}}), 1e-9);
    return result.iterations;
  };
  const unsigned int usual      = iterations();
  const bool         has_epetra = std::exchange(MacroFE::internal::packages().epetra, false);
  EXPECT_LE(iterations(), std::min(usual + 2, 30U));
  MacroFE::internal::packages().epetra = has_epetra;
}

TEST(Platforms, TheDefaultMappingOfTrianglesServes)
{
  const Model               model(random_square(51, 3), Space::clough_tocher);
  const dealii::Mapping<2> &mapping = dealii::get_default_linear_mapping(model.triangulation);
  const Polynomial          cubic(3);
  const auto                u = model.interpolant(cubic, mapping);
  EXPECT_LT(model.distance(u, cubic, points_in(random_square(51, 3)), mapping), 1e-12);
  EXPECT_LT(model.gradient_jump(u, mapping), 1e-11);

  // With only the mass term, the user's loop projects the cubic onto itself.
  const PlainSystem projection(mapping, model.dof_handler, {}, {cubic, 1, 0});
  EXPECT_LT(difference(projection.solution, u), 1e-9);
  const LoopForm plate{cubic, 1, 1, {}, 1};
  EXPECT_LT(difference(PlainSystem(mapping, model.dof_handler, {}, plate).solution,
                       PlainSystem(linear_mapping(), model.dof_handler, {}, plate).solution),
            1e-9);
}

#ifdef __cpp_lib_to_chars
TEST(Platforms, StrtodStandsInForFromChars)
{
  const std::vector<std::string> parts = {"1",
                                          "07",
                                          "123456789012345678",
                                          ".",
                                          "-",
                                          "+",
                                          "e",
                                          "E-",
                                          "e400",
                                          "e-400",
                                          "e-310",
                                          "inf",
                                          "infinity",
                                          "nan",
                                          "0x1",
                                          " ",
                                          ",",
                                          "D"};
  std::mt19937                   random(3);
  for (unsigned int k = 0; k < 20000; ++k)
    {
      std::string word;
      for (auto n = random() % 5; n > 0; --n)
        word += parts[random() % parts.size()];
      const char *const end    = word.c_str() + word.size();
      double            ours   = 5;
      double            theirs = 5;
      const auto found    = MacroFE::internal::read_decimal_with_strtod(word.c_str(), end, ours);
      const auto expected = std::from_chars(word.c_str(), end, theirs);
      ASSERT_TRUE(found.ptr == expected.ptr && found.ec == expected.ec &&
                  (ours == theirs || (std::isnan(ours) && std::isnan(theirs))))
        << word;
    }
}
#endif
