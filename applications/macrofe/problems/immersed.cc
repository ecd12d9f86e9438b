#include "input/outline_input.h"
#include "problems/diffusion.h"

namespace MacroFE::Program
{
  /// -div(k grad u) = source within an outline that the mesh does not follow.
  class Immersed : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters = {
        {"Immersed/Boundary file",
         "",
         Patterns::FileName(),
         "GeoJSON, WKT or ASCII DXF; or x, y rows of closed polylines, where an empty line or '>' "
         "starts the next one, and a column 'side' may name the stretch from each point to the "
         "next."},
        {"Immersed/Boundary curves",
         "",
         Patterns::Anything(),
         "X(t); Y(t) for t in [0, 1]; '@' separates curves. With neither a file nor curves: the "
         "mesh's boundary, under Map if there is one."},
        {"Immersed/Method",
         "auto",
         Patterns::Selection("auto|galerkin|least-squares"),
         "galerkin, or least-squares for the paper's. auto: the paper's if one of the four "
         "parameters below differs from its default."},
        {"Immersed/Boundary points",
         "auto",
         Patterns::Anything(),
         "The paper's M, evenly by length, on the mesh's boundary from its lowest leftmost vertex; "
         "or auto for four to a cell."},
        {"Immersed/Boundary penalty", "1", Patterns::Double(0), "The paper's lambda."},
        {"Immersed/Smoothness penalty", "1", Patterns::Double(0), "The paper's mu."},
        {"Immersed/Trim",
         "true",
         Patterns::Bool(),
         "Drop the cells that miss the domain. false is the paper's method."}};
      Diffusion::describe(about, true);
    }

    explicit Immersed(Inputs &inputs)
      : inputs(inputs)
      , parameters(inputs.parameters)
    {
      choose_method();
      outline      = read_outline(inputs, is_galerkin);
      follows_mesh = !outline;
      // The mesh stays straight.
      if (const FunctionPointer given = std::exchange(inputs.map, nullptr))
        map = [given](const Point &p) { return Point(given->value(p, 0), given->value(p, 1)); };

      if (is_galerkin)
        {
          galerkin.emplace(inputs);
          inputs.interfaces.reset();
          refuse_walls(galerkin->sides);
          return;
        }
      source               = parameters.function("Functions/Source");
      least_squares.source = source.get();
      sides                = inputs.sides({"Dirichlet"});
      refuse_walls(sides);
      for (const auto &[id, side] : sides)
        least_squares.dirichlet[id] = side.data.get();
    }

    const Outline *
    trimming(const DistributedTriangulation &triangulation) override
    {
      if (follows_mesh)
        outline = outline_of_mesh(triangulation, map);
      if (galerkin)
        galerkin->domain = &*outline;
      if (map)
        {
          background = outline_of_mesh(triangulation);
          check_box(inputs, *outline, false);
        }
      return (map || !follows_mesh) && (is_galerkin || parameters.flag("Immersed/Trim")) ?
               &*outline :
               nullptr;
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return is_galerkin ?
               solution_of(solve_poisson(mapping, dof_handler, *galerkin, options), dof_handler) :
               with_figures(solve_immersed(dof_handler, *outline, least_squares, options));
    }

    void
    read_loads() override
    {
      galerkin->read_point_sources(parameters);
    }

    Solution
    solution_of(Result result, const dealii::DoFHandler<2> &dof_handler) const override
    {
      return with_figures(immersed_misfits(dof_handler, *galerkin, result));
    }

  private:
    Solution
    with_figures(const ImmersedResult &result) const
    {
      Solution solution{result,
                        {{"boundary_error", result.boundary_error, Figure::plain},
                         {"equation_residual", result.equation_residual},
                         {"max_xi", result.max_xi},
                         {"boundary_points", static_cast<double>(result.n_boundary_points)}}};
      if (!follows_mesh || map)
        solution.domain = outline;
      solution.uses_chords = solution.domain && !is_galerkin;
      if (map)
        solution.place = [mesh = *background, map = map](const Point &p) {
          return mesh.contains(p) ? std::optional(map(p)) : std::nullopt;
        };
      solution.has_extremes = is_galerkin;
      return solution;
    }

    /// The outline of a mesh is its boundary alone.
    void
    refuse_walls(const Sides &given) const
    {
      for (const auto id : inputs.inner_ids)
        if (const auto side = given.find(id); side != given.end())
          parameters.require(
            side->second.kind == "Neumann" && side->second.expression == "0",
            "Boundary conditions/" + side->second.kind,
            text("Boundary {} lies inside the mesh, and an immersed problem has no "
                 "walls. Take the problem poisson, or name it under Free.",
                 id));
    }

    void
    choose_method()
    {
      const std::string points = "Immersed/Boundary points";
      least_squares.n_boundary_points =
        parameters.number_or_auto(points) ? parameters.count(points) : 0;
      least_squares.boundary_penalty   = parameters.number("Immersed/Boundary penalty");
      least_squares.smoothness_penalty = parameters.number("Immersed/Smoothness penalty");
      parameters.require(
        !parameters.number_or_auto(points) ||
          (least_squares.n_boundary_points >= 3 && least_squares.n_boundary_points <= 10'000'000),
        points,
        "Give auto, or at least 3 and at most ten million.");
      parameters.require(
        least_squares.boundary_penalty > 0, "Immersed/Boundary penalty", "Give a positive number.");

      // By value, since 1.0 and Auto are the defaults too.
      const std::map<std::string, bool> differs = {
        {points, least_squares.n_boundary_points != 0},
        {"Immersed/Boundary penalty", least_squares.boundary_penalty != 1},
        {"Immersed/Smoothness penalty", least_squares.smoothness_penalty != 1},
        {"Immersed/Trim", !parameters.flag("Immersed/Trim")}};
      const std::string &method = parameters.text_of("Immersed/Method");
      is_galerkin               = method != "least-squares";
      for (const auto &[path, is_changed] : differs)
        if (is_changed && method == "auto")
          is_galerkin = false;
        else if (is_changed && method == "galerkin")
          parameters.ignore(path, "by Galerkin's method");
      if (is_galerkin)
        return;

      const std::string remedy = " Or set Immersed/Method = galerkin.";
      parameters.ignore("Boundary conditions/Neumann",
                        "by the least-squares method; set Immersed/Method = galerkin");
      for (const char *path : {"Boundary conditions/Symmetry",
                               "Boundary conditions/Free",
                               "Boundary conditions/Robin"})
        parameters.require(!parameters.is_changed(path),
                           path,
                           "The least-squares method takes Dirichlet sides only." + remedy);
      for (const char *path : {"Functions/Conductivity",
                               "Functions/Point sources",
                               "Functions/Cases",
                               "Results/Accuracy"})
        parameters.require(!parameters.is_changed(path),
                           path,
                           "The least-squares method does not take it. Remove it." + remedy);
      parameters.require(!parameters.is_changed("Results/Integrals") ||
                           parameters.flag("Immersed/Trim"),
                         "Results/Integrals",
                         "They need a trimmed mesh. Set Immersed/Trim = true.");
      parameters.require(!inputs.options.estimate,
                         "Mesh/Strategy",
                         "The least-squares method has no error estimate. Take uniform." + remedy);
      parameters.require(inputs.options.method != SolverOptions::Method::multigrid,
                         "Solver/Method",
                         "The least-squares method needs the direct solver. Take auto or direct." +
                           remedy);
    }

    Inputs                  &inputs;
    Parameters              &parameters;
    FunctionPointer          source;
    Sides                    sides;
    bool                     is_galerkin = true;
    std::optional<Diffusion> galerkin;
    ImmersedProblem          least_squares;
    std::optional<Outline>   outline;

    /// Without a file or curves, the outline is the image of each mesh's own, the background.
    bool                                follows_mesh = false;
    std::function<Point(const Point &)> map;
    std::optional<Outline>              background;
  };

  MACROFE_REGISTER_PROBLEM(Immersed, "immersed");
} // namespace MacroFE::Program
