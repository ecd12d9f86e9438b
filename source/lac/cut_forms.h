#pragma once

#include "dofs/chart.h"
#include "lac/cell_forms.h"

// The terms of a Domain's cut cells. None of these calls communicates.
namespace MacroFE::internal
{
  /// A boundary rule of this degree integrates products of two cubics.
  constexpr unsigned int surface_degree = 6;

  /// The matrix and the right-hand side of one cell.
  class CutTerms
  {
  public:
    CutTerms(const Discretization &d, const Domain &domain, unsigned int cell);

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

    /// Adds Nitsche's terms at one point, for the condition trace(u) = datum:
    /// penalty (trace u - datum) trace v - flux u trace v - flux v (trace u - datum).
    template <typename Trace, typename Flux>
    void
    add_nitsche(const double          weight,
                const Ordinates<Jet> &basis,
                const Trace          &trace,
                const Flux           &flux,
                const double          datum,
                const double          penalty)
    {
      Ordinates<double> traces{};
      Ordinates<double> fluxes{};
      Ordinates<double> tests{};
      for (unsigned int a = 0; a < 12; ++a)
        {
          traces[a] = trace(basis[a]);
          fluxes[a] = flux(basis[a]);
          tests[a]  = penalty * traces[a] - fluxes[a];
          f[a] += weight * datum * tests[a];
        }
      add_product(weight, tests, traces);
      add_product(-weight, traces, fluxes);
    }

    /// Adds stiffness times trace u trace v.
    template <typename Trace>
    void
    add_spring(const double stiffness, const Ordinates<Jet> &basis, const Trace &trace)
    {
      add_nitsche(
        1, basis, trace, [](const Jet &) { return 0.; }, 0, stiffness);
    }

    /// The terms for u = datum in -div(coefficient grad u).
    void
    add_value(const BoundaryChart &at, double datum, double coefficient);

    /// The penalty on a derivative of this order less than the form's, but for a constant. It grows
    /// where much boundary crowds round little domain.
    double
    penalty(const BoundaryChart &at, unsigned int orders_less = 1) const;

    /// Adds all to a matrix and a vector in the basis of the element.
    void
    add_to(dealii::FullMatrix<double> &matrix, dealii::Vector<double> &rhs) const;

    /// The same for new ones.
    void
    pass_to(const CellCallback &callback) const;

    /// The constant in the penalty of a second-order problem.
    static constexpr double value_penalty = 60;

  private:
    void
    add_product(double factor, const Ordinates<double> &test, const Ordinates<double> &trial);

    const Discretization &d;
    const Domain         *domain = nullptr;
    unsigned int          cell;
    double                crowding = 1;
    double                thinness = 1;

    /// In the reference basis.
    CellMatrix        k{};
    Ordinates<double> f{};
  };

  /// A matrix on the vertices of a cell's stencil, by slots.
  using StencilMatrix = std::array<std::array<Block, 6>, 6>;

  /// Keeps a form of this order definite however little of a cell is in the domain: the squared
  /// distance of the stencil's values and gradients from those of one cubic.
  StencilMatrix
  ghost_penalty(const Domain &domain, unsigned int cell, unsigned int order);
} // namespace MacroFE::internal
