#include "results/adjoint.h"

#include "dofs/locator.h"
#include "forms/estimator.h"
#include "lac/right_hand_side.h"

namespace MacroFE::internal
{
  namespace
  {
    /// The derivatives of functionals by the unknowns.
    class Linearizer
    {
    public:
      Linearizer(const StaticSolve &solve, const Arguments &arguments)
        : solve(solve)
        , equation(solve.equation)
        , d(equation.d)
        , arguments(arguments)
        , locator(*d.geometry, d.curved)
      {
      }

      /// Also gives the adjoint's values on the supports.
      Unknowns
      rhs_of(const Functional &functional, Unknowns &on_supports) const
      {
        const CoupledSystem &system = equation.fields.system;
        RightHandSide        rhs(system);
        for (const auto &[p, f, weight] : functional.values)
          if (const Locator::Location at = locator.locate(p); at.cell != none)
            {
              Ordinates<double> terms = reference_derivative(d.space, at.unit, 0, 0);
              for (double &term : terms)
                term *= weight;
              rhs.add(at.cell, f, terms);
            }

        std::map<std::vector<dealii::types::boundary_id>, Expression> integrands;
        for (const Goals::Integral &integral : functional.integrals)
          integrands[integral.ids] += at_rest(integral.integrand);
        Weights weights;
        for (const Reaction &own : functional.reactions)
          if (own.kind == Reaction::Kind::domain)
            integrands[{}] +=
              own.value * equation.form->volume.residual.at({Variable::test, own.field});
          else
            weights[{own.kind, own.id, own.at[0], own.at[1], own.field}] = own.value;
        for (const auto &[ids, integrand] : integrands)
          add_integral(rhs, integrand, ids);
        add_weak_reactions(rhs, weights);

        on_supports          = support_function(equation, [&](const auto id, const unsigned int f) {
          return weights[{Reaction::Kind::side, id, 0, 0, f}];
        });
        Unknowns       all   = rhs.sum();
        const Unknowns image = system.assembled_product(on_supports, true);
        for_owned(system.layout, [&](const unsigned int i) { all[i] -= image[i]; });
        return all;
      }

    private:
      using Weights = std::map<
        std::tuple<Reaction::Kind, dealii::types::boundary_id, double, double, unsigned int>,
        double>;

      void
      add_integral(RightHandSide                                 &rhs,
                   const Expression                              &integrand,
                   const std::vector<dealii::types::boundary_id> &ids) const
      {
        // A kernel takes its residual off.
        Integrand terms;
        for (const auto &[v, slope] : gradient_of(integrand, Variable::field))
          terms.residual[as_kind(Variable::test, v)] = -slope;
        const Kernel kernel(terms, false);
        CellPoints   points(d, kernel.order);
        CellTerms    own(arguments.n_fields);
        const auto   add = [&] {
          try
            {
              own.clear();
              kernel.add_to(own, points, arguments, false);
              rhs.add(points.cell, own);
            }
          catch (const ExcBadInput &)
            {
              // A root may lack a derivative here. The other cells show the way.
              return;
            }
        };
        if (ids.empty())
          return VolumeRules(d, equation.domain, 3, terms.entries()).for_each_cell(points, add);
        for (const SideRule &rule : side_rules(equation.domain, [&](const auto id) {
               return std::count(ids.begin(), ids.end(), id) != 0;
             }))
          {
            move_to_side(points, equation.domain, rule);
            add();
          }
      }

      void
      add_weak_reactions(RightHandSide &rhs, Weights &weights) const
      {
        solve.assembler().integrate_sites(
          arguments,
          true,
          [&](const Assembler::Site &site, const unsigned int cell, const CellTerms &terms) {
            const bool  is_point = site.point != none;
            const Point p        = is_point ? equation.form->points[site.point].first : Point();
            for (unsigned int g = 0; g < arguments.n_fields; ++g)
              {
                Ordinates<double> sums{};
                for (unsigned int f = 0; f < arguments.n_fields; ++f)
                  for (auto [weight, a] =
                         std::pair(weights[{is_point ? Reaction::Kind::point : Reaction::Kind::side,
                                            site.id,
                                            p[0],
                                            p[1],
                                            f}],
                                   0U);
                       a < 144 && weight != 0;
                       ++a)
                    sums[a % 12] += weight * terms.block_or_zero(f, g)[a / 12][a % 12];
                rhs.add(cell, g, sums);
              }
          });
      }

      const StaticSolve      &solve;
      const DiscreteEquation &equation;
      const Discretization   &d;
      const Arguments        &arguments;
      const Locator           locator;
    };

    /// For each owned cell, about the error of a field's values: the jumps of its third derivatives
    /// between the cell's pieces and to its neighbours, along its edges.
    std::vector<double>
    roughness_of(const System &field, Unknowns x)
    {
      const Discretization &d        = field.discretization;
      const Geometry       &geometry = *d.geometry;
      field.layout.update_ghosts(x);
      CellRule rule;
      rule.units = {{4. / 9, 1. / 9}, {4. / 9, 4. / 9}, {1. / 9, 4. / 9}};
      CellPoints points(d, 3);
      points.use(rule);

      using Thirds = std::array<double, 4>;
      std::vector<Thirds> means(geometry.cells.size());
      std::vector<double> squares(means.size());
      const auto          add_jump = [&](const unsigned int c, const Thirds &a, const Thirds &b) {
        for (unsigned int i = 0; i < 3; ++i)
          {
            const Offset e = d.corner(c, next(i)) - d.corner(c, i);
            squares[c] +=
              std::pow(((a[0] - b[0]) * e[0] + 3 * (a[1] - b[1]) * e[1]) * e[0] * e[0] +
                         (3 * (a[2] - b[2]) * e[0] + (a[3] - b[3]) * e[1]) * e[1] * e[1],
                       2);
          }
      };
      for (const unsigned int c : geometry.owned_cells)
        {
          Condensation condensation = field.boundary.ordinates(c);
          condensation.offset       = {};
          const BasisRow own = as_row(condensation.apply(gather(field.boundary.slots(c), x)));
          points.move_to(c);
          std::array<Thirds, 3> pieces;
          for (unsigned int k = 0; k < 12; ++k)
            means[c][k % 4] +=
              (pieces[k / 4][k % 4] =
                 dot(points.basis({Variable::field, 0, 3 - k % 4, k % 4}, k / 4), own).sum()) /
              3;
          for (const Thirds &piece : pieces)
            add_jump(c, piece, means[c]);
        }
      send_to_ghost_cells(
        geometry.triangulation,
        [&](const unsigned int c) {
          return CellMessage{{means[c][0], means[c][1], means[c][2], means[c][3]}};
        },
        [&](const unsigned int c, const CellMessage &message) {
          std::copy_n(message.begin(), 4, means[c].begin());
        });
      for (const unsigned int c : geometry.owned_cells)
        {
          const auto cell = geometry.iterator(c);
          for (unsigned int e = 0; e < 3; ++e)
            if (geometry.cells[c].vertices[3 + e] != none)
              add_jump(c, means[c], means[cell->neighbor(e)->active_cell_index()]);
          squares[c] = std::sqrt(squares[c]);
        }
      return squares;
    }
  } // namespace

  std::vector<std::vector<double>>
  weighted_residuals(const Result &result, const std::vector<std::vector<Functional>> &groups)
  {
    StaticSolve            &solve     = *result.kept;
    const DiscreteEquation &equation  = solve.equation;
    const CoupledSystem    &system    = equation.fields.system;
    const Discretization   &d         = equation.d;
    const CellValues        values    = cell_values(d.mapping, d.dof_handler, result.solution);
    const Arguments         arguments = equation.setting.arguments(&values);
    const FieldSquares      residuals = squared_residuals(equation.setting, arguments);

    const Linearizer      linearizer(solve, arguments);
    std::vector<Unknowns> rhs;
    std::vector<Unknowns> on_supports;
    for (const std::vector<Functional> &group : groups)
      for (const Functional &functional : group)
        rhs.push_back(linearizer.rhs_of(functional, on_supports.emplace_back()));
    std::vector<Unknowns> adjoints = solve.solve_adjoints(rhs);

    std::vector<std::vector<double>> errors(groups.size(),
                                            std::vector<double>(d.geometry->cells.size()));
    for (std::size_t g = 0, k = 0; g < groups.size(); ++g)
      for (const std::size_t end = k + groups[g].size(); k < end; ++k)
        {
          for_owned(system.layout,
                    [&](const unsigned int i) { adjoints[k][i] += on_supports[k][i]; });
          for (unsigned int f = 0; f < residuals.size(); ++f)
            {
              const unsigned int        order = equation.form->fields[f].order;
              const std::vector<double> roughness =
                roughness_of(*system.fields[f], system.field_of(adjoints[k], f));
              for (const unsigned int c : d.geometry->owned_cells)
                errors[g][c] +=
                  std::sqrt(residuals[f][c] *
                            std::pow(d.area_element(c, {1. / 3, 1. / 3}), 1. - order)) *
                  roughness[c] / estimate_excess(order);
            }
        }
    return errors;
  }
} // namespace MacroFE::internal
