#include "base/functions.h"

#include <macrofe/base/jumps.h>

#include <deal.II/base/auto_derivative_function.h>
#include <deal.II/base/function_parser.h>

namespace MacroFE::internal
{
  namespace
  {
    template <typename... Classes>
    bool
    is_one_of(const dealii::Function<2> &function)
    {
      return ((dynamic_cast<const Classes *>(&function) != nullptr) || ...);
    }

    bool
    is_finite(const Offset &gradient)
    {
      return std::isfinite(gradient[0] + gradient[1]);
    }

    /// A difference formula along two steps from a point.
    class DifferenceStencil
    {
    public:
      DifferenceStencil(const Point                 &p,
                        const std::array<Offset, 2> &rough,
                        const Sampler::Difference    formula)
        : origin(p)
        , one_sided(formula == Sampler::Difference::one_sided)
      {
        static const std::array<std::vector<double>, 3> all_weights = {
          {{8, -14, 56. / 3, -35. / 2, 56. / 5, -14. / 3, 8. / 7, -1. / 8},
           {4. / 5, -1. / 5, 4. / 105, -1. / 280},
           {2. / 3, -1. / 12}}};
        weights = &all_weights[static_cast<unsigned int>(formula)];

        // Round the steps to the spacing of the numbers near p, so that no sample is rounded.
        for (unsigned int d = 0; d < 2; ++d)
          for (unsigned int axis = 0; axis < 2; ++axis)
            {
              const double far = std::abs(p[axis]) + 16 * std::abs(rough[d][axis]);
              steps[d][axis]   = (far + rough[d][axis]) - far;
            }
      }

      /// Calls sample(point) for each point of the formula, always in the same order.
      template <typename Sample>
      Offset
      gradient(const Sample &sample) const
      {
        const double          centre = one_sided ? sample(origin) : 0;
        std::array<double, 2> slopes{};
        for (unsigned int d = 0; d < 2; ++d)
          for (unsigned int k = 1; k <= weights->size(); ++k)
            {
              const double ahead = sample(origin + k * steps[d]);
              slopes[d] +=
                (*weights)[k - 1] * (ahead - (one_sided ? centre : sample(origin - k * steps[d])));
            }
        return (slopes[0] * right_of(steps[1]) - slopes[1] * right_of(steps[0])) /
               cross(steps[0], steps[1]);
      }

    private:
      Point                      origin;
      bool                       one_sided;
      std::array<Offset, 2>      steps;
      const std::vector<double> *weights = nullptr;
    };
  } // namespace

  Sampler::Sampler(const dealii::Function<2> &function,
                   const char                *role,
                   const unsigned int         component)
    : function(function)
    , role(role)
    , component(function.n_components == 1 ? 0 : component)
    // FunctionParser is an AutoDerivativeFunction, whose fixed step leaves at most eight digits.
    , lacks_gradient(is_one_of<dealii::AutoDerivativeFunction<2>,
                               dealii::ScalarFunctionFromFunctionObject<2>,
                               dealii::VectorFunctionFromScalarFunctionObject<2>>(function))
  {
    AssertThrow(this->component < function.n_components,
                ExcBadInput(text("The {} has too few components for the element.", role)));
    // A derived class may have values of its own.
    AssertThrow(
      typeid(function) != typeid(dealii::FunctionParser<2>) ||
        !static_cast<const dealii::FunctionParser<2> &>(function).get_expressions().empty(),
      ExcBadInput(text(
        "The {} is a FunctionParser without an expression. Call its initialize() first.", role)));
  }

  double
  Sampler::unchecked(const Point &p) const
  {
    if (function.n_components == 1)
      return function.value(p);
    dealii::Vector<double> values(function.n_components);
    function.vector_value(p, values);
    return values[component];
  }

  double
  Sampler::value(const Point &p) const
  {
    const double result = unchecked(p);
    AssertThrow(
      std::isfinite(result),
      ExcBadInput(text(
        "The {} is not finite at {}. Correct it, or keep the mesh away from there.", role, p)));
    return result;
  }

  void
  Sampler::values(const std::vector<Point> &points, std::vector<double> &results) const
  {
    results.resize(points.size());
    const bool scalar = function.n_components == 1;
    if (scalar)
      function.value_list(points, results);
    for (std::size_t k = 0; k < points.size(); ++k)
      if (!scalar || !std::isfinite(results[k]))
        results[k] = value(points[k]);
  }

  void
  Sampler::gradients(const std::vector<Point>                 &points,
                     const std::vector<std::array<Offset, 2>> &steps,
                     const Difference                          formula,
                     std::vector<Offset>                      &results) const
  {
    results.resize(points.size());
    const bool at_once = lacks_gradient && function.n_components == 1;
    if (at_once)
      {
        std::vector<DifferenceStencil> stencils;
        std::vector<Point>             samples;
        stencils.reserve(points.size());
        samples.reserve(18 * points.size());
        for (std::size_t q = 0; q < points.size(); ++q)
          stencils.emplace_back(points[q], steps[q], formula).gradient([&samples](const Point &p) {
            samples.push_back(p);
            return 0.;
          });
        std::vector<double> numbers(samples.size());
        function.value_list(samples, numbers);
        const double *number = numbers.data();
        for (std::size_t q = 0; q < points.size(); ++q)
          results[q] = stencils[q].gradient([&number](const Point &) { return *number++; });
      }
    for (std::size_t q = 0; q < points.size(); ++q)
      if (!at_once || !is_finite(results[q]))
        results[q] = gradient(points[q], steps[q], formula);
  }

  Offset
  Sampler::differences(const Point                 &p,
                       const std::array<Offset, 2> &steps,
                       const Difference             formula) const
  {
    const auto sample = [this](const Point &at) { return unchecked(at); };
    Offset     result = DifferenceStencil(p, steps, formula).gradient(sample);
    if (!is_finite(result))
      result = DifferenceStencil(p, steps, Difference::one_sided).gradient(sample);
    AssertThrow(
      is_finite(result),
      ExcBadInput(
        text("The {} has no finite gradient at {}. Correct it, or keep the mesh away from there.",
             role,
             p)));
    return result;
  }

  Offset
  Sampler::gradient(const Point                 &p,
                    const std::array<Offset, 2> &steps,
                    const Difference             formula) const
  {
    if (lacks_gradient)
      return differences(p, steps, formula);

    std::vector<Offset> all;
    if (function.n_components > 1)
      {
        all.resize(function.n_components);
        function.vector_gradient(p, all);
      }
    // In Release, a Function that does not override gradient() silently gives zero.
    const Offset own = all.empty() ? function.gradient(p) : all[component];
    if (is_finite(own) && own != Offset())
      return own;
    const Offset found = differences(p, steps, formula);
    if (own != Offset() || found == Offset())
      return found;

    // The zero is right if the differences have crossed a jump. Far shorter steps then see nothing.
    const Offset step =
      1e-4 * (std::abs(found * steps[0]) > std::abs(found * steps[1]) ? steps[0] : steps[1]);
    const double near       = unchecked(p + step);
    const double expected   = std::abs(found * step);
    const bool   is_visible = expected > 1e-12 * (std::abs(near) + found.norm() * p.norm());
    return is_visible && std::abs(unchecked(p + 2 * step) - near) < 1e-2 * expected ? own : found;
  }

  std::shared_ptr<const dealii::Function<2>>
  component_of(const dealii::Function<2> &function, const unsigned int component)
  {
    struct Component : dealii::Function<2>, HasJumps
    {
      explicit Component(const Sampler &whole)
        : whole(whole)
      {
      }

      double
      value(const Point &p, unsigned int /*component*/) const override
      {
        return whole.value(p);
      }

      Sampler whole;
    };
    if (function.n_components == 1)
      return {std::shared_ptr<void>(), &function};
    const auto own = std::make_shared<Component>(Sampler(function, "source", component));
    if (const auto *jumps = dynamic_cast<const HasJumps *>(&function))
      own->level_sets = jumps->level_sets;
    return own;
  }

  MapSampler::MapSampler(const dealii::Function<2> &map)
    : map(map)
    , components{{{map, "map", 0}, {map, "map", 1}}}
  {
  }

  std::array<std::pair<double, Offset>, 2>
  MapSampler::jets(const Point                 &p,
                   const std::array<Offset, 2> &steps,
                   const Sampler::Difference    formula)
  {
    const DifferenceStencil stencil(p, steps, formula);
    points = {p};
    stencil.gradient([this](const Point &at) {
      points.push_back(at);
      return 0.;
    });
    if (values.size() != points.size())
      values.resize(points.size(), dealii::Vector<double>(2));
    map.vector_value_list(points, values);

    std::array<std::pair<double, Offset>, 2> result;
    for (unsigned int d = 0; d < 2; ++d)
      {
        std::size_t k = 0;
        result[d] = {values[0][d], stencil.gradient([&](const Point &) { return values[++k][d]; })};
        if (!std::isfinite(result[d].first) || !is_finite(result[d].second))
          result[d] = {components[d].value(p), components[d].differences(p, steps, formula)};
      }
    return result;
  }
} // namespace MacroFE::internal
