#include "problem.h"

namespace MacroFE::Program
{
  /// -laplace u = source within an outline that the mesh does not follow.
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
         "x, y rows of closed polylines; an empty line starts the next one."},
        {"Immersed/Boundary curves",
         "",
         Patterns::Anything(),
         "X(t); Y(t) for t in [0, 1]; '@' separates curves. With neither a file nor curves: the "
         "mesh's boundary, under Map if there is one."},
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
      about.borrowed = {"Mesh/Map", "Functions/Source", "Boundary conditions/Dirichlet"};
      about.methods  = {"auto", "direct"};
    }

    explicit Immersed(Inputs &inputs)
      : inputs(inputs)
      , parameters(inputs.parameters)
      , source(parameters.function("Functions/Source"))
    {
      // The mesh stays straight.
      const FunctionPointer given = std::exchange(inputs.map, nullptr);
      read_outline();
      if (outline)
        {
          parameters.ignore("Mesh/Map", "with a boundary file or curves");
          cover_outline();
        }
      else if (given)
        map = [given](const Point &p) { return Point(given->value(p, 0), given->value(p, 1)); };
      follows_mesh = !outline;
      sides        = outline ?
                       read_boundary_entries(parameters, {"Dirichlet"}, outline->boundary_ids(), {}) :
                       inputs.sides({"Dirichlet"});

      const std::string points   = "Immersed/Boundary points";
      problem.n_boundary_points  = parameters.number_or_auto(points) ? parameters.count(points) : 0;
      problem.boundary_penalty   = parameters.number("Immersed/Boundary penalty");
      problem.smoothness_penalty = parameters.number("Immersed/Smoothness penalty");
      parameters.require(!parameters.number_or_auto(points) || problem.n_boundary_points >= 3,
                         points,
                         "Give auto, or at least 3.");
      parameters.require(
        problem.boundary_penalty > 0, "Immersed/Boundary penalty", "Give a positive number.");
      problem.source = source.get();
      for (const auto &[id, side] : sides)
        problem.dirichlet[id] = side.data.get();
    }

    void
    cut_mesh(DistributedTriangulation &triangulation) override
    {
      if (follows_mesh)
        outline = outline_of_mesh(triangulation, map);
      if (follows_mesh && !map)
        return;
      if (map)
        background = outline_of_mesh(triangulation);
      check_outline_meets_mesh();
      if (parameters.flag("Immersed/Trim"))
        trim_mesh([this](const auto &cell) { return outline->meets(cell); }, triangulation);
    }

    Solution
    solve(const dealii::Mapping<2> &,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      const ImmersedResult result = solve_immersed(dof_handler, *outline, problem, options);
      Solution             solution{result,
                        {{"boundary_error", result.boundary_error, Figure::plain},
                                     {"equation_residual", result.equation_residual},
                                     {"max_xi", result.max_xi},
                                     {"boundary_points", static_cast<double>(result.n_boundary_points)}}};
      if (!follows_mesh || map)
        solution.domain = outline;
      if (map)
        solution.place = [mesh = *background, map = map](const Point &p) {
          return mesh.contains(p) ? std::optional(map(p)) : std::nullopt;
        };
      return solution;
    }

  private:
    void
    read_outline()
    {
      const std::string curves_path = "Immersed/Boundary curves";
      const std::string file_path   = "Immersed/Boundary file";
      parameters.require(!parameters.is_changed(curves_path) || !parameters.is_changed(file_path),
                         curves_path,
                         "There is a Boundary file too. Give one of the two.");
      std::vector<std::function<Point(double)>> curves;
      for (const std::string &curve : parts_of(parameters.text_of(curves_path), '@'))
        curves.emplace_back([f = parameters.parse(curves_path, curve, 2, "t,_t")](const double t) {
          return Point(f->value({t, 0}, 0), f->value({t, 0}, 1));
        });
      if (!curves.empty())
        outline.emplace(curves);

      if (parameters.is_changed(file_path))
        collectively(MPI_COMM_WORLD, [&] {
          const DataTable table = inputs.table(file_path, {"1", "2"}, MPI_COMM_SELF);
          std::vector<std::vector<Point>> loops(1);
          const std::vector<Point>        points = points_of(table);
          for (std::size_t row = 0; row < points.size(); ++row)
            {
              if (std::binary_search(table.block_starts.begin(), table.block_starts.end(), row))
                loops.emplace_back();
              loops.back().push_back(points[row]);
            }
          try
            {
              outline.emplace(loops);
            }
          catch (const ExcBadInput &error)
            {
              AssertThrow(false,
                          ExcBadInput(parameters.text_of(file_path) + ": " + error.message()));
            }
        });
    }

    /// Chooses what the user has left open of the mesh.
    void
    cover_outline()
    {
      if (inputs.may_choose_box())
        {
          const auto [lower, upper]        = outline->bounding_box().get_boundary_points();
          inputs.box.get_boundary_points() = {lower - 0.05 * (upper - lower),
                                              upper + 0.05 * (upper - lower)};
          const double aspect              = inputs.box.side_length(0) / inputs.box.side_length(1);
          if (inputs.may_choose_subdivisions())
            inputs.choose_subdivisions(std::round(16 * std::min(std::max(aspect, 1 / aspect), 1e3)),
                                       aspect);
        }
      check_outline_meets_mesh();
    }

    void
    check_outline_meets_mesh() const
    {
      const dealii::BoundingBox<2> box = outline->bounding_box();
      for (unsigned int d = 0; d < 2; ++d)
        parameters.require(box.lower_bound(d) <= inputs.box.upper_bound(d) &&
                             inputs.box.lower_bound(d) <= box.upper_bound(d),
                           inputs.mesh ? "Mesh/File" : "Mesh/Rectangle",
                           text("The boundary round {} lies outside the mesh. Give a mesh or a "
                                "rectangle that covers the domain.",
                                box.center()));
    }

    Inputs                &inputs;
    Parameters            &parameters;
    FunctionPointer        source;
    Sides                  sides;
    ImmersedProblem        problem;
    std::optional<Outline> outline;

    /// Without a file or curves, the outline is the image of each mesh's own, the background.
    bool                                follows_mesh = false;
    std::function<Point(const Point &)> map;
    std::optional<Outline>              background;
  };

  MACROFE_REGISTER_PROBLEM(Immersed, "immersed");
} // namespace MacroFE::Program
