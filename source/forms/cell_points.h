#pragma once

#include "dofs/chart.h"
#include "expression/tape.h"
#include "forms/nitsche.h"

// Expressions at the points of a rule on one cell, be it whole, mapped, cut or divided.
namespace MacroFE::internal
{
  /// A number for each function of the reference basis, in vector registers.
  using BasisRow = TripleOf<Lanes<4>>;

  inline BasisRow
  as_row(const Ordinates<double> &o)
  {
    return {Lanes<4>::load(o.data()), Lanes<4>::load(&o[4]), Lanes<4>::load(&o[8])};
  }

  /// The coefficients of the product of the first @p count linear forms in two variables.
  template <std::size_t n, typename Real = double>
  std::array<Real, n + 1>
  expanded(const std::array<OffsetOf<Real>, n> &forms, const std::size_t count = n)
  {
    std::array<Real, n + 1> result = {{1.}};
    for (std::size_t k = 0; k < count; ++k)
      for (std::size_t j = k + 2; j-- > 0;)
        result[j] = result[j] * forms[k][0] + (j > 0 ? result[j - 1] * forms[k][1] : Real(0.));
    return result;
  }

  bool
  are_finite(const std::vector<double> &values);

  /// The ordinates of some fields on a rank's cells: those of field f at n_fields * cell + f.
  using CellValues = std::vector<Ordinates<double>>;

  /// Of the owned and the ghost cells. Collective.
  CellValues
  cell_values(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const SolutionVector        &solution);

  /// What the variables of a form stand for. Null is zero.
  struct Arguments
  {
    /// Null too for a variable that is no field.
    const CellValues *
    values_of(const Variable &v) const;

    std::size_t       n_fields = 1;
    const CellValues *fields = nullptr, *lagged = nullptr, *start = nullptr;
    ParameterValues   parameters = {{1}};

    /// The first and the second derivatives of the fields in time.
    std::array<const CellValues *, 2> rates = {};
  };

  /// Points in a cell's unit coordinates.
  struct CellRule
  {
    CellRule() = default;

    explicit CellRule(const std::vector<Domain::VolumePoint> &points);

    explicit CellRule(const dealii::Quadrature<2> &rule)
      : units(rule.get_points())
      , weights(rule.get_weights())
    {
    }

    /// Gauss's rule along a line, for the piece on its left.
    CellRule(const Point &from, const Point &to, unsigned int n_points);

    std::vector<Point> units;

    /// On a line: with the domain on their left, and times the weights.
    std::vector<Offset> tangents;

    /// Of the unit triangle's area. With neither these nor tangents, each point counts once.
    std::vector<double> weights;

    /// A point of the piece that all belong to, unless each tells its own.
    std::optional<Point> inside;
  };

  class CellPoints
  {
  public:
    /// For derivatives up to @p order.
    CellPoints(const Discretization &d, unsigned int order);

    /// Serves until the next call. The rule must last that long.
    void
    use(const CellRule &given);

    void
    move_to(unsigned int cell);

    /// Sets the positions alone, which is enough to fill() a leaf that is no field.
    void
    place_in_straight(unsigned int cell);

    std::size_t
    size() const
    {
      return positions.size();
    }

    /// A real derivative of the reference basis at a point.
    const BasisRow &
    basis(const Variable &v, const std::size_t q) const
    {
      return (v.is_gap ? gaps : rows)[q * n_derivatives + derivative_index(v.order(), v.n_y)];
    }

    /// Prepares the variables with Variable::is_gap, at points along the @p curve of an edge, in
    /// unit coordinates.
    void
    find_gaps(unsigned int side, const EdgeCurve &curve);

    void
    fill(const Node &leaf, const Arguments &arguments, double *values) const;

    /// Sets results[k * size() + q]. Throws if one is not finite; the message calls it @p subject.
    void
    evaluate(const Tape          &tape,
             const Arguments     &arguments,
             std::vector<double> &results,
             const char          *subject = "equation") const;

    /// The highest derivative.
    const unsigned int order;

    const CellRule *rule = nullptr;
    unsigned int    cell = none;

    /// Real ones.
    std::vector<Point>  positions;
    std::vector<double> weights;

    /// On a line.
    std::vector<BoundaryChart> charts;

    /// Whoever evaluates a Variable::local sets these.
    std::vector<std::array<double, Local::count>> locals;

  private:
    /// Sets the rows of some points, given the derivatives of the map there.
    template <bool is_bent>
    void
    push_forward_basis(std::size_t first, std::size_t end, const std::array<Offset, 10> &map);

    const Discretization &d;
    unsigned int          n_derivatives;

    /// The derivatives on the unit triangle of the basis and of the map's, and the real ones.
    std::vector<BasisRow> table, map_table, rows, gaps;
  };

  /// The highest derivative of a field in any of the expressions.
  unsigned int
  highest_derivative(const std::vector<Expression> &expressions);
} // namespace MacroFE::internal
