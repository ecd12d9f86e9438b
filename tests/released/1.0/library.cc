// A user's program for macrofe 1.0, which uses the whole public interface. It runs on any number of
// ranks, and writes its files into the folder `released-files`, which it empties first.

#include <macrofe/macrofe.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_vector.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <set>
#include <sstream>

using namespace dealii;
using namespace MacroFE;

#define CHECK(...) check(static_cast<bool>(__VA_ARGS__), __LINE__, #__VA_ARGS__)
#define CHECK_THROWS(Error, ...)                                                                   \
  check(throws<Error>([&] { static_cast<void>(__VA_ARGS__); }), __LINE__, #__VA_ARGS__ " throws")

// No other namespace surrounds the program, so that a new name of macrofe which clashes with one of
// deal.II is an error here, as it would be for a user.
namespace
{
  using Points   = std::vector<Point<2>>;
  using Polygons = std::vector<Points>;

  unsigned int n_failures = 0;

  void
  check(const bool holds, const int line, const char *claim)
  {
    if (holds)
      return;
    ++n_failures;
    std::cerr << "library.cc:" + std::to_string(line) + ": failed: " + claim + '\n';
  }

  template <typename Error, typename Call>
  bool
  throws(const Call &call)
  {
    try
      {
        call();
      }
    catch (const Error &)
      {
        return true;
      }
    return false;
  }

  bool
  agree(const double a, const double b, const double tolerance = 1e-8)
  {
    return std::abs(a - b) <= tolerance;
  }

  template <typename Number>
  Number
  total(const Number share)
  {
    return Utilities::MPI::sum(share, MPI_COMM_WORLD);
  }

  unsigned int
  this_rank()
  {
    return Utilities::MPI::this_mpi_process(MPI_COMM_WORLD);
  }

  unsigned int
  n_ranks()
  {
    return Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD);
  }

  /// A polynomial of degree 1, 2 or 3.
  class Known : public Function<2>
  {
  public:
    explicit Known(const unsigned int degree)
      : b(degree >= 2 ? 1 : 0)
      , c(degree >= 3 ? 1 : 0)
    {
    }

    double
    value(const Point<2> &p, unsigned int = 0) const override
    {
      const double x = p[0];
      const double y = p[1];
      return 1 + 2 * x - y + b * (x * x + x * y) + c * (x * x * x - 2 * x * y * y + y * y * y);
    }

    Tensor<1, 2>
    gradient(const Point<2> &p, unsigned int = 0) const override
    {
      const double x = p[0];
      const double y = p[1];
      return Point<2>(2 + b * (2 * x + y) + c * (3 * x * x - 2 * y * y),
                      -1 + b * x + c * (3 * y * y - 4 * x * y));
    }

    /// Minus its Laplacian.
    ScalarFunctionFromFunctionObject<2>
    source() const
    {
      return ScalarFunctionFromFunctionObject<2>(
        [b = b, c = c](const Point<2> &p) { return -2 * b - c * (2 * p[0] + 6 * p[1]); });
    }

  private:
    double b;
    double c;
  };

  /// A quadratic map, under which the unit square keeps its area.
  class Bend : public Function<2>
  {
  public:
    Bend()
      : Function<2>(2)
    {
    }

    double
    value(const Point<2> &p, const unsigned int component) const override
    {
      return component == 0 ? p[0] : p[1] + 0.2 * p[0] * p[0];
    }

    Point<2>
    operator()(const Point<2> &p) const
    {
      return {value(p, 0), value(p, 1)};
    }
  };

  const Mapping<2> &
  straight()
  {
    static const MappingFE<2> mapping(FE_SimplexP<2>(1));
    return mapping;
  }

  /// An element on the distributed unit square, or on a given mesh.
  template <typename Element = FE_CloughTocher>
  struct Setting
  {
    explicit Setting(const unsigned int n)
    {
      distribute_rectangle({0, 0}, {1, 1}, {{n, n}}, mesh);
      dofs.reinit(mesh);
      dofs.distribute_dofs(fe);
    }

    explicit Setting(const std::function<void(DistributedTriangulation &)> &fill)
    {
      fill(mesh);
      dofs.reinit(mesh);
      dofs.distribute_dofs(fe);
    }

    SolutionVector
    new_vector() const
    {
      return SolutionVector(
        dofs.locally_owned_dofs(), DoFTools::extract_locally_relevant_dofs(dofs), MPI_COMM_WORLD);
    }

    DistributedTriangulation mesh{MPI_COMM_WORLD};
    Element                  fe{mesh};
    DoFHandler<2>            dofs;
  };

  /// Whether a finite element function has the values and gradients of @p u at three points.
  template <typename VectorType>
  bool
  equals(const DoFHandler<2> &dofs,
         const VectorType    &vector,
         const Known         &u,
         const double         tolerance = 1e-7,
         const Mapping<2>    &mapping   = straight())
  {
    const Points                    points = {{0.31, 0.27}, {0.52, 0.43}, {0.38, 0.66}};
    const Evaluator                 evaluator(mapping, dofs);
    const std::vector<double>       values    = evaluator.values(vector, points);
    const std::vector<Tensor<1, 2>> gradients = evaluator.gradients(vector, points);
    bool                            equal     = true;
    for (std::size_t k = 0; k < points.size(); ++k)
      equal = equal && agree(values.at(k), u.value(points[k]), tolerance) &&
              (gradients.at(k) - u.gradient(points[k])).norm() <= 10 * tolerance;
    return equal;
  }

  BoundaryConditions
  values_all_round(const Function<2> &g)
  {
    BoundaryConditions conditions;
    for (const types::boundary_id id : {0, 1, 2, 3})
      conditions.set_value(id, g);
    return conditions;
  }

  /// The length of the boundary that has an id.
  double
  length_of(const Triangulation<2> &mesh, const types::boundary_id id)
  {
    double length = 0;
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->is_locally_owned())
        for (const auto &face : cell->face_iterators())
          if (face->at_boundary() && face->boundary_id() == id)
            length += face->vertex(0).distance(face->vertex(1));
    return total(length);
  }

  /// The names of the arrays in a VTK file.
  std::set<std::string>
  fields_of(const std::string &filename)
  {
    MPI_Barrier(MPI_COMM_WORLD);
    std::ostringstream contents;
    contents << std::ifstream(filename).rdbuf();
    const std::string     xml = contents.str();
    const std::string     key = " Name=\"";
    std::set<std::string> names;
    for (auto at = xml.find(key); at != std::string::npos; at = xml.find(key, at))
      {
        at += key.size();
        names.insert(xml.substr(at, xml.find('"', at) - at));
      }
    return names;
  }

  void
  errors_and_types()
  {
    static_assert(std::is_base_of_v<ExceptionBase, Exception>);
    static_assert(std::is_base_of_v<Exception, ExcBadInput>);
    static_assert(std::is_base_of_v<FiniteElement<2>, FE_Macro>);
    static_assert(std::is_same_v<SolutionVector, LinearAlgebra::distributed::Vector<double>>);
    static_assert(std::is_same_v<Forest, parallel::distributed::Triangulation<2>>);
    static_assert(
      std::is_same_v<DistributedTriangulation, parallel::fullydistributed::Triangulation<2>>);

    std::ostringstream out;
    Exception("one cause").print_info(out);
    CHECK(out.str().find("one cause") != std::string::npos);
    CHECK(ExcBadInput("another").message() == "another");
  }

  /// The defaults, and the order of the members for a list in braces.
  void
  plain_structs()
  {
    const VertexTriangleOptions triangles;
    CHECK(triangles.scale == 1 && !triangles.nonnegative);
    const Options options;
    CHECK(options.method == SolverOptions::Method::automatic && options.tolerance == 1e-12);
    CHECK(options.max_iterations == 1000 && !options.condition_number);
    CHECK(options.first_guess == nullptr && !options.estimate);
    const PoissonProblem poisson;
    CHECK(poisson.source == nullptr && poisson.neumann.empty());
    CHECK(poisson.dirichlet.get_corner_angle() == 0);
    const PlateProblem plate;
    CHECK(plate.load == nullptr && plate.stiffness == 1 && plate.poisson_ratio == 0.3);
    const FitProblem fit;
    CHECK(fit.points.empty() && fit.values.empty() && !fit.smoothing);
    CHECK(!fit.rescale_axes && fit.seed == 1);
    const ImmersedProblem immersed;
    CHECK(immersed.source == nullptr && immersed.dirichlet.empty());
    CHECK(immersed.n_boundary_points == 0);
    CHECK(immersed.boundary_penalty == 1 && immersed.smoothness_penalty == 1);
    const VtuContents vtu;
    CHECK(vtu.exact == nullptr && vtu.indicators == nullptr && vtu.domain == nullptr);
    CHECK(!vtu.plate_stiffness && vtu.poisson_ratio == 0.3);

    const SolverOptions solver{SolverOptions::Method::direct, 1e-3, 7, true};
    CHECK(solver.tolerance == 1e-3 && solver.max_iterations == 7 && solver.condition_number);
    const SolverReport report{1, 2, 3., 4., {"doubt"}};
    CHECK(report.matrix_size == 1 && report.iterations == 2 && report.condition_number == 3.);
    CHECK(report.solve_seconds == 4 && report.warnings.at(0) == "doubt");
    const Result result{report, SolutionVector(5), {6.}, 7., 8., 9.};
    CHECK(result.solution.size() == 5 && result.indicators.at(0) == 6 && result.estimate == 7.);
    CHECK(result.setup_seconds == 8 && result.assemble_seconds == 9);
    const FitResult fitted{result, 1., 2., 3., 4, 5};
    CHECK(fitted.smoothing == 1 && fitted.rms_residual == 2 && fitted.max_residual == 3);
    CHECK(fitted.n_points == 4 && fitted.n_outside == 5);
    const ImmersedResult solved{result, 1., 2., 3., 4};
    CHECK(solved.boundary_error == 1 && solved.equation_residual == 2 && solved.max_xi == 3);
    CHECK(solved.n_boundary_points == 4);
    const ImmersedProblem penalized{nullptr, {}, 1, 2., 3.};
    CHECK(penalized.boundary_penalty == 2 && penalized.smoothness_penalty == 3);
  }

  /// An element in a serial program, made before its mesh is.
  template <typename Element>
  void
  serial_element(const std::string &name, const unsigned int n_dofs, const Known &u)
  {
    Triangulation<2> mesh;
    const Element    element(mesh);
    const FE_Macro  &fe = element;
    GridGenerator::subdivided_hyper_cube_with_simplices(mesh, 3);
    DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(fe);
    Vector<double> vector(dofs.n_dofs());
    interpolate(straight(), dofs, u, vector);
    CHECK(equals(dofs, vector, u));

    const Element larger(mesh, {2., true});
    CHECK(fe.get_name() == name && larger.get_name() != name);
    CHECK(fe.n_dofs_per_cell() == n_dofs && fe.n_dofs_per_vertex() == 3 && fe.degree == 3);
    CHECK(fe == *element.clone() && !(fe == larger));
    CHECK(fe.has_support_on_face(0, 0) && !fe.has_support_on_face(6, 0));
    CHECK(fe.get_constant_modes().first(0, 8));
    CHECK(n_dofs == 9 || fe.get_constant_modes().first(0, 9) == (n_dofs == 10));
    CHECK((fe.requires_update_flags(update_gradients) & update_gradients) != 0);

    // The unknowns of a vertex are the heights of the tangent plane over its triangle's corners.
    const auto                    cell    = dofs.begin_active();
    const Point<2>                v       = cell->vertex(1);
    const std::array<Point<2>, 3> corners = fe.vertex_triangle(cell, 1);
    const std::array<Point<2>, 3> scaled  = Element(mesh, {2.}).vertex_triangle(cell, 1);
    for (unsigned int r = 0; r < 3; ++r)
      {
        CHECK(agree(vector(cell->vertex_dof_index(1, r)),
                    u.value(v) + u.gradient(v) * (corners[r] - v)));
        CHECK(((scaled[r] - v) - 2 * (corners[r] - v)).norm() < 1e-12);
      }

    const Quadrature<2> rule = fe.quadrature(6);
    FEValues<2>         values(straight(),
                       fe,
                       rule,
                       update_values | update_hessians | update_3rd_derivatives |
                         update_quadrature_points | update_JxW_values);
    double              integral = 0;
    for (const auto &each : dofs.active_cell_iterators())
      {
        values.reinit(each);
        for (const unsigned int q : values.quadrature_point_indices())
          integral += std::pow(values.quadrature_point(q)[0], 6) * values.JxW(q);
      }
    CHECK(agree(integral, 1. / 7));
    std::vector<double>       heights(rule.size());
    std::vector<Tensor<2, 2>> hessians(rule.size());
    std::vector<Tensor<3, 2>> thirds(rule.size());
    values.get_function_values(vector, heights);
    values.get_function_hessians(vector, hessians);
    values.get_function_third_derivatives(vector, thirds);
    CHECK(agree(heights[0], u.value(values.quadrature_point(0))));
    CHECK(agree(-trace(hessians[0]), u.source().value(values.quadrature_point(0))));
    CHECK(agree(thirds[0][0][0][0], n_dofs == 9 ? 0 : 6, 1e-6));

    FEInterfaceValues<2> interface(straight(), fe, Quadrature<1>(Point<1>(0.3)), update_values);
    const unsigned int   whole = numbers::invalid_unsigned_int;
    for (const unsigned int f : cell->face_indices())
      if (!cell->at_boundary(f))
        {
          interface.reinit(cell, f, whole, cell->neighbor(f), cell->neighbor_of_neighbor(f), whole);
          for (unsigned int i = 0; i < interface.n_current_interface_dofs(); ++i)
            CHECK(agree(interface.jump_in_shape_values(i, 0), 0));
        }

    std::vector<double> none;
    CHECK_THROWS(ExcBadInput, fe.shape_value(0, {}));
    CHECK_THROWS(ExcBadInput, fe.shape_value_component(0, {}, 0));
    CHECK_THROWS(ExcBadInput, fe.shape_grad(0, {}));
    CHECK_THROWS(ExcBadInput, fe.shape_grad_component(0, {}, 0));
    CHECK_THROWS(ExcBadInput, fe.shape_grad_grad(0, {}));
    CHECK_THROWS(ExcBadInput, fe.shape_grad_grad_component(0, {}, 0));
    CHECK_THROWS(ExcBadInput, fe.unit_support_point(0));
    CHECK_THROWS(ExcBadInput, fe.unit_face_support_point(0, 0));
    CHECK_THROWS(ExcBadInput, fe.convert_generalized_support_point_values_to_dof_values({}, none));
    CHECK_THROWS(ExcBadInput, fe.get_prolongation_matrix(0, RefinementCase<2>::cut_xy));
    CHECK_THROWS(ExcBadInput, fe.get_restriction_matrix(0, RefinementCase<2>::cut_xy));

    // The ties restore all that is not a vertex's.
    AffineConstraints<double> ties;
    make_constraints(dofs, ties);
    ties.close();
    CHECK(dofs.n_dofs() - ties.n_constraints() == 3 * 16);
    ties.set_zero(vector);
    ties.distribute(vector);
    CHECK(equals(dofs, vector, u));
  }

  void
  system_with_masks()
  {
    Triangulation<2> mesh;
    GridGenerator::subdivided_hyper_cube_with_simplices(mesh, 2);
    DoFHandler<2> dofs(mesh);
    dofs.distribute_dofs(FESystem<2>(FE_CloughTocher(mesh), 2));

    const Known        u(3);
    BoundaryConditions conditions;
    conditions.set_value(0, u); // Replaced on both components.
    conditions.set_value(
      0, Functions::ConstantFunction<2>(5.), ComponentMask(std::vector<bool>{true, false}));
    conditions.set_clamped(0, u, ComponentMask(std::vector<bool>{false, true}));
    AffineConstraints<double> constraints;
    make_constraints(straight(), dofs, conditions, constraints);
    constraints.close();
    Vector<double> vector(dofs.n_dofs());
    constraints.distribute(vector);

    const Point<2> p(0.3, 0);
    CHECK(agree(Evaluator(straight(), dofs, 0).values(vector, {p}).at(0), 5));
    const Evaluator second(straight(), dofs, 1);
    CHECK(agree(second.values(vector, {p}).at(0), u.value(p)));
    CHECK((second.gradients(vector, {p}).at(0) - u.gradient(p)).norm() < 1e-8);
    CHECK(std::isnan(second.values(vector, {Point<2>(2, 2)}).at(0)));
    CHECK_THROWS(ExcBadInput, second.values(Vector<double>(1), {p}));
    CHECK_THROWS(ExcBadInput, conditions.set_corner_angle(180));
  }

  template <typename Element>
  void
  parallel_element(const Known &u)
  {
    const Setting<Element> s(6);
    s.fe.update_ghost_cells();
    FEValues<2> values(straight(), s.fe, s.fe.quadrature(1), update_values);
    for (const auto &cell : s.dofs.active_cell_iterators())
      if (cell->is_ghost())
        {
          values.reinit(cell);
          CHECK(std::isfinite(values.shape_value(0, 0)));
        }

    const IndexSet relevant = DoFTools::extract_locally_relevant_dofs(s.dofs);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    AffineConstraints<double> constraints(s.dofs.locally_owned_dofs(), relevant);
#else
    AffineConstraints<double> constraints(relevant);
#endif
    make_constraints(straight(), s.dofs, values_all_round(u), constraints);
    constraints.close();
    TrilinosWrappers::MPI::Vector vector(s.dofs.locally_owned_dofs(), MPI_COMM_WORLD);
    constraints.distribute(vector);
    CHECK(agree(Evaluator(straight(), s.dofs).values(vector, {Point<2>(1, 0.4)}).at(0),
                u.value({1, 0.4})));
    interpolate(straight(), s.dofs, u, vector);
    constraints.distribute(vector);
    CHECK(equals(s.dofs, vector, u));

    const Setting<Element> other(5);
    SolutionVector         moved = other.new_vector();
    CHECK(transfer(straight(), s.dofs, vector, straight(), other.dofs, moved) == 0);
    CHECK(equals(other.dofs, moved, u));
    const Setting<Element> wider([](auto &mesh) {
      distribute_rectangle({0, 0}, {2, 1}, {{3, 2}}, mesh);
    });
    SolutionVector         cut = wider.new_vector();
    CHECK(transfer(straight(), other.dofs, moved, straight(), wider.dofs, cut) == 6);

    CHECK(equals(s.dofs, solve_projection(straight(), s.dofs, u).solution, u));
    const auto                                source = u.source();
    const ScalarFunctionFromFunctionObject<2> flux(
      [&u](const Point<2> &p) { return u.gradient(p)[0]; });
    PoissonProblem problem{&source, {}, {{1, &flux}}};
    for (const types::boundary_id id : {0, 2, 3})
      problem.dirichlet.set_value(id, u);
    CHECK(equals(s.dofs, solve_poisson(straight(), s.dofs, problem).solution, u));
  }

  void
  meshes()
  {
    // A quadrilateral and a triangle; the left side has id 7.
    const CoarseMesh coarse{{{0, 0}, {1, 0}, {1, 1}, {0, 1}, {2, 0}},
                            {{{1, 4, 2}}},
                            {{{0, 1, 2, 3}}},
                            {{{0, 3}, 7}},
                            {{"wall", {7}}}};
    {
      DistributedTriangulation mesh(MPI_COMM_WORLD);
      distribute_mesh(this_rank() == 0 ? coarse : CoarseMesh(), 2, mesh);
      CHECK(mesh.n_global_active_cells() == 48 && agree(length_of(mesh, 7), 1));
    }
    {
      Triangulation<2> serial;
      if (this_rank() == 0)
        GridGenerator::subdivided_hyper_cube_with_simplices(serial, 2);
      for (const auto &cell : serial.active_cell_iterators())
        cell->set_material_id(4);
      DistributedTriangulation mesh(MPI_COMM_WORLD);
      distribute_mesh(serial, 1, mesh);
      CHECK(mesh.n_global_active_cells() == 32);
      for (const auto &cell : mesh.active_cell_iterators())
        CHECK(!cell->is_locally_owned() || cell->material_id() == 4);
    }
    {
      DistributedTriangulation mesh(MPI_COMM_WORLD);
      distribute_rectangle({0, 0}, {2, 1}, {{4, 3}}, mesh);
      CHECK(mesh.n_global_active_cells() == 24);
      trim_mesh([](const std::array<Point<2>, 3> &t) { return t[0][0] + t[1][0] + t[2][0] < 4.5; },
                mesh);
      CHECK(mesh.n_global_active_cells() == 18);
      CHECK(agree(length_of(mesh, 0), 2) && agree(length_of(mesh, 1), 0));
      CHECK(agree(length_of(mesh, 2), 1.5) && agree(length_of(mesh, 3), 1.5));
    }
    {
      Forest forest(MPI_COMM_WORLD);
      make_forest(coarse, forest);
      CHECK(forest.n_global_active_cells() == 7);
      for (const auto &cell : forest.active_cell_iterators())
        if (cell->is_locally_owned() && cell->center().norm() < 0.4)
          cell->set_refine_flag();
      forest.execute_coarsening_and_refinement();
      DistributedTriangulation                        mesh(MPI_COMM_WORLD);
      const std::vector<Forest::active_cell_iterator> origins = triangulate_forest(forest, mesh);
      CHECK(mesh.n_global_active_cells() == 8 * 2 + 2 * 5 && agree(length_of(mesh, 7), 1));
      for (const auto &cell : mesh.active_cell_iterators())
        CHECK(!cell->is_locally_owned() ||
              origins.at(cell->active_cell_index())->point_inside(cell->center()));
    }

    const std::string filename = "mesh-" + std::to_string(this_rank()) + ".msh";
    std::ofstream(filename) << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
                               "$PhysicalNames\n1\n1 7 \"wall\"\n$EndPhysicalNames\n"
                               "$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 2 0 0\n$EndNodes\n"
                               "$Elements\n3\n1 1 2 7 1 4 1\n2 3 2 1 1 1 2 3 4\n3 2 2 1 1 2 5 3\n"
                               "$EndElements\n";
    std::vector<std::string> notes;
    const CoarseMesh         read = read_mesh(filename, &notes);
    CHECK(read.vertices.size() == 5 && read.triangles.size() == 1);
    CHECK(read.quadrilaterals.size() == 1 && notes.empty());
    CHECK(read.boundary_names.at("wall") == coarse.boundary_names.at("wall"));
    CHECK(std::count_if(read.boundary_ids.begin(), read.boundary_ids.end(), [&](const auto &edge) {
            const auto [a, b] = edge.first;
            return edge.second == 7 && a < b && read.vertices[a][0] + read.vertices[b][0] == 0;
          }) == 1);
    CHECK_THROWS(ExcBadInput, read_mesh("missing.msh"));
  }

  /// Only an element can call these, so their signatures are checked.
  template <typename Input, int rank>
  using Transformed = decltype(std::declval<const MappingMacro &>().transform(
    std::declval<const ArrayView<const Input> &>(),
    mapping_covariant,
    std::declval<const MappingMacro::InternalDataBase &>(),
    std::declval<const ArrayView<Tensor<rank, 2>> &>()));
  static_assert(std::is_void_v<Transformed<Tensor<1, 2>, 1>>);
  static_assert(std::is_void_v<Transformed<Tensor<2, 2>, 2>>);
  static_assert(std::is_void_v<Transformed<Tensor<3, 2>, 3>>);
  static_assert(std::is_void_v<Transformed<DerivativeForm<1, 2, 2>, 2>>);
  static_assert(std::is_void_v<Transformed<DerivativeForm<2, 2, 2>, 3>>);

  void
  curved_mapping()
  {
    const Setting<>    s(4);
    const Bend         bend;
    const MappingMacro mapping(s.dofs, bend);
    CHECK(!mapping.preserves_vertex_locations());
    CHECK(mapping.is_compatible_with(ReferenceCells::Triangle));
    CHECK(!mapping.is_compatible_with(ReferenceCells::Quadrilateral));

    const FE_SimplexP<2> lagrange(2);
    FEValues<2> values(mapping, lagrange, s.fe.quadrature(4), update_gradients | update_JxW_values);
    FEFaceValues<2> face_values(mapping,
                                s.fe,
                                Quadrature<1>(Point<1>(0.5)),
                                update_normal_vectors | update_quadrature_points);
    double          area = 0;
    for (const auto &cell : s.mesh.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          const Point<2> unit(0.2, 0.3);
          const Point<2> real = mapping.transform_unit_to_real_cell(cell, unit);
          CHECK(real.distance(bend(straight().transform_unit_to_real_cell(cell, unit))) < 1e-8);
          CHECK(mapping.transform_real_to_unit_cell(cell, real).distance(unit) < 1e-8);
          CHECK(mapping.get_bounding_box(cell).point_inside(real));
          const auto v = mapping.get_vertices(cell);
          CHECK(v[1].distance(bend(cell->vertex(1))) < 1e-8);
          CHECK(mapping.get_center(cell).distance(bend(cell->center())) < 1e-8);
          CHECK(mapping.get_center(cell, false).distance((v[0] + v[1] + v[2]) / 3) < 1e-8);

          values.reinit(cell);
          for (const unsigned int q : values.quadrature_point_indices())
            area += values.JxW(q);
          Tensor<1, 2> grad_y;
          for (const unsigned int i : values.dof_indices())
            grad_y += mapping.transform_unit_to_real_cell(cell, lagrange.unit_support_point(i))[1] *
                      values.shape_grad(i, 0);
          CHECK(agree(grad_y[0], 0) && agree(grad_y[1], 1));

          for (const unsigned int f : cell->face_indices())
            if (cell->at_boundary(f) && cell->face(f)->boundary_id() == 3)
              {
                face_values.reinit(cell, f);
                const Point<2> up(-0.4 * face_values.quadrature_point(0)[0], 1);
                CHECK(agree(face_values.normal_vector(0) * up, up.norm()));
              }
        }
    CHECK(agree(total(area), 1));

    const Known                       u(1);
    const std::unique_ptr<Mapping<2>> copy = mapping.clone();
    const Result result = solve_poisson(*copy, s.dofs, {nullptr, values_all_round(u)});
    CHECK(equals(s.dofs, result.solution, u, 1e-6, *copy));
    CHECK_THROWS(ExcBadInput, MappingMacro(s.dofs, Functions::ZeroFunction<2>(1)));
  }

  void
  condensed_systems()
  {
    using Kind = CondensedSystem::Kind;
    static_assert(std::is_nothrow_move_constructible_v<CondensedSystem>);
    static_assert(std::is_nothrow_move_assignable_v<CondensedSystem>);
    const Setting<> s(6);
    const Known     u(3);
    const auto      source = u.source();
    SolutionVector  solution;

    CondensedSystem first(straight(), s.dofs);
    first.add_mass();
    first.add_mass(2);
    CondensedSystem system(std::move(first));
    for (unsigned int k = 0; k < 3; ++k)
      system.add_source(u);
    const SolverReport report = system.solve(Kind::mass, solution);
    CHECK(equals(s.dofs, solution, u) && report.matrix_size == 3 * 49 && report.warnings.empty());

    BoundaryConditions clamped;
    for (const types::boundary_id id : {0, 1, 2, 3})
      clamped.set_clamped(id, u);
    system = CondensedSystem(straight(), s.dofs, clamped);
    system.add_bending(2, 0.25);
    SolutionVector deflection;
    CHECK(
      system.solve(Kind::fourth_order, deflection, {SolverOptions::Method::direct}).matrix_size ==
      3 * 25);
    CHECK(equals(s.dofs, deflection, u));

    // A polygon that stands for a circle, with Nitsche's terms from the user's own loop.
    CoarseMesh fan{{{0.5, 0.5}}};
    for (unsigned int k = 0; k < 16; ++k)
      {
        const double angle = k * numbers::PI / 8;
        fan.vertices.emplace_back(0.5 + 0.5 * std::cos(angle), 0.5 + 0.5 * std::sin(angle));
        fan.triangles.push_back({{0, 1 + k, 1 + (k + 1) % 16}});
      }
    const Setting<>    disc([&fan](auto &mesh) { distribute_mesh(fan, 1, mesh); });
    BoundaryConditions smooth;
    smooth.set_value(0, u);
    smooth.set_corner_angle(30);
    CHECK(smooth.get_corner_angle() == 30);
    CondensedSystem laplace(straight(), disc.dofs, smooth);
    laplace.add_laplace();
    laplace.add_laplace(2);
    for (unsigned int k = 0; k < 3; ++k)
      laplace.add_source(source);
    unsigned int n_treated = 0;
    for (const auto &cell : disc.dofs.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          FullMatrix<double> matrix(disc.fe.n_dofs_per_cell());
          Vector<double>     rhs(disc.fe.n_dofs_per_cell());
          n_treated += add_nitsche_terms(straight(), cell, smooth, matrix, rhs) ? 1 : 0;
          add_nitsche_terms(straight(), cell, smooth, matrix, rhs, 2);
          laplace.add(cell, matrix, rhs);
        }
    SolutionVector potential;
    laplace.solve(Kind::second_order, potential);
    CHECK(total(n_treated) == 32 && equals(disc.dofs, potential, u));
    CHECK(equals(disc.dofs, solve_poisson(straight(), disc.dofs, {&source, smooth}).solution, u));
  }

  void
  solver_options_and_output()
  {
    using Method = SolverOptions::Method;
    const Setting<>      s(8);
    const Known          u(3);
    const auto           source = u.source();
    const PoissonProblem problem{&source, values_all_round(u)};
    const SolutionVector guess = s.new_vector();
    for (const Method method : {Method::automatic, Method::multigrid, Method::direct, Method::amg})
      {
        const Result result = solve_poisson(straight(), s.dofs, problem, {{method}, &guess});
        CHECK(equals(s.dofs, result.solution, u) && result.warnings.empty());
        CHECK(result.matrix_size == 3 * 49 + 28 && !result.condition_number);
      }

    // Without a Dirichlet side, a source of nonzero mean is incompatible.
    const Functions::ConstantFunction<2> one(1.);
    CHECK(!solve_poisson(straight(), s.dofs, {&one}).warnings.empty());

    const ScalarFunctionFromFunctionObject<2> wave(
      [](const Point<2> &p) { return std::sin(2 * p[0]) * std::exp(p[1]); });
    const Options options{{Method::automatic, 1e-12, 500, true}, nullptr, true};
    const Result  result  = solve_projection(straight(), s.dofs, wave, options);
    double        squares = 0;
    for (const auto &cell : s.mesh.active_cell_iterators())
      if (cell->is_locally_owned())
        squares += std::pow(result.indicators.at(cell->active_cell_index()), 2);
    const double estimate = result.estimate.value_or(0);
    CHECK(agree(std::sqrt(total(squares)) / estimate, 1));
    CHECK(agree(estimate / 4.7097e-6, 1, 0.01));
    CHECK(agree(result.condition_number.value_or(0) / 63.32, 1, 0.01));
    CHECK(result.setup_seconds >= 0 && result.assemble_seconds >= 0 && result.solve_seconds >= 0);

    const std::string plain = write_vtu(straight(), s.dofs, result.solution, "plain");
    CHECK(plain == (n_ranks() == 1 ? "plain.vtu" : "plain.pvtu"));
    const std::set<std::string> always = fields_of(plain);
    CHECK(always.count("solution") == 1 && always.count("gradient") == 1);
    const auto adds = [&](const VtuContents &contents, const std::vector<std::string> &names) {
      const auto found =
        fields_of(write_vtu(straight(), s.dofs, result.solution, names.at(0), contents));
      return std::all_of(names.begin(), names.end(), [&](const std::string &name) {
        return found.count(name) == 1 && always.count(name) == 0;
      });
    };
    CHECK(adds({&wave}, {"error"}));
    CHECK(adds({nullptr, &result.indicators}, {"estimate"}));
    CHECK(adds({nullptr, nullptr, nullptr, 2., 0.25}, {"moment_xx", "moment_yy", "moment_xy"}));

    const Outline     corner(Polygons{{{0.01, 0.01}, {0.1, 0.01}, {0.01, 0.1}}});
    const std::string clipped =
      write_vtu(straight(), s.dofs, result.solution, "clipped", {nullptr, nullptr, &corner});
    CHECK(fields_of(clipped).count("solution") == 1);
    CHECK(n_ranks() > 1 || std::filesystem::file_size(clipped) < std::filesystem::file_size(plain));
  }

  void
  plates()
  {
    // Timoshenko's deflections at the centre of a square, for a unit load and stiffness.
    const Setting<>                      s(16);
    const Functions::ConstantFunction<2> load(6.);
    const Functions::ZeroFunction<2>     zero;
    const auto                           centre = [&s](const Result &result) {
      return Evaluator(straight(), s.dofs).values(result.solution, {Point<2>(0.5, 0.5)}).at(0) / 3;
    };
    PlateProblem problem{&load, 2., 0.3, values_all_round(zero)};
    CHECK(agree(centre(solve_plate(straight(), s.dofs, problem)), 0.00406235, 1e-5));
    for (const types::boundary_id id : {0, 1, 2, 3})
      problem.supports.set_clamped(id, zero);
    const Result clamped = solve_plate(straight(), s.dofs, problem, {{}, nullptr, true});
    CHECK(agree(centre(clamped), 0.00126532, 1e-5) && clamped.estimate > 0.);

    // With nu = 0, a plate that is clamped on one side bends as a beam does.
    PlateProblem beam{&load, 2., 0.};
    CHECK_THROWS(ExcBadInput, solve_plate(straight(), s.dofs, beam));
    beam.supports.set_clamped(0, zero);
    CHECK(agree(centre(solve_plate(straight(), s.dofs, beam)), 17. / 384, 1e-5));
    const Setting<FE_FoleyOpitz> kinked(4);
    CHECK_THROWS(ExcBadInput, solve_plate(straight(), kinked.dofs, problem));
  }

  void
  fits()
  {
    const Setting<> s(3);
    const Known     u(3);
    FitProblem      problem{{}, {}, 0., false, 7};
    for (unsigned int i = this_rank(); i <= 20; i += n_ranks())
      for (unsigned int j = 0; j <= 20; ++j)
        problem.values.push_back(u.value(problem.points.emplace_back(i / 20., j / 20.)));
    problem.points.emplace_back(3, 3);
    problem.values.push_back(0);
    const FitResult exact = solve_fit(straight(), s.dofs, problem);
    CHECK(equals(s.dofs, exact.solution, u) && exact.smoothing == 0 && exact.max_residual < 1e-8);
    CHECK(exact.n_points == 441 && exact.n_outside == n_ranks());

    problem.points.pop_back();
    problem.values.pop_back();
    const FitResult stiff = solve_fit(
      straight(), s.dofs, {problem.points, problem.values, 0.5, true}, {{}, nullptr, true});
    CHECK(stiff.smoothing == 0.5 && stiff.estimate.has_value());
    CHECK(agree(stiff.rms_residual / 0.08243762671, 1, 1e-6));
    CHECK(agree(stiff.max_residual / 0.3454321748, 1, 1e-6));

    const FitResult chosen = solve_fit(straight(), s.dofs, {problem.points, problem.values});
    CHECK(equals(s.dofs, chosen.solution, u, 1e-3));
    CHECK_THROWS(Exception, solve_fit(straight(), s.dofs, {{{0.5, 0.5}}, {1.}, 0.}));
  }

  void
  immersed_problems()
  {
    const Outline holed(Polygons{{{0.1, 0.1}, {0.9, 0.15}, {0.85, 0.9}, {0.15, 0.85}},
                                 {{0.6, 0.6}, {0.6, 0.7}, {0.7, 0.7}, {0.7, 0.6}, {0.6, 0.6}}});
    CHECK(holed.contains({0.3, 0.3}) && !holed.contains({0.65, 0.65}) && !holed.contains({0, 0}));
    CHECK(holed.meets({{{0, 0}, {1, 0}, {0, 1}}}) && !holed.meets({{{0, 0}, {0.1, 0}, {0, 0.1}}}));
    CHECK_THROWS(ExcBadInput, Outline(Polygons{{{0, 0}, {2, 2}, {2, 0}, {0, 2}}}));
    const Outline circle(std::vector<std::function<Point<2>(double)>>{[](const double t) {
      const double angle = 2 * numbers::PI * t;
      return Point<2>(0.5 + 0.4 * std::cos(angle), 0.5 + 0.4 * std::sin(angle));
    }});
    CHECK(circle.contains({0.5, 0.89}) && !circle.contains({0.5, 0.91}));

    const Known u(3);
    const auto  source = u.source();
    for (const Outline *outline : {&holed, &circle})
      {
        const Setting<> s([outline](auto &mesh) {
          distribute_rectangle({0, 0}, {1, 1}, {{12, 12}}, mesh);
          trim_mesh([outline](const auto &cell) { return outline->meets(cell); }, mesh);
        });
        ImmersedProblem problem{&source, {{0, &u}}};
        if (outline == &holed)
          {
            CHECK_THROWS(ExcBadInput, solve_immersed(s.dofs, holed, problem));
            problem.dirichlet[1] = &u;
          }
        const ImmersedResult result = solve_immersed(s.dofs, *outline, problem);
        CHECK(equals(s.dofs, result.solution, u, 1e-5) && result.warnings.empty());
        CHECK(result.boundary_error < 1e-5);

        const ImmersedResult penalized = solve_immersed(s.dofs,
                                                        *outline,
                                                        {&source, problem.dirichlet, 300, 2., 3.},
                                                        {SolverOptions::Method::direct});
        CHECK(equals(s.dofs, penalized.solution, u) && penalized.n_boundary_points == 300);
        CHECK(penalized.boundary_error + penalized.equation_residual + penalized.max_xi < 1e-6);
      }
  }
} // namespace

int
main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try
    {
      if (this_rank() == 0)
        {
          std::filesystem::remove_all("released-files");
          std::filesystem::create_directory("released-files");
        }
      MPI_Barrier(MPI_COMM_WORLD);
      std::filesystem::current_path("released-files");

      errors_and_types();
      plain_structs();
      serial_element<FE_Zienkiewicz>("FE_Zienkiewicz<2>", 9, Known(2));
      serial_element<FE_FoleyOpitz>("FE_FoleyOpitz<2>", 10, Known(3));
      serial_element<FE_CloughTocher>("FE_CloughTocher<2>", 12, Known(3));
      system_with_masks();
      parallel_element<FE_Zienkiewicz>(Known(2));
      parallel_element<FE_FoleyOpitz>(Known(3));
      parallel_element<FE_CloughTocher>(Known(3));
      meshes();
      curved_mapping();
      condensed_systems();
      solver_options_and_output();
      plates();
      fits();
      immersed_problems();
    }
  catch (const std::exception &error)
    {
      std::cerr << error.what() << '\n';
      MPI_Abort(MPI_COMM_WORLD, 1);
    }
  return n_failures == 0 ? 0 : 1;
}

// The other public headers come last, so that macrofe.h alone has to serve all of the above.
#include <macrofe/base/errors.h>
#include <macrofe/dofs/boundary_conditions.h>
#include <macrofe/dofs/constraints.h>
#include <macrofe/dofs/evaluator.h>
#include <macrofe/dofs/interpolate.h>
#include <macrofe/dofs/vector.h>
#include <macrofe/fe/fe_macro.h>
#include <macrofe/fe/mapping_macro.h>
#include <macrofe/grid/coarse_mesh.h>
#include <macrofe/grid/distribute.h>
#include <macrofe/grid/forest.h>
#include <macrofe/grid/outline.h>
#include <macrofe/io/read_mesh.h>
#include <macrofe/io/write_vtu.h>
#include <macrofe/lac/condensed_system.h>
#include <macrofe/lac/solver_options.h>
#include <macrofe/problems/fit.h>
#include <macrofe/problems/immersed.h>
#include <macrofe/problems/plate.h>
#include <macrofe/problems/poisson.h>
#include <macrofe/problems/projection.h>
#include <macrofe/problems/result.h>
#include <macrofe/spline/vertex_triangle.h>
