#include <macrofe/io/write_vtu.h>
#include <macrofe/problems/plate.h>

namespace MacroFE
{
  std::vector<DerivedField>
  plate_moments(const double stiffness, const double nu)
  {
    const auto moment = [=](const unsigned int i, const unsigned int j) {
      return [=](const SolutionPoint &w) {
        return -stiffness * ((1 - nu) * w.hessian[i][j] + (i == j ? nu * trace(w.hessian) : 0));
      };
    };
    return {{"moment_xx", moment(0, 0)}, {"moment_yy", moment(1, 1)}, {"moment_xy", moment(0, 1)}};
  }

  std::vector<DerivedField>
  plate_moments(const PlateProblem &problem)
  {
    std::vector<DerivedField> fields = plate_moments(problem.stiffness, problem.poisson_ratio);
    for (DerivedField &field : fields)
      if (const dealii::Function<2> *factor = problem.stiffness_factor)
        field.value = [factor, moment = field.value](const SolutionPoint &w) {
          return factor->value(w.position) * moment(w);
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
