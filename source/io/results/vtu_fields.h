#pragma once

#include "dofs/cell_samples.h"
#include "io/results/vtk_files.h"

#include <macrofe/io/write_vtu.h>

#include <deque>

namespace MacroFE::internal
{
  /// The fields of a VTU file: their names, and their values at points of a cell.
  class VtuFields
  {
  public:
    /// Collective.
    VtuFields(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const SolutionVector        &solution,
              VtuContents                  given);

    /// The component with the most pieces.
    const Discretization &
    finest() const;

    /// Whether triangles may share their points.
    bool
    are_continuous() const;

    /// With the names of all fields. Throws unless they differ.
    VtuPart
    empty_part() const;

    /// One for each component; see CellSamples.
    std::deque<CellSamples>
    samples_at(const std::vector<Point> &units,
               bool                      serves_many,
               const std::vector<Point> &insides) const;

    /// Appends the values at some of the points, and those of the cell for its new triangles.
    void
    append(unsigned int                     cell,
           std::deque<CellSamples>         &samples,
           const std::vector<unsigned int> &points,
           VtuPart                         &out);

  private:
    /// Neighbours among the written components that form a scalar or a vector.
    struct Group
    {
      std::string  name;
      unsigned int first, size;

      unsigned int
      width() const
      {
        return size == 1 ? 1 : 3;
      }
    };

    void
    find_regions();

    void
    find_groups();

    /// Sets the numbers @p at a point from what the samples have taken.
    void
    read(const std::deque<CellSamples> &samples, unsigned int q, SolutionPoint &at) const;

    /// Appends value(k) for each written component k to the next field of each group.
    template <typename Value>
    void
    append_groups(VtuField *&field, const Value &value) const;

    VtuContents                contents;
    std::deque<Discretization> components;
    std::vector<Group>         groups;

    /// The components of the solution, and then those of each further function.
    std::deque<LocalFunction> functions, rates;
    SolutionPoint             u;
    dealii::Vector<double>    exact_values;

    /// The material ids, if there are several.
    std::vector<double> regions;
  };
} // namespace MacroFE::internal
