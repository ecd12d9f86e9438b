#pragma once

#include "base/plane.h"
#include "expression/tape.h"

#include <macrofe/base/jumps.h>

#include <deal.II/base/auto_derivative_function.h>

namespace MacroFE::internal
{
  /// Expressions without fields, as a Function of the position.
  class ExpressionFunction : public dealii::AutoDerivativeFunction<2>, public HasJumps
  {
  public:
    /// It reads the @p parameters, or takes the full load at its own time. Only with
    /// @p finds_jumps does it fill HasJumps.
    explicit ExpressionFunction(const std::vector<Expression> &components,
                                const ParameterValues         *parameters  = nullptr,
                                bool                           finds_jumps = true);

    double
    value(const Point &p, unsigned int component = 0) const override;

    void
    value_list(const std::vector<Point> &points,
               std::vector<double>      &values,
               unsigned int              component = 0) const override;

    void
    vector_value_list(const std::vector<Point>            &points,
                      std::vector<dealii::Vector<double>> &values) const override;

    /// Of the first component. A Function that is no formula counts as constant, with its value at
    /// the point @p inside.
    Bounds
    bounds(const dealii::BoundingBox<2> &box, const Point &inside) const;

    const Expression &
    formula() const
    {
      return tapes[0].outputs[0];
    }

    /// Whether its first component is constant within each region.
    bool is_flat = false;

  private:
    void
    evaluate(const Tape &tape, const Point *points, std::size_t n, double *results) const;

    std::vector<Tape>      tapes;
    const ParameterValues *parameters;
  };

  /// A function with the values of another.
  struct FunctionWrapper
  {
    const dealii::Function<2> &wrapped;
  };

  /// Whether it has the position in it, itself or in an ExpressionFunction.
  bool
  has_formula(const Expression &e);

  /// The same for a LoadFactor.
  bool
  has_load_factor(const std::vector<Expression> &expressions);

  /// The leaf of in_region(). Whoever knows the cell takes its material id, and calls nothing.
  class MaterialIds : public dealii::Function<2>
  {
  public:
    /// Throws, since it has no mesh.
    double
    value(const Point &p, unsigned int component) const override;
  };

  inline bool
  is_material(const Node &leaf)
  {
    return dynamic_cast<const MaterialIds *>(leaf.function.get()) != nullptr;
  }

  /// Whether it has a region that its position does not tell.
  bool
  needs_cell(const Expression &e);

  /// What changes its sign where @p e itself jumps.
  std::vector<Expression>
  own_level_sets(const Expression &e);

  /// Functions of the position of which one changes its sign wherever one of the @p roots jumps
  /// in a fixed place.
  std::vector<std::shared_ptr<const dealii::Function<2>>>
  level_sets_of(const std::vector<Expression> &roots);

  /// Writes the values of a Variable::function. Its derivatives are found by one-sided
  /// differences, along steps(q). Without those, the distance from the origin gives a length.
  void
  sample_function(const Node                                              &leaf,
                  const std::vector<Point>                                &points,
                  const std::function<std::array<Offset, 2>(std::size_t)> &steps,
                  double                                                  *results);
} // namespace MacroFE::internal
