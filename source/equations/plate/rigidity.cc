#include "equations/plate/rigidity.h"

#include "equations/signed_function.h"
#include "expression/derivatives.h"

#include <macrofe/io/write_vtu.h>

namespace MacroFE::internal
{
  namespace
  {
    Expression
    positive(const dealii::Function<2> *function, const char *role, const bool is_checked)
    {
      return is_checked || function == nullptr ? SignedFunction::checked(function, role, false) :
                                                 given(function, role);
    }

    Expression
    curvature(const unsigned int n_y)
    {
      return leaf({Variable::field, 0, 2 - n_y, n_y});
    }

    Expression
    orthotropic_energy(const PlateProblem::Orthotropic &own, const bool is_checked)
    {
      AssertThrow(own.d11 != nullptr && own.d22 != nullptr && own.d66 != nullptr,
                  ExcBadInput("An orthotropic plate needs D11, D22 and D66."));
      const Expression d11   = positive(own.d11, "stiffness D11", is_checked);
      const Expression d22   = positive(own.d22, "stiffness D22", is_checked);
      Expression       d12   = given(own.d12, "stiffness D12");
      const Expression ratio = d12 / sqrt(d11 * d22);
      AssertThrow(ratio->op != Op::number || std::abs(ratio->number) < 1,
                  ExcBadInput("The square of D12 must be under D11 times D22. Correct it."));
      if (is_checked && ratio->op != Op::number)
        d12 =
          sqrt(d11 * d22) * SignedFunction::bounded(ratio, "ratio of D12 to the root of D11 D22");

      const Expression angle = given(own.angle, "angle") * (dealii::numbers::PI / 180);
      const Expression c     = cos(angle);
      const Expression s     = sin(angle);
      const Expression along =
        c * c * curvature(0) + 2 * c * s * curvature(1) + s * s * curvature(2);
      const Expression across =
        s * s * curvature(0) - 2 * c * s * curvature(1) + c * c * curvature(2);
      const Expression twist =
        c * s * (curvature(2) - curvature(0)) + (c * c - s * s) * curvature(1);
      return (d11 * along * along + 2 * d12 * along * across + d22 * across * across +
              4 * positive(own.d66, "stiffness D66", is_checked) * twist * twist) /
             2;
    }
  } // namespace

  Expression
  bending_energy(const PlateProblem &problem, const bool is_checked)
  {
    if (problem.orthotropic)
      return orthotropic_energy(*problem.orthotropic, is_checked);
    const Expression xx = curvature(0);
    const Expression xy = curvature(1);
    const Expression yy = curvature(2);
    const Expression nu =
      problem.poisson_ratio * (is_checked || problem.poisson_factor == nullptr ?
                                 SignedFunction::bounded(problem.poisson_factor,
                                                         "Poisson ratio",
                                                         1 / std::abs(problem.poisson_ratio)) :
                                 given(problem.poisson_factor, "Poisson ratio"));
    return problem.stiffness * positive(problem.stiffness_factor, "stiffness", is_checked) *
           (xx * xx + 2 * nu * xx * yy + yy * yy + 2 * (1 - nu) * xy * xy) / 2;
  }

  Rigidity::Rigidity(const PlateProblem &problem)
  {
    // The energy has w_xy for both of the mixed derivatives.
    Gradient                forces = gradient_of(bending_energy(problem, false), Variable::field);
    std::vector<Expression> entries;
    for (unsigned int k = 0; k < 9; ++k)
      {
        entries.push_back((k / 3 == 1 ? -0.5 : -1) *
                          gradient_of(forces[curvature(k / 3)->variable],
                                      Variable::field)[curvature(k % 3)->variable]);
        is_constant         = is_constant && entries[k]->op == Op::number;
        constant.entries[k] = entries[k]->number;
      }
    tape = Tape(entries);
  }

  Rigidity::Matrix
  Rigidity::at(const Point &p) const
  {
    Matrix     result = constant;
    const auto fill   = [&p](const Node &leaf, double *value) { *value = leaf.function->value(p); };
    if (!is_constant)
      tape.run(1, std::cref(fill), result.entries.data());
    return result;
  }

  std::vector<DerivedField>
  point_fields_of(const VtuContents &contents)
  {
    std::vector<DerivedField> fields = contents.point_fields;
    if (contents.plate_stiffness)
      for (const DerivedField &field :
           plate_moments(*contents.plate_stiffness, contents.poisson_ratio))
        fields.push_back(field);
    return fields;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  std::vector<DerivedField>
  plate_moments(const double stiffness, const double nu)
  {
    return plate_moments({nullptr, stiffness, nu});
  }

  std::vector<DerivedField>
  plate_moments(const PlateProblem &problem)
  {
    const auto rigidity = std::make_shared<const internal::Rigidity>(problem);
    const auto moment   = [&rigidity](const unsigned int k) {
      return [rigidity, k](const SolutionPoint &w) {
        const std::array second = {w.hessian[0][0], w.hessian[0][1], w.hessian[1][1]};
        return rigidity->at(w.inside.value_or(w.position)).times(second.data())[k];
      };
    };
    return {{"moment_xx", moment(0), 2}, {"moment_yy", moment(2), 2}, {"moment_xy", moment(1), 2}};
  }
} // namespace MacroFE
