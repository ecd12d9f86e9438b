#include "problems/plate_base.h"

#include <deal.II/fe/fe_values.h>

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
        {{"Plate/Point loads", "", words, "Entries 'x, y, force', separated by ';'."},
         {"Plate/Line loads",
          "",
          words,
          "Entries 'x0, y0, x1, y1, force a length', from one point to the other."},
         {"Plate/Patch loads",
          "",
          words,
          "Entries 'x0, y0, x1, y1, force an area', on the plate's part of that rectangle."}});
      about.borrowed.emplace_back("Functions/Source");
    }

    explicit Plate(Inputs &inputs)
      : PlateBase(inputs)
      , load(parameters.function("Functions/Source"))
      , thickness(parameters.function("Plate/Thickness"))
    {
      problem.load = load.get();
      for (const auto &row : parameters.rows("Plate/Point loads", "x, y, force"))
        problem.point_loads.emplace_back(Point(row[0], row[1]), row[2]);
      for (const auto &row : parameters.rows("Plate/Line loads", "x0, y0, x1, y1, force a length"))
        problem.line_loads.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
      for (const auto &row : parameters.rows("Plate/Patch loads", "x0, y0, x1, y1, force an area"))
        problem.patch_loads.push_back({{row[0], row[1]}, {row[2], row[3]}, row[4]});
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      Result result = solve_plate(mapping, dof_handler, problem, options);
      if (thickness)
        warn_of_large_deflection(mapping, dof_handler, result);
      return solution_of(std::move(result));
    }

  private:
    /// From about half a thickness on, the stretching of the middle surface carries load too.
    void
    warn_of_large_deflection(const dealii::Mapping<2>    &mapping,
                             const dealii::DoFHandler<2> &dof_handler,
                             Result                      &result) const
    {
      const dealii::Quadrature<2> places(
        std::vector<Point>{{0, 0}, {1, 0}, {0, 1}, {0.5, 0}, {0, 0.5}, {0.5, 0.5}});
      dealii::FEValues<2> values(mapping,
                                 dof_handler.get_fe(),
                                 places,
                                 dealii::update_values | dealii::update_quadrature_points);
      std::vector<double> w(places.size());

      // The greatest and the least deflection, each with its place.
      std::array<std::vector<double>, 2> extremes = {{{-HUGE_VAL, 0, 0}, {-HUGE_VAL, 0, 0}}};
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            values.reinit(cell);
            values.get_function_values(result.solution, w);
            for (unsigned int q = 0; q < w.size(); ++q)
              for (unsigned int k = 0; k < 2; ++k)
                if (const Point &p = values.quadrature_point(q);
                    (k == 0 ? w[q] : -w[q]) > extremes[k][0] &&
                    (problem.domain == nullptr || problem.domain->contains(p)))
                  extremes[k] = {k == 0 ? w[q] : -w[q], p[0], p[1]};
          }
      for (std::vector<double> &extreme : extremes)
        for (const std::vector<double> &other : MPI::all_gather(MPI_COMM_WORLD, extreme))
          extreme = std::max(extreme, other);

      // A settlement of the whole plate stretches nothing.
      const std::vector<double> &peak = std::max(extremes[0], extremes[1]);
      const Point                place(peak[1], peak[2]);
      if (const double ratio =
            std::min(peak[0], extremes[0][0] + extremes[1][0]) / thickness->value(place);
          ratio > 0.5 && std::isfinite(ratio))
        result.warnings.push_back(
          text("The deflection is {} thicknesses at {}, and the linear theory holds up to about "
               "half of one. Beyond, the plate stretches too, and may be much stiffer. Check the "
               "units of the loads and the modulus, or take a thicker plate.",
               ratio < 10 ? std::ceil(100 * ratio) / 100 : std::round(ratio),
               place));
    }

    FunctionPointer load, thickness;
  };

  MACROFE_REGISTER_PROBLEM(Plate, "plate");
} // namespace MacroFE::Program
