#include <macrofe/io/write_vtu.h>
#include <macrofe/problems/plate.h>

namespace MacroFE
{
  namespace
  {
    /// Mxx, Myy or Mxy.
    double
    moment_of(const SolutionPoint &w, const unsigned int k, const double stiffness, const double nu)
    {
      return -stiffness * (k == 2 ? (1 - nu) * w.hessian[0][1] :
                                    (1 - nu) * w.hessian[k][k] + nu * trace(w.hessian));
    }
  } // namespace

  std::vector<DerivedField>
  plate_moments(const double stiffness, const double nu)
  {
    const auto moment = [=](const unsigned int k) {
      return [=](const SolutionPoint &w) { return moment_of(w, k, stiffness, nu); };
    };
    return {{"moment_xx", moment(0)}, {"moment_yy", moment(1)}, {"moment_xy", moment(2)}};
  }

  std::vector<DerivedField>
  plate_moments(const PlateProblem &problem)
  {
    std::vector<DerivedField> fields = plate_moments(problem.stiffness, problem.poisson_ratio);
    if (problem.stiffness_factor == nullptr && problem.poisson_factor == nullptr)
      return fields;
    for (unsigned int k = 0; k < fields.size(); ++k)
      fields[k].value = [k,
                         stiffness = problem.stiffness,
                         nu        = problem.poisson_ratio,
                         factors   = std::array{problem.stiffness_factor, problem.poisson_factor}](
                          const SolutionPoint &w) {
        const auto at = [&](const unsigned int i) {
          return factors[i] != nullptr ? factors[i]->value(w.inside.value_or(w.position)) : 1;
        };
        return moment_of(w, k, stiffness * at(0), nu * at(1));
      };
    return fields;
  }

  std::vector<DerivedField>
  internal::point_fields_of(const VtuContents &contents)
  {
    std::vector<DerivedField> fields = contents.point_fields;
    if (contents.plate_stiffness)
      for (const DerivedField &field :
           plate_moments(*contents.plate_stiffness, contents.poisson_ratio))
        fields.push_back(field);
    return fields;
  }
} // namespace MacroFE
