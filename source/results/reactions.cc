#include "results/reactions.h"

#include "dofs/fixed_sides.h"
#include "grid/side_manifolds.h"
#include "lac/right_hand_side.h"

#include <numeric>

namespace MacroFE::internal
{
  namespace
  {
    /// An edge of an owned cell on which constraints hold a field's value.
    struct HeldEdge : Geometry::Edge
    {
      dealii::types::boundary_id id;

      /// In the field's layout.
      std::array<unsigned int, 2> ends;
    };

    /// A wall comes from both of its cells.
    std::vector<HeldEdge>
    held_edges(const DiscreteEquation &equation, const unsigned int f)
    {
      const Geometry       &geometry = *equation.d.geometry;
      const FixedSides      sides(geometry, equation.form->conditions, f, &equation.domain);
      std::vector<HeldEdge> edges;
      const auto            add = [&](const Geometry::Edge &edge) {
        if (sides.condition(edge) == nullptr)
          return;
        const Slots slots = equation.fields.boundaries[f].slots(edge.cell);
        edges.push_back({edge, geometry.id_of(edge), {{slots[edge.side], slots[next(edge.side)]}}});
      };
      for_each_boundary_edge(geometry, add);
      for (const auto &wall : geometry.wall_ids)
        if (geometry.cells[wall.first.first].owner == geometry.rank)
          add({wall.first.first, wall.first.second});
      return edges;
    }

    /// Sums over the ranks, which each rank gets.
    void
    share_sums(const VertexLayout &layout, std::vector<double> &entries)
    {
      layout.collect_sum(entries);
      layout.update_ghosts(entries);
    }

    std::vector<double>
    edge_counts(const VertexLayout &layout, const std::vector<HeldEdge> &edges)
    {
      std::vector<double> counts(layout.size());
      for (const HeldEdge &edge : edges)
        for (const unsigned int n : edge.ends)
          ++counts[n];
      share_sums(layout, counts);
      return counts;
    }

    bool
    holds_field(const WeakForm::Place &place, const unsigned int f)
    {
      return std::any_of(place.values.begin(), place.values.end(), [f](const Expression &misfit) {
        const std::vector<Variable> all = variables_of(misfit, Variable::field);
        return std::any_of(all.begin(), all.end(), [f](const Variable &v) { return v.index == f; });
      });
    }

    /// The factor of a field's test function itself.
    Expression
    force_in(const Integrand &terms, const unsigned int f)
    {
      const auto own = terms.residual.find({Variable::test, f});
      return own != terms.residual.end() ? own->second : 0.;
    }

    class BalanceSheet
    {
    public:
      BalanceSheet(const DiscreteEquation &equation,
                   const Assembler        &assembler,
                   const Arguments        &arguments)
        : equation(equation)
        , form(*equation.form)
        , d(equation.d)
        , assembler(assembler)
        , arguments(arguments)
        , n(form.fields.size())
      {
      }

      /// @p unbalanced is minus the residual of all unknowns, without any constraint.
      Balance
      work_out(const Unknowns &unbalanced, const bool is_at_zero)
      {
        add_weak_terms(is_at_zero);
        add_held_edges(unbalanced);
        for (unsigned int f = 0; f < n; ++f)
          {
            add_domain(f);
            add_closed_sides(f);
          }
        Balance balance{{}, form.has_side_loads ? take_off_side_loads() : 0};

        std::map<Key, std::array<double, 2>> all;
        for (const auto &[key, own] : gather_all(
               std::vector<std::pair<Key, std::array<double, 2>>>(sums.begin(), sums.end()),
               d.communicator))
          all[key] = {{all[key][0] + own[0], all[key][1] + own[1]}};
        for (const auto &[key, sum] : all)
          if (const auto kind = static_cast<Reaction::Kind>(key[0]); bears(kind, key[1], key[2]))
            balance.reactions.push_back(
              {kind,
               key[2],
               kind == Reaction::Kind::side ? key[1] : 0,
               kind == Reaction::Kind::point ? form.points[key[1]].first : Point(),
               sum[0],
               sum[1]});
        return balance;
      }

    private:
      /// The kind, the id or the point's number, and the field.
      using Key = std::array<unsigned int, 3>;

      void
      add(const Reaction::Kind kind,
          const unsigned int   id,
          const unsigned int   f,
          const double         value)
      {
        std::array<double, 2> &sum = sums[{{static_cast<unsigned int>(kind), id, f}}];
        sum                        = {{sum[0] + value, sum[1] + std::abs(value)}};
      }

      /// Otherwise the terms of that place are a load. A given flux of a scalar is a flow.
      bool
      bears(const Reaction::Kind kind, const unsigned int id, const unsigned int f) const
      {
        if (kind == Reaction::Kind::domain)
          return true;
        const bool             is_side = kind == Reaction::Kind::side;
        const WeakForm::Place &place   = is_side ? form.side(id) : form.points[id].second;
        return holds_field(place, f) || force_in(place.terms, f)->has(Variable::field) ||
               (is_side && is_scalar(f));
      }

      bool
      is_scalar(const unsigned int f) const
      {
        return form.fields[f].order == 1 && !form.fields[f].is_coupled;
      }

      /// Nothing flows through a side without any term.
      void
      add_closed_sides(const unsigned int f)
      {
        if (!is_scalar(f))
          return;
        const FixedSides sides(*d.geometry, form.conditions, f);
        if (form.outline != nullptr)
          for (const auto id : form.outline->boundary_ids())
            add(Reaction::Kind::side, id, f, 0);
        else
          for_each_boundary_edge(*d.geometry, [&](const Geometry::Edge &edge) {
            if (const auto id = d.geometry->id_of(edge);
                !d.geometry->is_bank(edge) && !sides.partner_of(id))
              add(Reaction::Kind::side, id, f, 0);
          });
      }

      /// The functions of the reference basis sum to one.
      void
      add_weak_terms(const bool is_at_zero)
      {
        assembler.integrate_sites(
          arguments,
          is_at_zero,
          [&](const Assembler::Site &site, const unsigned int cell, const CellTerms &terms) {
            for (unsigned int f = 0; f < n; ++f)
              {
                double sum = -std::accumulate(terms.rhs[f].begin(), terms.rhs[f].end(), 0.);
                for (unsigned int g = 0; g < n && is_at_zero; ++g)
                  for (const Ordinates<double> &row : terms.block_or_zero(f, g))
                    sum += weighted_sum(row, (*arguments.fields)[n * cell + g]);
                if (site.point != none)
                  add(Reaction::Kind::point, site.point, f, sum);
                else if (site.id != first_bank)
                  add(Reaction::Kind::side, site.id, f, sum);
                else if (force_in(form.volume, f)->has(Variable::field))
                  add(Reaction::Kind::domain, 0, f, sum);
              }
          });
      }

      /// What the solution's own flux brings to each end of each edge. It only tells how to part
      /// the reaction of a vertex between its sides, so it may be missing where it is not finite.
      std::vector<std::array<double, 2>>
      edge_fluxes(const std::vector<HeldEdge> &edges, const unsigned int f) const
      {
        std::vector<std::array<double, 2>> parts(edges.size());
        if (edges.empty())
          return parts;
        const Tape            tape({fluxes_of(form)[f].shear()});
        const Triangle        unit = unit_triangle();
        std::vector<CellRule> rules;
        for (unsigned int e = 0; e < 3; ++e)
          rules.emplace_back(unit[e], unit[next(e)], 4);
        std::vector<CellPoints> points(3, CellPoints(d, highest_derivative(tape.outputs)));
        for (unsigned int e = 0; e < 3; ++e)
          points[e].use(rules[e]);

        std::vector<double> values;
        for (std::size_t k = 0; k < edges.size(); ++k)
          try
            {
              CellPoints &own = points[edges[k].side];
              own.move_to(edges[k].cell);
              for (std::size_t q = 0; q < own.size(); ++q)
                own.positions[q] -= 1e-7 * own.charts[q].width * own.charts[q].normal;
              own.evaluate(tape, arguments, values);
              for (std::size_t q = 0; q < own.size(); ++q)
                {
                  const double t     = line_rule(7).point(q)[0];
                  const double share = (1 - t) * (1 - t) * (1 + 2 * t);
                  parts[k][0] -= own.weights[q] * values[q] * share;
                  parts[k][1] -= own.weights[q] * values[q] * (1 - share);
                }
            }
          catch (const ExcBadInput &)
            {
              parts[k] = {};
            }
        return parts;
      }

      /// A vertex that is tied to a supported one across an interface passes its force on.
      void
      pass_along_links(Unknowns &vertices) const
      {
        equation.fields.system.for_each_link(
          vertices, [](const VertexLink &link, VertexLink::Numbers &own) {
            for (std::size_t i = 0; i < own.size(); ++i)
              for (std::size_t k = 0; k < own.size(); ++k)
                if (link.members[i].field == link.members[k].field && own[i][1] == 0 &&
                    own[k][1] > 0)
                  {
                    own[k][0] += own[i][0];
                    own[i][0] = 0;
                  }
          });
      }

      void
      add_held_edges(const Unknowns &unbalanced)
      {
        // Each vertex has its force, and the number of its edges.
        const CoupledSystem               &system = equation.fields.system;
        std::vector<std::vector<HeldEdge>> edges;
        Unknowns                           vertices(system.layout.size());
        for (unsigned int f = 0; f < n; ++f)
          {
            const VertexLayout       &layout = system.fields[f]->layout;
            const std::vector<double> counts =
              edge_counts(layout, edges.emplace_back(held_edges(equation, f)));
            for_owned(layout, [&](const unsigned int i) {
              vertices[n * i + f] =
                Triple(dot(unbalanced[n * i + f], Triple(1, 1, 1)), counts[i], 0);
            });
          }
        pass_along_links(vertices);

        for (unsigned int f = 0; f < n; ++f)
          {
            const VertexLayout &layout = system.fields[f]->layout;
            Unknowns            own    = system.field_of(vertices, f);
            layout.update_ghosts(own);
            const auto          fluxes = edge_fluxes(edges[f], f);
            std::vector<double> explained(layout.size());
            for (std::size_t k = 0; k < 2 * fluxes.size(); ++k)
              explained[edges[f][k / 2].ends[k % 2]] += fluxes[k / 2][k % 2];
            share_sums(layout, explained);
            for (std::size_t k = 0; k < 2 * fluxes.size(); ++k)
              {
                const unsigned int i = edges[f][k / 2].ends[k % 2];
                add(Reaction::Kind::side,
                    edges[f][k / 2].id,
                    f,
                    fluxes[k / 2][k % 2] + (own[i][0] - explained[i]) / own[i][1]);
              }
          }
      }

      void
      add_domain(const unsigned int f)
      {
        const Expression force = force_in(form.volume, f);
        if (!force->has(Variable::field))
          return;
        std::optional<VolumeRules> own_rules;
        const VolumeRules         &rules =
          assembler.volume_rules() ?
                    *assembler.volume_rules() :
                    own_rules.emplace(d, equation.domain, form_degree(d), std::vector{force});
        const auto parts_of = [&](const Expression &density) {
          std::vector<double> parts;
          collectively(d.communicator, [&] {
            const Tape          tape({density});
            CellPoints          points(d, highest_derivative(tape.outputs));
            std::vector<double> values;
            rules.for_each_cell(points, [&] {
              points.evaluate(tape, arguments, values);
              parts.push_back(
                std::inner_product(values.begin(), values.end(), points.weights.begin(), 0.));
            });
          });
          return parts;
        };
        std::vector<double> parts;
        try
          {
            parts = parts_of(force - without(force, Variable::field));
          }
        catch (const ExcBadInput &)
          {
            // It has no value at zero, and so no part that is a load.
            parts = parts_of(force);
          }
        for (const double part : parts)
          add(Reaction::Kind::domain, 0, f, part);
      }

      double
      take_off_side_loads()
      {
        const auto load_on = [&](const dealii::types::boundary_id id) {
          return -without(force_in(form.side(id).terms, 0), Variable::field);
        };
        std::map<dealii::types::boundary_id, Tape> tapes;
        for (const auto &side : form.sides)
          if (const Expression load = load_on(side.first); !load->is(0))
            tapes.emplace(side.first, std::vector{load});
        double total = 0;
        collectively(d.communicator, [&] {
          CellPoints          points(d, 1);
          std::vector<double> values;
          for (const SideRule &rule :
               side_rules(equation.domain, [&](const auto id) { return tapes.count(id) != 0; }))
            {
              move_to_side(points, equation.domain, rule);
              points.evaluate(tapes.at(rule.id), arguments, values);
              const double load =
                std::inner_product(values.begin(), values.end(), points.weights.begin(), 0.);
              add(Reaction::Kind::side, rule.id, 0, load);
              total += load;
            }
        });
        return MPI::sum(total, d.communicator);
      }

      const DiscreteEquation &equation;
      const WeakForm         &form;
      const Discretization   &d;
      const Assembler        &assembler;
      const Arguments        &arguments;
      const unsigned int      n;

      /// Each with the sum of its parts' sizes.
      std::map<Key, std::array<double, 2>> sums;
    };
  } // namespace

  Balance
  balance_of_system(const DiscreteEquation &equation,
                    const Assembler        &assembler,
                    const Unknowns         &x,
                    const Arguments        &arguments)
  {
    const CoupledSystem &system     = equation.fields.system;
    Unknowns             unbalanced = system.assembled_rhs();
    const Unknowns       image      = system.assembled_product(x);
    for_owned(system.layout, [&](const unsigned int i) { unbalanced[i] -= image[i]; });
    return BalanceSheet(equation, assembler, arguments).work_out(unbalanced, true);
  }

  Balance
  balance_by_quadrature(const DiscreteEquation &equation,
                        const Assembler        &assembler,
                        const Arguments        &arguments)
  {
    // A ghost penalty is missing here, but no constraint holds anything beside one.
    RightHandSide rhs(equation.fields.system);
    if (equation.domain.polygon == nullptr)
      assembler.integrate(arguments, false, [&](const unsigned int cell, const CellTerms &terms) {
        rhs.add(cell, terms);
      });
    return BalanceSheet(equation, assembler, arguments).work_out(rhs.sum(), false);
  }

  Unknowns
  support_function(const DiscreteEquation                                                &equation,
                   const std::function<double(dealii::types::boundary_id, unsigned int)> &weight)
  {
    const CoupledSystem &system = equation.fields.system;
    const std::size_t    n      = system.fields.size();
    Unknowns             result(system.layout.size());
    for (unsigned int f = 0; f < n; ++f)
      {
        const VertexLayout         &layout = system.fields[f]->layout;
        const std::vector<HeldEdge> edges  = held_edges(equation, f);
        const std::vector<double>   counts = edge_counts(layout, edges);
        std::vector<double>         sums(layout.size());
        for (const HeldEdge &edge : edges)
          for (const unsigned int i : edge.ends)
            sums[i] += weight(edge.id, f) / counts[i];
        layout.collect_sum(sums);
        for_owned(layout,
                  [&](const unsigned int i) { result[n * i + f] = sums[i] * Triple(1, 1, 1); });
      }

    // The function must not jump across an interface.
    system.for_each_link(result, [](const VertexLink &link, VertexLink::Numbers &own) {
      for (std::size_t i = 0; i < own.size(); ++i)
        for (std::size_t k = 0; k < i; ++k)
          if (link.members[i].field == link.members[k].field)
            own[i] = own[k] = std::abs(own[i][0]) > std::abs(own[k][0]) ? own[i] : own[k];
    });
    return result;
  }
} // namespace MacroFE::internal
