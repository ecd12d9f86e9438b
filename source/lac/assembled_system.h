#pragma once

#include "lac/coupled_system.h"

#include <macrofe/lac/precondition_macro.h>

#include <deque>

namespace MacroFE::internal
{
  /// The vertex rows of a matrix that AffineConstraints has assembled, as a CoupledSystem. Those
  /// are the condensed matrix. A line within one field at one vertex becomes a VertexConstraint,
  /// and any other fixes its unknown. All calls are collective.
  class AssembledSystem
  {
  public:
    AssembledSystem(const dealii::Mapping<2>                &mapping,
                    const dealii::DoFHandler<2>             &dof_handler,
                    const dealii::AffineConstraints<double> &constraints,
                    const MatrixRows                        &matrix,
                    const std::vector<unsigned int>         &components);

    /// Applies an @p inverse of the system to the free vertex unknowns among the owned @p entries,
    /// and divides the others by their diagonal.
    void
    apply(const Operator &inverse, std::vector<double> &entries) const;

    const dealii::IndexSet owned;

    /// The same as a list.
    std::vector<dealii::types::global_dof_index> rows;

    std::deque<Discretization>   discretizations;
    std::optional<CoupledSystem> system;

  private:
    /// One of a vertex's unknowns. Without a vertex, it is constrained or of another kind.
    struct Place
    {
      unsigned int   vertex = none;
      unsigned short field  = 0;
      unsigned short entry  = 0;
    };

    /// Fills #places, and returns the constraints of each field on the owned vertices.
    std::vector<std::vector<VertexConstraint>>
    read_lines(const dealii::AffineConstraints<double> &constraints,
               dealii::types::global_dof_index          offset,
               bool                                    &has_far_lines);

    /// Makes the fields, on a layout with all vertices of the matrix's columns, and their pattern.
    std::shared_ptr<const BlockPattern>
    read_pattern(const MatrixRows &matrix);

    void
    read_entries(const MatrixRows &matrix);

    Place
    place_of(dealii::types::global_dof_index column) const;

    std::deque<BoundaryConstraints> boundaries;
    std::deque<System>              fields;

    /// By owned row, and for the other columns.
    std::vector<Place>  places, foreign_places;
    dealii::IndexSet    foreign;
    std::vector<double> inverse_diagonal;

    /// The first owned row, and their number if they are contiguous.
    dealii::types::global_dof_index first = 0, n_contiguous = 0;
  };
} // namespace MacroFE::internal
