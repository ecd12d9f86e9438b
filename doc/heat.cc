// The heat equation u_t - laplace u = F, as a problem of the program; see extending.md.
#include "problem.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>

namespace MacroFE::Program
{
  class Heat : public Problem
  {
  public:
    static void
    describe(Description &about)
    {
      about.parameters = {{"Heat/Initial value", "0", Patterns::Anything(), "u at time 0."},
                          {"Heat/End time", "1", Patterns::Double(0), "The time of the results."},
                          {"Heat/Steps", "20", Patterns::Integer(1), "Of equal length."}};
      about.borrowed   = {"Mesh/Map",
                          "Functions/Source",
                          "Boundary conditions/Dirichlet",
                          "Boundary conditions/Corner angle"};
    }

    explicit Heat(Inputs &inputs)
      : initial(inputs.parameters.function("Heat/Initial value"))
      , source(inputs.parameters.function("Functions/Source"))
      , sides(inputs.sides({"Dirichlet"}))
      , n_steps(inputs.parameters.count("Heat/Steps"))
      , dt(inputs.parameters.number("Heat/End time") / n_steps)
    {
      inputs.parameters.require(dt > 0, "Heat/End time", "Give a positive time.");
      conditions.set_corner_angle(inputs.parameters.number("Boundary conditions/Corner angle"));
      for (const auto &[id, side] : sides)
        conditions.set_value(id, *side.data);
    }

    Solution
    solve(const dealii::Mapping<2>    &mapping,
          const dealii::DoFHandler<2> &dof_handler,
          const Options               &options) override
    {
      Solution        result;
      SolutionVector &u = result.solution;
      u.reinit(dof_handler.locally_owned_dofs(),
               dealii::DoFTools::extract_locally_relevant_dofs(dof_handler),
               MPI_COMM_WORLD);
      if (initial)
        interpolate(mapping, dof_handler, *initial, u);

      // Backward differences of order 2, after one step of order 1.
      const TrueDomain domain(mapping, dof_handler);
      SolutionVector   older = u;
      for (unsigned int step = 0; step < n_steps; ++step)
        {
          Stopwatch      stopwatch;
          SolutionVector past = u;
          past.sadd(step == 0 ? 1 / dt : 2 / dt, step == 0 ? 0 : -0.5 / dt, older);
          past.update_ghost_values();
          older = u;

          CondensedSystem system(domain, conditions);
          system.add_mass(step == 0 ? 1 / dt : 1.5 / dt);
          system.add_laplace();
          if (source)
            system.add_source(*source);
          add_cells(mapping, dof_handler, domain, past, system);
          result.assemble_seconds += stopwatch.lap();

          const SolverReport report = system.solve(CondensedSystem::Kind::second_order, u, options);
          result.matrix_size        = report.matrix_size;
          result.condition_number   = report.condition_number;
          result.iterations += report.iterations;
          result.solve_seconds += report.solve_seconds;
          result.warnings.insert(
            result.warnings.end(), report.warnings.begin(), report.warnings.end());
        }

      const ErrorNorms norms =
        error_norms(mapping, dof_handler, u, dealii::Functions::ZeroFunction<2>());
      result.figures = {{"l2_norm", norms.l2, Figure::plain}};
      result.fields  = {{"heat_flux", [](const SolutionPoint &p) { return p.gradient.norm(); }}};
      return result;
    }

  private:
    /// Adds (f, v) to the right-hand side, and the conditions on curved sides.
    void
    add_cells(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const TrueDomain            &domain,
              const SolutionVector        &f,
              CondensedSystem             &system) const
    {
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            dealii::FEValues<2> values(mapping,
                                       cell->get_fe(),
                                       domain.get_inside_quadrature(cell, 6),
                                       dealii::update_values | dealii::update_JxW_values);
            values.reinit(cell);
            std::vector<double> samples(values.n_quadrature_points);
            values.get_function_values(f, samples);
            dealii::FullMatrix<double> matrix(values.dofs_per_cell);
            dealii::Vector<double>     rhs(values.dofs_per_cell);
            for (const unsigned int q : values.quadrature_point_indices())
              for (const unsigned int i : values.dof_indices())
                rhs(i) += samples[q] * values.shape_value(i, q) * values.JxW(q);
            domain.add_nitsche_terms(cell, conditions, matrix, rhs);
            system.add(cell, matrix, rhs);
          }
    }

    FunctionPointer    initial, source;
    Sides              sides;
    BoundaryConditions conditions;
    unsigned int       n_steps;
    double             dt;
  };

  MACROFE_REGISTER_PROBLEM(Heat, "heat");
} // namespace MacroFE::Program
