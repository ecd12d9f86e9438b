#include "lac/dof_map.h"

#include "base/warnings.h"

namespace MacroFE::internal
{
  DofMap::DofMap(const BoundaryConstraints &boundary)
    : boundary(boundary)
  {
    const Discretization   &d     = boundary.discretization;
    const dealii::IndexSet &owned = d.dof_handler.locally_owned_dofs();
    const auto              first = owned.n_elements() > 0 ? owned.nth_index_in_set(0) : 0;
    const auto              term  = [](const Triple &w, const unsigned int n) {
      return Term{{{w[0], w[1], w[2]}}, n};
    };

    std::vector<bool>                          is_done(owned.n_elements());
    std::vector<std::pair<unsigned int, Term>> terms;
    terms.reserve(3 * is_done.size());
    free_entries.reserve(std::size_t{3} * boundary.layout.n_owned);
    for (const unsigned int c : d.geometry->owned_cells)
      {
        const auto         dofs     = d.dofs(c);
        const Slots        slots    = boundary.slots(c);
        const Condensation unknowns = boundary.unknowns(c);
        for (unsigned int i = 0; i < n_ordinates(d.space); ++i)
          {
            if (dofs[i] < first || dofs[i] - first >= is_done.size() || is_done[dofs[i] - first])
              continue;
            const unsigned int entry = dofs[i] - first;
            is_done[entry]           = true;
            for (unsigned int slot = 0; slot < 6 && i >= 9; ++slot)
              if (const Triple &w = unknowns.tied[i - 9][slot]; dot(w, w) > 0)
                terms.emplace_back(entry, term(w, slots[slot]));
            if (i >= 9 && d.geometry->cells[c].vertices[i - 6] != none)
              tied_entries.push_back(entry);
            if (i >= 9)
              continue;

            const unsigned int n = slots[i / 3];
            terms.emplace_back(entry, term(unknowns.vertex[i / 3][i % 3], n));
            const auto   fixed = boundary.vertices.find(n);
            const Triple function =
              (fixed != boundary.vertices.end() ? fixed->second.free_functions() :
                                                  identity_block())[i % 3];
            if (n == d.geometry->slots(c)[i / 3] && dot(function, function) > 0)
              free_entries.push_back({term(function, n), entry});
          }
        for (auto [edge, end] = boundary.edges.equal_range(c); edge != end; ++edge)
          if (const auto fixed = boundary.vertices.find(d.geometry->slots(c)[edge->second.side]);
              fixed != boundary.vertices.end())
            for (unsigned int r = 0; r < 3; ++r)
              if (const Triple function = fixed->second.free_functions()[r];
                  (fixed->second.is_copy || dot(function, function) == 0) &&
                  owned.is_element(dofs[3 * edge->second.side + r]))
                slope_entries.push_back(dofs[3 * edge->second.side + r] - first);
        for (auto [edge, end] = boundary.edges.equal_range(c); edge != end; ++edge)
          if (const auto &rule = edge->second;
              owned.is_element(dofs[9 + rule.side]) &&
              (rule.is_clamped || (rule.seam != nullptr && rule.seam->is_first())))
            (rule.is_clamped ? clamped_edges : free_edges)
              .push_back({static_cast<unsigned int>(dofs[9 + rule.side] - first), c, rule.side});
      }
    rows = {is_done.size(), [&terms](const auto &add) {
              for (const auto &[entry, item] : terms)
                add(entry, item);
            }};
  }

  const BoundaryConstraints::EdgeRule &
  DofMap::rule_of(const EdgeEntry &edge) const
  {
    const auto [begin, end] = boundary.edges.equal_range(edge.cell);
    return std::find_if(begin, end, [&](const auto &rule) { return rule.second.side == edge.side; })
      ->second;
  }

  void
  DofMap::expand(Unknowns &x, SolutionVector &vector, const bool with_data) const
  {
    boundary.layout.update_ghosts(x);
    double *entries = vector.begin();
    for (std::size_t k = 0; k < rows.size(); ++k)
      {
        double sum = 0;
        for (const auto &[w, n] : rows[k])
          sum += w[0] * x[n][0] + w[1] * x[n][1] + w[2] * x[n][2];
        entries[k] += sum;
      }
    for (std::size_t k = 0; k < clamped_edges.size() && with_data; ++k)
      entries[clamped_edges[k].entry] = rule_of(clamped_edges[k]).value;
  }

  Unknowns
  DofMap::condense(const SolutionVector &vector) const
  {
    Unknowns      y(boundary.layout.size());
    const double *entries = vector.begin();
    for (std::size_t k = 0; k < rows.size(); ++k)
      for (std::size_t t = rows.start[k]; t < rows.start[k + 1] && entries[k] != 0; ++t)
        y[rows.items[t].vertex] += entries[k] * rows.items[t].triple();
    return y;
  }

  void
  DofMap::warn_of_other_ties(const SolutionVector &vector) const
  {
    const auto n_set = [&vector](const std::vector<unsigned int> &entries) {
      return static_cast<double>(
        std::count_if(entries.begin(), entries.end(), [&](const unsigned int k) {
          return vector.local_element(k) != 0;
        }));
    };
    std::vector<double> counts = {
      n_set(tied_entries), n_set(slope_entries), static_cast<double>(slope_entries.size())};
    sum_over_ranks(counts, boundary.layout.communicator);
    if (counts[0] == 0 && 2 * counts[1] > counts[2])
      warn_once(
        "This right-hand side was condensed without the system's clamped, mirror or periodic "
        "sides, which makes it wrong beside them. Give those conditions to the system whose "
        "vmult() made it; with clamped data that are not zero, add cell vectors instead.");
  }

  Unknowns
  DofMap::read_free(const SolutionVector &vector, const bool with_data) const
  {
    const VertexLayout &layout = boundary.layout;
    Unknowns            x(layout.size());
    for (const FreeEntry &free : free_entries)
      x[free.function.vertex] += vector.local_element(free.entry) * free.function.triple();
    layout.collect_sum(x);
    for (const auto &[n, constraint] : boundary.vertices)
      if (with_data && n < layout.n_owned)
        x[n] +=
          constraint.particular - combine_rows(constraint.free_functions(), constraint.particular);
    if (boundary.seams.edges.empty())
      return x;

    // The row of a periodic edge has one term on a copy, which is still zero.
    layout.update_ghosts(x);
    Unknowns stored(layout.size());
    for (const EdgeEntry &edge : free_edges)
      {
        const BoundaryConstraints::EdgeRule &rule   = rule_of(edge);
        double                               excess = vector.local_element(edge.entry);
        for (const Term &term : rows[edge.entry])
          excess -= dot(term.triple(), x[term.vertex]);
        stored[rule.store][rule.seam->entry] = excess / rule.on_store.sum();
      }
    layout.collect_sum(stored);
    for (unsigned int n = 0; n < layout.n_owned; ++n)
      x[n] += stored[n];
    return x;
  }

  void
  DofMap::write_free(Unknowns y, SolutionVector &vector) const
  {
    const VertexLayout &layout = boundary.layout;
    layout.update_ghosts(y);
    if (!boundary.seams.edges.empty())
      {
        Unknowns taken(layout.size());
        for (const EdgeEntry &edge : free_edges)
          {
            const BoundaryConstraints::EdgeRule &rule  = rule_of(edge);
            const double                         entry = vector.local_element(edge.entry) =
              y[rule.store][rule.seam->entry] / rule.on_store.sum();
            for (const Term &term : rows[edge.entry])
              taken[term.vertex] += entry * term.triple();
          }
        layout.collect_sum(taken);
        for (unsigned int n = 0; n < layout.n_owned; ++n)
          y[n] -= taken[n];
        layout.update_ghosts(y);
      }
    for (const FreeEntry &free : free_entries)
      vector.local_element(free.entry) = dot(free.function.triple(), y[free.function.vertex]);
  }
} // namespace MacroFE::internal
