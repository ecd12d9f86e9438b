#pragma once

#include <deal.II/lac/affine_constraints.h>

#include <map>

// Reading and writing the lines of an AffineConstraints object that may have some already.
namespace MacroFE::internal
{
  using DofIndex    = dealii::types::global_dof_index;
  using LineEntries = std::vector<std::pair<DofIndex, double>>;

  /// Null if there is no such line. deal.II asserts that it could hold one.
  inline const LineEntries *
  entries_of(const dealii::AffineConstraints<double> &constraints, const DofIndex index)
  {
    return constraints.can_store_line(index) ? constraints.get_constraint_entries(index) : nullptr;
  }

  /// Does nothing if there is one, or no room for it.
  void
  add_line(dealii::AffineConstraints<double> &constraints,
           DofIndex                           index,
           const LineEntries                 &entries,
           double                             inhomogeneity);

  /// A linear equation that is to hold beside the earlier lines.
  class PendingLine
  {
  public:
    PendingLine(dealii::AffineConstraints<double> &constraints, const double value)
      : constraints(constraints)
      , value(value)
    {
    }

    /// Adds a term to the left side. One that has a line is replaced by that.
    void
    add(DofIndex index, double weight, unsigned int depth = 0);

    /// Makes it a line, for the @p preferred unknown if that is possible. If the earlier lines
    /// settle it, returns by how much they miss it; constants that are set outright override it.
    double
    impose(DofIndex preferred);

  private:
    dealii::AffineConstraints<double> &constraints;
    double                             value;
    std::map<DofIndex, double>         weights;
    double                             largest_given   = 0;
    bool                               has_met_entries = false;
  };
} // namespace MacroFE::internal
