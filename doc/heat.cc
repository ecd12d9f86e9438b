// The heat equation u_t - laplace u = F, as a problem of the program; see extending.md.
#include "problem.h"

#include <deal.II/dofs/dof_tools.h>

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
      , sides(inputs.sides({"Dirichlet"}, conditions))
      , n_steps(inputs.parameters.count("Heat/Steps"))
      , dt(inputs.parameters.number("Heat/End time") / n_steps)
    {
      inputs.parameters.require(dt > 0, "Heat/End time", "Give a positive time.");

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

      // Without conditions, so that its products keep the boundary values.
      const TrueDomain domain(mapping, dof_handler);
      CondensedSystem  mass(domain);
      mass.add_mass();

      // Backward differences of order 2, after one step of order 1. The matrix then stays.
      CondensedSystem system(domain, conditions);
      SolutionVector  older = u;
      for (unsigned int step = 0; step < n_steps; ++step)
        {
          Stopwatch  stopwatch;
          const bool has_new_matrix = step < 2;
          if (has_new_matrix)
            {
              system.clear();
              system.add_mass(step == 0 ? 1 / dt : 1.5 / dt);
              system.add_laplace();
            }
          else
            system.clear_rhs();

          SolutionVector past;
          older.sadd(step == 0 ? 0 : -0.5 / dt, step == 0 ? 1 / dt : 2 / dt, u);
          mass.vmult(past, older);
          older = u;
          system.add_rhs(past);
          if (source)
            system.add_source(*source);
          add_curved_sides(dof_handler, domain, has_new_matrix, system);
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
    /// Nitsche's terms have a part in the matrix and a part in the right-hand side.
    void
    add_curved_sides(const dealii::DoFHandler<2> &dof_handler,
                     const TrueDomain            &domain,
                     const bool                   with_matrix,
                     CondensedSystem             &system) const
    {
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned() && cell->at_boundary())
          {
            dealii::FullMatrix<double> matrix(cell->get_fe().n_dofs_per_cell());
            dealii::Vector<double>     rhs(matrix.m());
            domain.add_nitsche_terms(cell, conditions, matrix, rhs);
            if (with_matrix)
              system.add(cell, matrix, rhs);
            else
              system.add(cell, rhs);
          }
    }

    FunctionPointer    initial, source;
    BoundaryConditions conditions;
    Sides              sides;
    unsigned int       n_steps;
    double             dt;
  };

  MACROFE_REGISTER_PROBLEM(Heat, "heat");
} // namespace MacroFE::Program
