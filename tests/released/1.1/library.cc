// A user's program for macrofe 1.1, which uses all that this release added to the public interface.
// It runs on any number of ranks. Its argument is the folder of the recorded cases, and it writes
// its files into the working directory.

#include <macrofe/macrofe.h>

#include <deal.II/base/function_parser.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/solver_cg.h>

#include <fstream>
#include <iostream>

using namespace dealii;
using namespace MacroFE;

#define CLAIM(...) claim(static_cast<bool>(__VA_ARGS__), __LINE__, #__VA_ARGS__)

namespace
{
  using Kind = CondensedSystem::Kind;
  using Zero = Functions::ZeroFunction<2>;

  constexpr double pi = numbers::PI;

  bool        has_failed = false;
  std::string cases;

  void
  claim(const bool holds, const int line, const std::string &words)
  {
    has_failed = has_failed || !holds;
    std::cerr << (holds ? "" : Tools::text("library.cc:{}: failed: {}\n", line, words));
  }

  bool
  is_near(const double found, const double expected, const double tolerance = 1e-7)
  {
    return std::abs(found - expected) <= tolerance * std::abs(expected);
  }

  const Mapping<2> &
  straight()
  {
    static const MappingFE<2> mapping(FE_SimplexP<2>(1));
    return mapping;
  }

  /// S3 on the mesh that a function makes; by default on the unit square.
  struct Setting
  {
    explicit Setting(const std::function<void(DistributedTriangulation &)> &make)
    {
      make(triangulation);
      dof_handler.reinit(triangulation);
      dof_handler.distribute_dofs(FE_CloughTocher(triangulation));
    }

    explicit Setting(const unsigned int n, const Outline *outline = nullptr)
      : Setting([&](DistributedTriangulation &mesh) {
        distribute_rectangle({0, 0}, {1, 1}, {{n, n}}, mesh);
        if (outline != nullptr)
          trim_mesh([&](const auto &cell) { return outline->meets(cell); }, mesh);
      })
    {
    }

    double
    at(const SolutionVector &u, const Point<2> &p, const Mapping<2> &mapping = straight()) const
    {
      return Evaluator(mapping, dof_handler).values(u, {p})[0];
    }

    DistributedTriangulation triangulation{MPI_COMM_WORLD};
    DoFHandler<2>            dof_handler;
  };

  BoundaryConditions
  zero_on(const std::vector<types::boundary_id> &ids)
  {
    BoundaryConditions conditions;
    for (const types::boundary_id id : ids)
      conditions.set_value(id, Zero());
    return conditions;
  }

  Outline
  circle()
  {
    return Outline(std::vector<std::function<Point<2>(double)>>{[](const double t) {
      return Point<2>(0.5 + 0.4 * std::cos(2 * pi * t), 0.5 + 0.4 * std::sin(2 * pi * t));
    }});
  }

  void
  tools()
  {
    using namespace Tools;
    CLAIM(text("{} at {}", 2, Point<2>(1, 3)) == "2 at (1, 3)");
    CLAIM(folded(" A  b") == "a b" && trimmed(" a ") == "a" && begins_with("ab", "a"));
    CLAIM(is_blank('\t') && is_digit('7') && in_quotes("a") == "\"a\"");
    CLAIM(listed({"a", "b"}) == "\"a\", \"b\"" && nearest_name("lfet", {"top", "left"}) == 1U);
    CLAIM(to_number("1D1") == 10. && to_integer("-3") == -3 && std::abs(noise(1, 2)) < 1);
    std::string_view rest = "a;b";
    CLAIM(take_until(rest, ';') == "a" && rest == "b");
    CLAIM(begins_with(read_text(cases + "/probes.csv"), "x,y\n"));
    CLAIM(Stopwatch().lap() >= 0 && current_progress().empty());
    std::string message;
    try
      {
        collectively(MPI_COMM_WORLD, [] {
          AssertThrow(Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) > 0, ExcBadInput("first"));
        });
      }
    catch (const ExcBadInput &error)
      {
        message = message_of(error);
      }
    CLAIM(message == "first");

    const DataTable table = read_table(cases + "/outline.csv", {"x", "2"}, MPI_COMM_SELF, "side");
    CLAIM(table.n_columns == 2 && table.n_rows() == 8 && table.values[2] == 1);
    CLAIM(table.labels[1] == "east" && table.block_starts == std::vector<std::size_t>{4});
    CLAIM(table.notes.empty() && table.line_of(4) == 7 && table.line_jumps.size() == 2);
  }

  void
  meshes()
  {
    CoarseMesh ring = read_mesh(cases + "/ring.msh");
    CLAIM(!ring.curved_edges.empty());
    const BoundaryShape shape = find_curves(ring, 30);
    CLAIM(shape.n_corners == 0 && shape.n_curves == 2 && shape.warnings.empty());

    CoarseMesh slab = read_mesh(cases + "/slab.msh");
    CLAIM(!slab.wall_ids.empty() && slab.named_points.at("column")[0] == Point<2>(3.2, 1.4));
    const std::size_t n_vertices = slab.vertices.size();
    open_walls(slab, {slab.boundary_names.at("wall")[0]});
    CLAIM(slab.vertices.size() > n_vertices);
    check_mesh_size(1000, MPI_COMM_WORLD);

    const Outline square({{{0.1, 0.1}, {0.5, 0.1}, {0.5, 0.5}, {0.1, 0.5}}}, {{4, 4, 7, 7}});
    CLAIM(square.boundary_ids() == std::vector<types::boundary_id>{4, 7});
    CLAIM(is_near(square.thickness(), 0.2) && square.bounding_box().upper_bound(1) == 0.5);
    CLAIM(outline_of_mesh(Setting(2).triangulation).contains({0.9, 0.9}));

    Forest forest(MPI_COMM_WORLD);
    GridGenerator::subdivided_hyper_cube(forest, 4);
    std::vector<Point<2>> points;
    for (unsigned int k = 0; k < 2000; ++k)
      points.emplace_back(0.1 + 0.05 * Tools::noise(1, k), 0.1 + 0.05 * Tools::noise(2, k));
    refine_to_points(points, forest);
    CLAIM(forest.n_global_active_cells() > 16);
    DistributedTriangulation kept(MPI_COMM_WORLD);
    triangulate_forest(forest, kept, [&](const auto &cell) { return square.meets(cell); });
    CLAIM(kept.n_global_active_cells() > 0);
  }

  /// Steps of the heat equation whose solution is x + t.
  void
  reused_system()
  {
    const Setting     s(6);
    FunctionParser<2> g;
    g.initialize("x,y,t", "x + t", {}, true);
    BoundaryConditions conditions;
    conditions.set_value(0, g);
    conditions.set_value(1, g);
    conditions.set_periodic(2, 3);
    const IndexSet relevant = locally_relevant_dofs(straight(), s.dof_handler, conditions);
    CLAIM(relevant.n_elements() >= s.dof_handler.n_locally_owned_dofs());

    BoundaryConditions seam;
    seam.set_periodic(2, 3, ComponentMask());
    CondensedSystem mass(straight(), s.dof_handler, seam);
    CondensedSystem system(straight(), s.dof_handler, conditions);
    mass.add_mass();
    system.add_mass();
    system.add_laplace(0.5);
    SolutionVector u;
    SolutionVector b;
    system.initialize_dof_vector(u);
    interpolate(straight(), s.dof_handler, g, u);
    for (const double t : {0.5, 1.})
      {
        g.set_time(t);
        system.clear_rhs();
        mass.vmult(b, u);
        system.add_rhs(b);
        system.add_source(Functions::ConstantFunction<2>(0.5));
        CLAIM(system.solve(Kind::second_order, u).warnings.empty());
        CLAIM(is_near(s.at(u, {0.3, 0.4}), 0.3 + t));
      }

    const CondensedSystem::Preconditioner cycle = system.preconditioner(Kind::second_order);
    const SolutionVector                  rhs   = system.get_rhs();
    SolverControl                         control(100, 1e-12);
    system.initialize_dof_vector(u);
    SolverCG<SolutionVector>(control).solve(system, u, rhs, cycle);
    system.Tvmult(b, u);
    CLAIM((b -= rhs).l2_norm() < 1e-10);
    system.preconditioner(Kind::second_order, SolverOptions::Method::direct).Tvmult(u, rhs);
    system.distribute(u);
    CLAIM(is_near(s.at(u, {0.3, 0.4}), 1.3));

    system.clear();
    system.add_laplace();
    for (const auto &cell : s.dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        system.add(cell, Vector<double>(12));
    system.solve(Kind::second_order, u);
    CLAIM(is_near(s.at(u, {0.3, 0.4}), 1.3));
  }

  /// The first solve after its assembly did not call the functions again, so they could be gone.
  void
  function_that_is_gone()
  {
    const Setting      s(4);
    BoundaryConditions conditions;
    auto               g = std::make_unique<Functions::ConstantFunction<2>>(3);
    conditions.set_value(0, *g);
    CondensedSystem system(straight(), s.dof_handler, conditions);
    g.reset();
    system.add_laplace();
    SolutionVector u;
    system.solve(Kind::second_order, u);
    CLAIM(is_near(s.at(u, {0.3, 0.4}), 3));
  }

  void
  own_loop_in_an_outline()
  {
    const Outline            outline = circle();
    const Setting            s(12, &outline);
    const TrueDomain         domain(straight(), s.dof_handler, &outline);
    const BoundaryConditions conditions = zero_on({0});
    CondensedSystem          system(domain, conditions);
    system.add_ghost_penalty(Kind::second_order, 1);
    double length      = 0;
    double n_penalized = 0;
    for (const TrueDomain::Cell &cell : s.dof_handler.active_cell_iterators())
      {
        if (!cell->is_locally_owned() ||
            domain.location_to_level_set(cell) == NonMatching::LocationToLevelSet::outside)
          continue;
        FEValues<2> v(domain.get_mapping(),
                      cell->get_fe(),
                      domain.get_inside_quadrature(cell, 4),
                      update_values | update_gradients | update_JxW_values);
        v.reinit(cell);
        FullMatrix<double> matrix(12, 12);
        Vector<double>     rhs(12);
        for (const unsigned int q : v.quadrature_point_indices())
          for (const unsigned int i : v.dof_indices())
            {
              rhs(i) += 4 * v.shape_value(i, q) * v.JxW(q);
              for (const unsigned int j : v.dof_indices())
                matrix(i, j) += v.shape_grad(i, q) * v.shape_grad(j, q) * v.JxW(q);
            }
        domain.add_nitsche_terms(cell, conditions, matrix, rhs, 1);
        system.add(cell, matrix, rhs);

        const SurfaceQuadrature rim = domain.get_surface_quadrature(cell, 2);
        for (unsigned int q = 0; q < rim.size(); ++q)
          length += rim.boundary_ids[q] == 0 && rim.penalties[q] > 0 ?
                      2 * cell->measure() * rim.weight(q) * rim.normal_vector(q).norm() :
                      0;
        std::vector<types::global_dof_index> indices;
        n_penalized += domain.get_ghost_penalty(cell, 1, matrix, indices) ? 1 : 0;
      }
    SolutionVector u;
    CLAIM(system.solve(Kind::second_order, u).warnings.empty());
    CLAIM(is_near(s.at(u, {0.5, 0.5}), 0.16));
    CLAIM(is_near(Utilities::MPI::sum(length, MPI_COMM_WORLD), 0.8 * pi, 1e-6));
    CLAIM(Utilities::MPI::sum(n_penalized, MPI_COMM_WORLD) > 0);
    CLAIM(domain.contains({{0.5, 0.5}, {0.89, 0.7}}) == std::vector<bool>{true, false});

    AffineConstraints<double> constraints;
    make_constraints(domain, conditions, constraints);
    CLAIM(Utilities::MPI::sum(constraints.n_constraints(), MPI_COMM_WORLD) > 0);

    const FunctionParser<2> exact("0.16 - (x-0.5)^2 - (y-0.5)^2");
    const FunctionParser<2> four("4");
    const PoissonProblem    problem{&four, conditions, {}, &outline};
    const Result            solved = solve_poisson(straight(), s.dof_handler, problem);
    const ErrorNorms        norms =
      error_norms(straight(), s.dof_handler, solved.solution, exact, &outline);
    CLAIM(norms.l2 < 1e-8 && norms.h1 < 1e-7);
    CLAIM(max_error(straight(), s.dof_handler, u, exact, {{0.4, 0.5}}).value() < 1e-8);
    CLAIM(immersed_misfits(s.dof_handler, problem, solved).boundary_error < 1e-8);
    CLAIM(estimate_error(straight(), s.dof_handler, problem, u).l2_norm() < 1e-5);
  }

  void
  source_with_a_jump()
  {
    struct Strip : FunctionParser<2>, HasJumps
    {
      Strip()
        : FunctionParser<2>("if(x < 0.001, 1000, 0)")
      {
        level_sets = {std::make_shared<FunctionParser<2>>("x - 0.001")};
      }
    };
    const Strip    strip;
    const Setting  s(8);
    PoissonProblem problem{&strip, zero_on({1})};
    problem.dirichlet.set_symmetry(2);
    Options options;
    options.estimate    = true;
    const Result result = solve_poisson(straight(), s.dof_handler, problem, options);
    CLAIM(is_near(s.at(result.solution, {0.75, 0.5}), 0.25, 1e-3));
    CLAIM(result.relative_error.value() >= 0);
  }

  void
  plates()
  {
    const Setting           s(16);
    const FunctionParser<2> two("2");
    const FunctionParser<2> pressure("-1");
    PlateProblem            plate{nullptr, 0.5, 0.3, zero_on({0, 1, 2, 3}), nullptr};
    plate.stiffness_factor = plate.mass_factor = plate.foundation_factor = &two;
    plate.mass                                                           = 0.5;
    plate.membrane_forces = {{&pressure, nullptr, nullptr}};

    const EigenResult modes = solve_vibration(straight(), s.dof_handler, plate, 3, Options());
    CLAIM(modes.modes.size() == 3 && is_near(modes.eigenvalues[0], 4 * std::pow(pi, 4), 1e-3));
    CLAIM(is_near(s.at(modes.solution, {0.5, 0.5}), 1) && modes.warnings.empty());
    CLAIM(is_near(
      solve_buckling(straight(), s.dof_handler, plate, 1).eigenvalues[0], 4 * pi * pi, 1e-3));
    CLAIM(is_near(
      solve_membrane(straight(), s.dof_handler, {nullptr, plate.supports}, 1).eigenvalues[0],
      2 * pi * pi,
      1e-5));

    plate.foundation     = 10;
    plate.point_loads    = {{{0.3, 0.3}, 1}};
    plate.line_loads     = {{{0.1, 0.5}, {0.6, 0.5}, 4}};
    plate.patch_loads    = {SpreadLoad{{0.5, 0.1}, {0.7, 0.6}, 40}};
    plate.point_supports = {{0.6, 0.8}};
    const Result result  = solve_plate(straight(), s.dof_handler, plate);
    CLAIM(is_near(*result.total_load, 7) && is_near(*result.total_reaction, 7));
    double length = 0;
    for (const Support &support : result.supports)
      length += support.kind == Support::Kind::simple ? support.from.distance(support.to) : 0;
    CLAIM(is_near(Utilities::MPI::sum(length, MPI_COMM_WORLD), 4));
    CLAIM(Support::Kind::point != Support::Kind::clamped &&
          Support::Kind::mirror != Support::Kind::point);
    const Vector<double> indicators =
      estimate_error(straight(), s.dof_handler, plate, result.solution);
    CLAIM(indicators.size() == s.triangulation.n_active_cells());

    const SolutionPoint bowl{{0, 0}, 0, {}, unit_symmetric_tensor<2>()};
    CLAIM(is_near(plate_moments(plate)[0].value(bowl), -1.3));
    CLAIM(plate_moments(2, 0.3)[2].name == "moment_xy");

    const std::vector<double> sizes(indicators.begin(), indicators.end());
    VtuContents               contents;
    contents.point_fields = {
      DerivedField{"slope", [](const SolutionPoint &w) { return w.gradient.norm(); }}};
    contents.cell_fields = {{"size", &sizes}};
    contents.functions   = {{"mode", modes.modes.data()}};
    std::ifstream file(write_vtu(straight(), s.dof_handler, result.solution, "plate", contents));
    const std::string xml(std::istreambuf_iterator<char>(file), {});
    for (const char *name : {"\"slope\"", "\"size\"", "\"mode\""})
      CLAIM(xml.find(name) != std::string::npos);
  }

  void
  fits()
  {
    const Setting s(4);
    FitProblem    problem;
    for (unsigned int k = 0; k < 300 && Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0; ++k)
      {
        const Point<2> &p =
          problem.points.emplace_back((1 + Tools::noise(1, k)) / 2, (1 + Tools::noise(2, k)) / 2);
        problem.values.push_back(p[0] * p[1] + 0.01 * Tools::noise(3, k) + (k == 5 ? 9 : 0));
        problem.uncertainties.push_back(0.01);
      }
    problem.robust      = true;
    const FitResult fit = solve_fit(straight(), s.dof_handler, problem);
    CLAIM(fit.n_outliers >= 1 && fit.cross_validated_error && !fit.cross_validation.empty());
    CLAIM(is_near(s.at(fit.solution, {0.5, 0.5}), 0.25, 0.05));
  }

  /// What the release's program saved, at its first probe; and the same saved once more.
  void
  saved_solution(const std::string &name, const double expected)
  {
    std::string file = cases + '/' + name + ".macrofe";
    for (unsigned int pass = 0; pass < 2; ++pass)
      {
        const SavedContents saved = inspect_saved(file, MPI_COMM_WORLD);
        CLAIM(saved.elements == std::vector<std::string>{"clough-tocher"} &&
              saved.box.volume() > 0);
        CLAIM(saved.has_mapping == (name == "map") &&
              saved.domain.has_value() == (name == "outline"));
        const Setting s([&](DistributedTriangulation &mesh) { load_mesh(file, mesh); });
        const auto    mapping =
          saved.has_mapping ? load_mapping(file, s.dof_handler).clone() : straight().clone();
        SolutionVector u;
        load(file, s.dof_handler, u);
        CLAIM(is_near(s.at(u, {0.31, 0.62}, *mapping), expected, 1e-11));
        CLAIM(trace(Evaluator(*mapping, s.dof_handler).hessians(u, {{0.31, 0.62}})[0]) < 0);
        file = name + "-again.macrofe";
        save(file,
             s.dof_handler,
             u,
             SaveOptions{mapping.get(), saved.domain ? &*saved.domain : nullptr});
      }
  }
} // namespace

// macrofe.h alone has to serve all of the above, but for these.
#include <macrofe/problems/chord_norms.h>

int
main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  cases = argv[argc - 1];
  set_warning_handler([](const std::string &warning) { claim(false, __LINE__, warning); });
  try
    {
      tools();
      meshes();
      reused_system();
      function_that_is_gone();
      own_loop_in_an_outline();
      source_with_a_jump();
      plates();
      fits();
      saved_solution("curve", 0.2123213089176518);
      saved_solution("map", 0.05350908815434577);
      saved_solution("outline", 0.04802734865340917);

      const Outline  outline = circle();
      const Setting  s(6, &outline);
      SolutionVector zero(s.dof_handler.locally_owned_dofs(), MPI_COMM_WORLD);
      CLAIM(is_near(error_norms_by_chords(s.dof_handler, zero, FunctionParser<2>("1"), outline).l2,
                    0.4 * std::sqrt(pi),
                    1e-2));
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
  return has_failed ? 1 : 0;
}

#include <macrofe/base/jumps.h>
#include <macrofe/base/tools.h>
#include <macrofe/dofs/derived_field.h>
#include <macrofe/dofs/true_domain.h>
#include <macrofe/io/save.h>
#include <macrofe/io/table.h>
#include <macrofe/io/words.h>
#include <macrofe/problems/eigenvalues.h>
#include <macrofe/problems/error_norms.h>
