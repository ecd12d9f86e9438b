#pragma once

#include "base/plane.h"
#include <macrofe/base/tools.h>

#include <deal.II/base/function.h>
#include <deal.II/lac/vector.h>

namespace MacroFE::internal
{
  /// One component of a user's function, with checked values and accurate gradients.
  class Sampler
  {
  public:
    /// Difference formulas, by the multiples of a step at which they sample.
    enum class Difference
    {
      one_sided,    ///< 0 to 8, order 8
      central,      ///< -4 to 4, order 8
      short_central ///< -2 to 2, order 4
    };

    /// Messages call the function @p role. A scalar function serves for every component.
    Sampler(const dealii::Function<2> &function, const char *role, unsigned int component = 0);

    /// Throws if the value is not finite.
    double
    value(const Point &p) const;

    /// The same for many points, in one call of the function's value_list().
    void
    values(const std::vector<Point> &points, std::vector<double> &results) const;

    /// The function's own gradient if it has one, and otherwise differences() along @p steps.
    Offset
    gradient(const Point &p, const std::array<Offset, 2> &steps, Difference formula) const;

    /// gradient() at many points, each with its steps.
    void
    gradients(const std::vector<Point>                 &points,
              const std::vector<std::array<Offset, 2>> &steps,
              Difference                                formula,
              std::vector<Offset>                      &results) const;

    /// Throws if the result is not finite.
    Offset
    differences(const Point &p, const std::array<Offset, 2> &steps, Difference formula) const;

    /// Whether it is known to have no gradient of its own.
    bool
    needs_differences() const
    {
      return lacks_gradient;
    }

  private:
    double
    unchecked(const Point &p) const;

    const dealii::Function<2> &function;
    const char                *role;
    unsigned int               component;
    bool                       lacks_gradient;
  };

  /// A scalar function that borrows one component of @p function, and has its jumps.
  std::shared_ptr<const dealii::Function<2>>
  component_of(const dealii::Function<2> &function, unsigned int component);

  /// Both components of a map, from one call of the function for each point of a formula.
  class MapSampler
  {
  public:
    explicit MapSampler(const dealii::Function<2> &map);

    /// Each component's Sampler::value() and Sampler::differences().
    std::array<std::pair<double, Offset>, 2>
    jets(const Point &p, const std::array<Offset, 2> &steps, Sampler::Difference formula);

  private:
    const dealii::Function<2>          &map;
    std::array<Sampler, 2>              components;
    std::vector<Point>                  points;
    std::vector<dealii::Vector<double>> values;
  };
} // namespace MacroFE::internal
