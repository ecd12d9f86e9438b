#pragma once

#include "dofs/chart.h"
#include "lac/cell_forms.h"

// The terms of a Domain's cut cells. None of these calls communicates.
namespace MacroFE::internal
{
  /// A boundary rule of this degree integrates products of two cubics.
  constexpr unsigned int surface_degree = 6;

  /// The symmetric matrix and the right-hand side of one field on one cell.
  class CutTerms
  {
  public:
    CutTerms(const Discretization &d, const Domain &domain, const unsigned int cell)
      : d(d)
      , domain(&domain)
      , cell(cell)
    {
    }

    /// For terms at points alone.
    CutTerms(const Discretization &d, const unsigned int cell)
      : d(d)
      , cell(cell)
    {
    }

    /// Over the cell's part of the domain.
    void
    add(const Form &form, const Load &load);

    void
    add(const Form &form, const Load &load, const std::vector<Domain::VolumePoint> &rule);

    /// Adds @p weight times the basis.
    void
    add_load(double weight, const Ordinates<Jet> &basis);

    /// Adds @p factor times the outer product of a row with itself.
    void
    add_square(double factor, const Ordinates<double> &row);

    /// Calls back with a matrix and a vector in the basis of the element.
    void
    pass_to(const CellCallback &callback) const;

  private:
    const Discretization &d;
    const Domain         *domain = nullptr;
    unsigned int          cell;

    /// In the reference basis.
    CellMatrix        k{};
    Ordinates<double> f{};
  };

  /// The penalty on a derivative of some orders less than the form's, but for a constant. It grows
  /// where much boundary crowds round little domain.
  class CutPenalty
  {
  public:
    CutPenalty(const Domain &domain, unsigned int cell);

    double
    operator()(const BoundaryChart &at, const unsigned int orders_less) const
    {
      return crowding / at.width * (orders_less == 1 ? 1 : std::pow(thinness / at.size, 2));
    }

  private:
    double crowding = 1;
    double thinness = 1;
  };

  /// A matrix on the vertices of a cell's stencil, by slots.
  using StencilMatrix = std::array<std::array<Block, 6>, 6>;

  /// Keeps a form of this order definite however little of a cell is in the domain: the squared
  /// distance of the stencil's values and gradients from those of one cubic.
  StencilMatrix
  ghost_penalty(const Domain &domain, unsigned int cell, unsigned int order);
} // namespace MacroFE::internal
