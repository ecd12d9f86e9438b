#include <macrofe/dofs/constraints.h>
#include <macrofe/dofs/fixed_sides.h>
#include <macrofe/grid/pieces.h>
#include <macrofe/problems/common.h>
#include <macrofe/problems/estimators.h>
#include <macrofe/problems/poisson.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace MacroFE
{
  namespace
  {
    using internal::Discretization;

    /// Calls back with the Neumann and Nitsche terms of the owned cells that have any.
    void
    integrate_boundary_terms(const Discretization         &d,
                             const PoissonProblem         &problem,
                             const internal::CellCallback &callback)
    {
      const unsigned int         n = d.fe.n_dofs_per_cell();
      dealii::FullMatrix<double> matrix(n, n);
      dealii::Vector<double>     rhs(n);
      dealii::FEFaceValues<2>    values(d.mapping,
                                     d.fe,
                                     dealii::QGauss<1>(5),
                                     dealii::update_values | dealii::update_quadrature_points |
                                       dealii::update_JxW_values);
      std::set<unsigned int>     cells;
      for_each_boundary_edge(*d.geometry, [&](const auto &edge) { cells.insert(edge.cell); });

      for (const unsigned int c : cells)
        {
          const auto cell = d.iterator(c);
          matrix          = 0;
          rhs             = 0;
          bool has_terms  = add_nitsche_terms(d.mapping, cell, problem.dirichlet, matrix, rhs);
          for (unsigned int e = 0; e < 3; ++e)
            if (const auto data = problem.neumann.find(cell->face(e)->boundary_id());
                data != problem.neumann.end())
              {
                const internal::Sampler flux(*data->second, "Neumann data");
                values.reinit(cell, e);
                for (const unsigned int q : values.quadrature_point_indices())
                  {
                    const double weight = flux.value(values.quadrature_point(q)) * values.JxW(q);
                    for (unsigned int i = 0; i < n; ++i)
                      rhs(i) += weight * values.shape_value(i, q);
                  }
                has_terms = true;
              }
          if (has_terms)
            callback(c, matrix, rhs);
        }
    }

    /// The pieces of the mesh without a Dirichlet side. On each, one value is pinned, the source
    /// is made compatible, and the solution's mean is taken off afterwards.
    class FloatingPieces
    {
    public:
      explicit FloatingPieces(internal::BoundaryConstraints &boundary)
        : d(boundary.discretization)
        , pieces(*d.geometry)
        , n_fixed(pieces.count)
      {
        for (const auto &entry : boundary.vertices)
          n_fixed[pieces.of_vertex[entry.first]] = 1;
        internal::sum_over_ranks(n_fixed, d.communicator);
        if (!exist())
          return;

        // Pin each piece at its first vertex, which its owner tells the others.
        std::vector<std::uint64_t> first(pieces.count, std::numeric_limits<std::uint64_t>::max());
        for (unsigned int n = d.layout.n_owned; n-- > 0;)
          first[pieces.of_vertex[n]] = d.layout.global(n);
        internal::min_over_ranks(first, d.communicator);
        for (unsigned int n = 0; n < d.layout.size(); ++n)
          if (const unsigned int p = pieces.of_vertex[n];
              n_fixed[p] == 0 && first[p] == d.layout.global(n))
            boundary.pin(n);
      }

      /// The constant to take off the source on each cell; empty if no piece floats.
      std::vector<double>
      source_shifts(const PoissonProblem &problem, std::vector<std::string> &warnings) const
      {
        if (!exist())
          return {};
        // The shape functions of the vertices sum to one, together with S2's central one.
        const unsigned int  n_summed = d.space == internal::Space::foley_opitz ? 10 : 9;
        std::vector<double> total(pieces.count);
        std::vector<double> size(pieces.count);
        const auto          add = [&](const unsigned int c, const auto &, const auto &rhs) {
          const double integral = std::accumulate(rhs.begin(), rhs.begin() + n_summed, 0.);
          total[piece_of(c)] += integral;
          size[piece_of(c)] += std::abs(integral);
        };
        internal::collectively(d.communicator, [&] {
          integrate_with_fe_values(d, {0, 0}, internal::Load(problem.source), add);
          integrate_boundary_terms(d, problem, add);
        });
        internal::sum_over_ranks(total, d.communicator);
        internal::sum_over_ranks(size, d.communicator);

        const std::vector<double> area = integrals([](unsigned int, const auto &) { return 1.; });
        for (unsigned int p = 0; p < pieces.count; ++p)
          if (n_fixed[p] == 0 && std::abs(total[p]) > 1e-4 * size[p])
            warnings.push_back(
              internal::text("The pure Neumann data are incompatible: the source and the flux "
                             "integrate to ",
                             total[p],
                             ", not 0. The constant ",
                             total[p] / area[p],
                             " was taken off the source."));

        std::vector<double> shifts(d.geometry->cells.size());
        for (const unsigned int c : d.geometry->owned_cells)
          if (const unsigned int p = piece_of(c); n_fixed[p] == 0)
            shifts[c] = total[p] / area[p];
        return shifts;
      }

      void
      subtract_means(const internal::BoundaryConstraints &boundary, internal::Unknowns &x) const
      {
        if (!exist())
          return;
        d.layout.update_ghosts(x);
        const auto area = integrals([](unsigned int, const auto &) { return 1.; });
        const auto sum  = integrals([&](const unsigned int c, const internal::Point &unit) {
          const auto ordinates = boundary.ordinates(c).apply(gather(d.geometry->slots(c), x));
          return internal::CellSpline<double>(d.space, ordinates).value(unit);
        });
        for (unsigned int n = 0; n < d.layout.n_owned; ++n)
          if (const unsigned int p = pieces.of_vertex[n]; n_fixed[p] == 0)
            x[n] -= sum[p] / area[p] * internal::Triple(1, 1, 1);
      }

    private:
      bool
      exist() const
      {
        return std::count(n_fixed.begin(), n_fixed.end(), 0.) > 0;
      }

      unsigned int
      piece_of(const unsigned int cell) const
      {
        return pieces.of_vertex[d.geometry->slots(cell)[0]];
      }

      template <typename Integrand>
      std::vector<double>
      integrals(const Integrand &integrand) const
      {
        const dealii::Quadrature<2> rule = d.fe.quadrature(d.curved != nullptr ? 7 : 3);
        std::vector<double>         sums(pieces.count);
        for (const unsigned int c : d.geometry->owned_cells)
          for (unsigned int q = 0; q < rule.size(); ++q)
            sums[piece_of(c)] +=
              rule.weight(q) * d.area_element(c, rule.point(q)) * integrand(c, rule.point(q));
        internal::sum_over_ranks(sums, d.communicator);
        return sums;
      }

      const Discretization &d;
      internal::Pieces      pieces;
      std::vector<double>   n_fixed;
    };

    /// The way of deal.II's step-40.
    internal::Unknowns
    solve_with_amg(const internal::BoundaryConstraints &boundary,
                   const PoissonProblem                &problem,
                   const internal::Load                &load,
                   const Options                       &options,
                   Result                              &result)
    {
      using namespace dealii;
      const Discretization        &d = boundary.discretization;
      MacroFE::internal::Stopwatch stopwatch;

      const IndexSet           &owned    = d.dof_handler.locally_owned_dofs();
      const IndexSet            relevant = DoFTools::extract_locally_relevant_dofs(d.dof_handler);
      AffineConstraints<double> constraints;
      MacroFE::internal::compat::reinit(constraints, owned, relevant);
      add_lines(boundary, constraints);
      constraints.close();

      TrilinosWrappers::SparseMatrix matrix;
      {
        DynamicSparsityPattern pattern(relevant);
        DoFTools::make_sparsity_pattern(d.dof_handler, pattern, constraints, false);
        SparsityTools::distribute_sparsity_pattern(pattern, owned, d.communicator, relevant);
        matrix.reinit(owned, owned, pattern, d.communicator);
      }
      TrilinosWrappers::MPI::Vector rhs(owned, d.communicator);
      TrilinosWrappers::MPI::Vector x(owned, d.communicator);
      result.setup_seconds += stopwatch.lap();

      std::vector<types::global_dof_index> indices(d.fe.n_dofs_per_cell());
      const auto add = [&](const unsigned int c, const auto &cell_matrix, const auto &cell_rhs) {
        d.iterator(c)->get_dof_indices(indices);
        constraints.distribute_local_to_global(cell_matrix, cell_rhs, indices, matrix, rhs);
      };
      MacroFE::internal::collectively(d.communicator, [&] {
        integrate_with_fe_values(d, {}, load, add);
        integrate_boundary_terms(d, problem, add);
      });
      matrix.compress(VectorOperation::add);
      rhs.compress(VectorOperation::add);
      result.assemble_seconds = stopwatch.lap();

      if (options.first_guess != nullptr)
        {
          for (const auto index : owned)
            x(index) = constraints.is_constrained(index) ? 0 : (*options.first_guess)(index);
          x.compress(VectorOperation::insert);
        }
      TrilinosWrappers::PreconditionAMG                 amg;
      TrilinosWrappers::PreconditionAMG::AdditionalData settings;
      settings.smoother_sweeps = 3;
      // With the weak couplings to far vertices counted, the iterations would double.
      settings.aggregation_threshold = 0.05;
      amg.initialize(matrix, settings);
      const double  rhs_norm = rhs.l2_norm();
      SolverControl control(options.max_iterations, options.tolerance * rhs_norm, false, false);
      try
        {
          SolverCG<TrilinosWrappers::MPI::Vector>(control).solve(matrix, x, rhs, amg);
        }
      catch (const SolverControl::NoConvergence &failure)
        {
          MacroFE::internal::check_convergence(
            false, failure.last_step, failure.last_residual / rhs_norm);
        }
      constraints.distribute(x);

      SolutionVector solution(owned, d.communicator);
      std::copy(x.begin(), x.end(), solution.begin());
      result.iterations    = control.last_step();
      result.matrix_size   = boundary.n_free();
      result.solve_seconds = stopwatch.lap();
      return vertex_unknowns(d, solution);
    }

    internal::Unknowns
    solve_condensed(const internal::BoundaryConstraints &boundary,
                    const PoissonProblem                &problem,
                    const internal::Load                &load,
                    const Options                       &options,
                    Result                              &result)
    {
      const Discretization &d = boundary.discretization;
      internal::Stopwatch   stopwatch;
      internal::System      system(boundary);
      result.setup_seconds += stopwatch.lap();

      system.add({}, load);
      internal::collectively(d.communicator, [&] {
        integrate_boundary_terms(d, problem, [&](const auto &...cell) { system.add(cell...); });
      });
      result.assemble_seconds = stopwatch.lap();
      return solve_for(result, system, 1, options);
    }

    void
    check_neumann_ids(const Discretization &d, const PoissonProblem &problem)
    {
      std::vector<dealii::types::boundary_id> ids;
      for (const auto &[id, data] : problem.neumann)
        {
          AssertThrow(data != nullptr, ExcBadInput("A Neumann condition lacks its function."));
          ids.push_back(id);
        }
      check_boundary_ids(*d.geometry, ids);
      for (const internal::Condition &condition : internal::conditions_of(problem.dirichlet))
        AssertThrow(!condition.clamped && problem.neumann.count(condition.id) == 0,
                    ExcBadInput(internal::text("Boundary ",
                                               condition.id,
                                               " has both a value and a normal derivative. In "
                                               "Poisson's problem give it one of the two.")));
    }
  } // namespace

  Result
  solve_poisson(const dealii::Mapping<2>    &mapping,
                const dealii::DoFHandler<2> &dof_handler,
                const PoissonProblem        &problem,
                const Options               &options)
  {
    internal::check_options(options, true);
    internal::Stopwatch  stopwatch;
    Result               result;
    const Discretization d(mapping, dof_handler);
    check_neumann_ids(d, problem);
    internal::BoundaryConstraints boundary(d, problem.dirichlet);
    const FloatingPieces          floating(boundary);
    internal::Load                load(problem.source);
    load.shifts          = floating.source_shifts(problem, result.warnings);
    result.setup_seconds = stopwatch.lap();

    const bool plain = options.method == SolverOptions::Method::amg;
    auto x = (plain ? solve_with_amg : solve_condensed)(boundary, problem, load, options, result);
    if (plain && options.condition_number)
      {
        Options condensed = options;
        condensed.method  = SolverOptions::Method::automatic;
        Result other;
        solve_condensed(boundary, problem, load, condensed, other);
        result.condition_number = other.condition_number;
      }
    floating.subtract_means(boundary, x);
    store_solution(result, boundary, x);

    if (options.estimate)
      internal::set_estimate(
        result, poisson_indicators(d, problem, result.solution), d.communicator);
    return result;
  }
} // namespace MacroFE
