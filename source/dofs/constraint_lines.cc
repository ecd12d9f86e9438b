#include "dofs/constraint_lines.h"

#include <macrofe/base/errors.h>

namespace MacroFE::internal
{
  void
  add_line(dealii::AffineConstraints<double> &constraints,
           const DofIndex                     index,
           const LineEntries                 &entries,
           const double                       inhomogeneity)
  {
    if (!constraints.can_store_line(index) || constraints.is_constrained(index))
      return;
    AssertThrow(constraints.n_constraints() == 0 || !constraints.is_closed(),
                ExcBadInput("The constraints are closed. Call make_constraints() before close()."));
    constraints.add_line(index);
    constraints.add_entries(index, entries);
    constraints.set_inhomogeneity(index, inhomogeneity);
  }

  void
  PendingLine::add(const DofIndex index, const double weight, const unsigned int depth)
  {
    if (weight == 0)
      return;
    AssertThrow(
      depth < 20,
      ExcBadInput("The earlier constraints refer to each other in a circle. Remove one."));
    largest_given           = std::max(largest_given, std::abs(weight));
    const LineEntries *line = entries_of(constraints, index);
    if (line == nullptr)
      {
        weights[index] += weight;
        return;
      }
    has_met_entries = has_met_entries || !line->empty();
    value -= weight * constraints.get_inhomogeneity(index);
    for (const auto &[other, factor] : *line)
      add(other, weight * factor, depth + 1);
  }

  double
  PendingLine::impose(const DofIndex preferred)
  {
    std::pair<DofIndex, double> pivot(preferred, 0);
    for (const auto &term : weights)
      if (std::abs(term.second) > 1.001 * std::abs(pivot.second))
        pivot = term;
    if (std::abs(pivot.second) <= 1e-6 * largest_given)
      return has_met_entries ? std::abs(value) : 0;
    if (const auto own = weights.find(preferred);
        own != weights.end() && std::abs(own->second) > 1e-2 * std::abs(pivot.second))
      pivot = *own;

    LineEntries entries;
    for (const auto &[index, weight] : weights)
      if (index != pivot.first && std::abs(weight) > 1e-14 * largest_given)
        entries.emplace_back(index, -weight / pivot.second);
    add_line(constraints, pivot.first, entries, value / pivot.second);
    return 0;
  }
} // namespace MacroFE::internal
