#include "dofs/chart.h"
#include "dofs/locator.h"

#include <macrofe/dofs/evaluator.h>

namespace MacroFE
{
  struct Evaluator::State
  {
    std::shared_ptr<const internal::Geometry> geometry;
    const internal::SplineMap                *curved;
    internal::Locator                         locator;
  };

  template <typename Answer, typename Evaluate>
  std::vector<Answer>
  Evaluator::ask(std::vector<double>                  owned,
                 const std::vector<dealii::Point<2>> &points,
                 const Answer                        &outside,
                 const Evaluate                      &evaluate) const
  {
    const internal::Discretization d(*mapping, *dof_handler, component);
    if (d.geometry != state->geometry || d.curved != state->curved)
      state = std::make_shared<State>(State{d.geometry, d.curved, {*d.geometry, d.curved}});

    // Each cell's polynomials are computed when they are first needed.
    const internal::LocalFunction function(d, std::move(owned));
    function.warn_of_unset_ties();
    std::vector<unsigned int>                 positions(d.geometry->cells.size(), internal::none);
    std::vector<internal::CellSpline<double>> splines;
    splines.reserve(std::min(points.size(), d.geometry->owned_cells.size()));
    const auto add = [&](const unsigned int cell) __attribute__((noinline))
    {
      positions[cell] = splines.size();
      splines.push_back(function.on(cell));
    };
    return state->locator.ask(points, outside, [&](const auto &at) {
      if (positions[at.cell] == internal::none)
        add(at.cell);
      return evaluate(d, splines[positions[at.cell]], at);
    });
  }

  Evaluator::Evaluator(const dealii::Mapping<2>    &mapping,
                       const dealii::DoFHandler<2> &dof_handler,
                       const unsigned int           component)
    : mapping(&mapping)
    , dof_handler(&dof_handler)
    , component(component)
  {
    const internal::Discretization d(mapping, dof_handler, component);
    state = std::make_shared<State>(State{d.geometry, d.curved, {*d.geometry, d.curved}});
  }

  std::vector<double>
  Evaluator::compute_values(std::vector<double>                  owned,
                            const std::vector<dealii::Point<2>> &points) const
  {
    return ask<double>(
      std::move(owned), points, NAN, [](const auto &, const auto &spline, const auto &at) {
        return spline.value(at.unit);
      });
  }

  std::vector<dealii::Tensor<1, 2>>
  Evaluator::compute_gradients(std::vector<double>                  owned,
                               const std::vector<dealii::Point<2>> &points) const
  {
    return ask(std::move(owned),
               points,
               internal::Offset({NAN, NAN}),
               [](const auto &d, const auto &spline, const auto &at) {
                 return d.real_gradient(at.cell, at.unit, spline.slopes(at.unit));
               });
  }

  std::vector<dealii::Tensor<2, 2>>
  Evaluator::compute_hessians(std::vector<double>                  owned,
                              const std::vector<dealii::Point<2>> &points) const
  {
    return ask(std::move(owned),
               points,
               dealii::Tensor<2, 2>({{NAN, NAN}, {NAN, NAN}}),
               [](const auto &d, const auto &spline, const auto &at) {
                 return internal::Chart(d, at.cell, at.unit, 2).jet(spline).hessian;
               });
  }
} // namespace MacroFE
