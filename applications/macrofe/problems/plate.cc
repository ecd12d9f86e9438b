#include "input/formulas.h"
#include "problems/plate_base.h"

namespace MacroFE::Program
{
  /// The Kirchhoff plate under its loads, on the mesh or within an outline.
  class Plate : public PlateBase
  {
  public:
    static void
    describe(Description &about)
    {
      PlateBase::describe(about, true);
      const Patterns::Anything words;
      about.parameters.insert(
        about.parameters.end(),
        {{"Plate/Point loads",
          "",
          words,
          "Entries 'x, y, force', or 'name: force' on physical points; separated by ';'."},
         {"Plate/Line loads",
          "",
          words,
          "Entries 'x0, y0, x1, y1, force a length', from one point to the other; or 'where: "
          "expression' on sides and walls."},
         {"Plate/Patch loads",
          "",
          words,
          "Entries 'x0, y0, x1, y1, force an area', on the plate's part of that rectangle."},
         {"Plate/Section cuts",
          "",
          words,
          "Entries 'name: x0, y0, x1, y1'. The totals across each line are the results "
          "moment(name) and shear(name)."}});
      about.borrowed.insert(about.borrowed.end(), {"Functions/Source", "Functions/Cases"});
    }

    explicit Plate(Inputs &inputs)
      : PlateBase(inputs)
      , load(parameters.function("Functions/Source"))
      , thickness(parameters.function("Plate/Thickness"))
    {
      problem.load = load.get();
      Plate::read_loads();
      for (const DerivedField &field : plate_moments(1, 0))
        inputs.own_fields.insert(field.name);
      inputs.own_fields.insert({"shear_x",
                                "shear_y",
                                "moment_1",
                                "moment_2",
                                "design_bottom_x",
                                "design_bottom_y",
                                "design_top_x",
                                "design_top_y"});

      const std::string path = "Plate/Section cuts";
      for (const std::string &entry : entries_of(parameters, path))
        {
          const auto [name, rest] =
            named_entry(entry).value_or(std::pair(std::to_string(cuts.size() + 1), entry));
          const std::vector<double> row = parameters.row(path, rest, "x0, y0, x1, y1");
          parameters.require(
            std::none_of(cuts.begin(),
                         cuts.end(),
                         [own = unquoted(name)](const Cut &cut) { return cut.name == own; }),
            path,
            "Two cuts are called " + in_quotes(name) + ". Rename one.");
          cuts.push_back({unquoted(name), {row[0], row[1]}, {row[2], row[3]}});
        }
    }

    void
    read_loads() override
    {
      problem.point_loads = numbers_at_points("Plate/Point loads", "force");
      problem.line_loads.clear();
      problem.patch_loads.clear();
      for (const std::string &entry : entries_of(parameters, "Plate/Line loads"))
        if (!named_entry(entry))
          {
            const auto row =
              parameters.row("Plate/Line loads", entry, "x0, y0, x1, y1, force a length");
            problem.line_loads.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
          }
      for (const auto &row : parameters.rows("Plate/Patch loads", "x0, y0, x1, y1, force an area"))
        problem.patch_loads.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      return solution_of(solve_plate(mapping, dof_handler, problem, options), dof_handler);
    }

    std::vector<Number>
    numbers_of(const TrueDomain &domain,
               Goals             goals,
               Solution         &solution,
               const SolutionVector * /*rate*/) const override
    {
      const PlateForces forces(domain, problem, solution.solution);
      solution.fields      = forces.fields();
      solution.probe_table = "moments";
      solution.tabulated   = plate_moments(problem);
      goals.fields.insert(goals.fields.begin(), solution.fields.begin(), solution.fields.end());

      std::vector<Number> numbers = find_numbers(domain, solution, goals);
      if (const auto extremes =
            numbers.begin() + static_cast<std::ptrdiff_t>(goals.integrals.size());
          thickness)
        warn_of_large_deflection(extremes[0], extremes[1], solution);
      for (const Cut &cut : cuts)
        parameters.within("Plate/Section cuts", [&] {
          const auto [moment, shear] = forces.across(cut.from, cut.to);
          numbers.insert(
            numbers.end(),
            {{"moment(" + cut.name + ')', moment}, {"shear(" + cut.name + ')', shear}});
        });
      for (const Cut &cut : cuts)
        for (const SingularPoint &point : solution.singular_points)
          if (point.at.distance(cut.from) + point.at.distance(cut.to) <
                (1 + 1e-8) * cut.from.distance(cut.to) &&
              is_force_at(point.at))
            solution.warnings.push_back(
              text("The section cut {} runs through the point force or support at {}, where its "
                   "shear force jumps. Move it to one side, as to a column's face.",
                   in_quotes(cut.name),
                   point.at));
      return numbers;
    }

  private:
    struct Cut
    {
      std::string name;
      Point       from, to;
    };

    bool
    is_force_at(const Point &p) const
    {
      const auto is_here = [&p](const auto &entry) { return entry.first == p; };
      return std::count(problem.point_supports.begin(), problem.point_supports.end(), p) > 0 ||
             std::any_of(problem.point_loads.begin(), problem.point_loads.end(), is_here) ||
             std::any_of(problem.point_springs.begin(), problem.point_springs.end(), is_here);
    }

    /// From about half a thickness on, the stretching of the middle surface carries load too.
    void
    warn_of_large_deflection(const Number &greatest, const Number &least, Result &result) const
    {
      // A settlement of the whole plate stretches nothing.
      const Number &peak = greatest.value > -least.value ? greatest : least;
      if (const double ratio = std::min(std::abs(peak.value), greatest.value - least.value) /
                               thickness->value(*peak.at);
          ratio > 0.5 && std::isfinite(ratio))
        result.warnings.push_back(
          text("The deflection is {} thicknesses at {}, and the linear theory holds up to about "
               "half of one. Beyond, the plate stretches too, and may be much stiffer. Check the "
               "units of the loads and the modulus, or take a thicker plate.",
               ratio < 10 ? std::ceil(100 * ratio) / 100 : std::round(ratio),
               *peak.at));
    }

    FunctionPointer  load, thickness;
    std::vector<Cut> cuts;
  };

  MACROFE_REGISTER_PROBLEM(Plate, "plate");
} // namespace MacroFE::Program
