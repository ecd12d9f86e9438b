#pragma once

#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  /// A further right-hand side for a system, which keeps its own.
  class RightHandSide
  {
  public:
    explicit RightHandSide(const CoupledSystem &system)
      : system(system)
    {
      for (const System *field : system.fields)
        fields.emplace_back(field->layout.size());
    }

    /// In the reference basis.
    void
    add(const unsigned int cell, const unsigned int f, const Ordinates<double> &terms)
    {
      if (const System &field = *system.fields[f]; terms != Ordinates<double>{})
        add_condensed(fields[f], field.boundary.slots(cell), field.ordinates(cell, room), terms);
    }

    void
    add(const unsigned int cell, const CellTerms &terms)
    {
      for (unsigned int f = 0; f < fields.size(); ++f)
        add(cell, f, terms.rhs[f]);
    }

    /// Over the ranks, as a vector of all fields. Collective, and for one call.
    Unknowns
    sum()
    {
      Unknowns all(system.layout.size());
      for (unsigned int f = 0; f < fields.size(); ++f)
        {
          system.fields[f]->layout.collect_sum(fields[f]);
          system.add_to_field(all, f, 1, fields[f]);
        }
      return all;
    }

  private:
    const CoupledSystem  &system;
    std::vector<Unknowns> fields;
    Condensation          room;
  };
} // namespace MacroFE::internal
