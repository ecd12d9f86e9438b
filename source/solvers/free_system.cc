#include "solvers/free_system.h"

namespace MacroFE::internal
{
  namespace
  {
    /// One more correction tells the error only roughly, so the bound is this many times it.
    constexpr double correction_margin = 10;

    /// Relative errors of rounding that get a warning. The bound from the entries alone is about a
    /// hundred times too pessimistic.
    constexpr double doubtful_correction = 1e-5, doubtful_entries = 1e-3;
  } // namespace

  void
  check_regular(const bool is_regular)
  {
    AssertThrow(is_regular,
                Exception("The matrix is singular to working precision. Check the boundary "
                          "conditions, and the mesh for very stretched or very small cells."));
  }

  std::string
  rounding_warning(const double bound)
  {
    return text("The matrix is ill-conditioned: rounding may leave a relative error of {}. A "
                "coarser mesh may be more accurate.",
                dealii::Utilities::truncate_to_n_digits(1.1 * bound, 2));
  }

  void
  FreeSystem::multiply(Unknowns &result, Unknowns &y) const
  {
    if (!exact)
      return system.multiply(result, y);
    system.project(y);
    exact(result, y);
    system.project(result);
  }

  void
  FreeSystem::residual(Unknowns &defect, Unknowns &y, const Unknowns &b) const
  {
    multiply(defect, y);
    for (unsigned int i = 0; i < system.layout.n_owned; ++i)
      defect[i] = b[i] - defect[i];
  }

  Unknowns
  FreeSystem::lifted_rhs() const
  {
    if (!exact)
      return system.lifted_rhs();
    Unknowns b = system.fields[0]->edge_lifted_rhs();
    Unknowns p(b.size());
    Unknowns image;
    system.add_particular(p);
    exact(image, p);
    for (unsigned int n = 0; n < system.layout.n_owned; ++n)
      b[n] -= image[n];
    system.project(b);
    return b;
  }

  Cycle
  FreeSystem::on_free_unknowns(Operator inverse) const
  {
    return [this, cycle = with_image(std::move(inverse), product())](
             Unknowns &x, Unknowns &defect, Unknowns *image) {
      system.project(defect);
      cycle(x, defect, image);
    };
  }

  void
  FreeSystem::check_rounding(const Operator &preconditioner,
                             Unknowns       &y,
                             const Unknowns &b,
                             SolverReport   &report) const
  {
    Unknowns defect;
    Unknowns correction;
    residual(defect, y, b);
    preconditioner(correction, defect);
    const double size  = norm(system.layout, y);
    const double bound = size > 0 ? correction_margin * norm(system.layout, correction) / size : 0;
    check_regular(bound < 1);
    if (bound > doubtful_correction)
      report.warnings.push_back(rounding_warning(bound));
  }

  void
  FreeSystem::warn_of_rounding(Unknowns x, SolverReport &report) const
  {
    system.project(x);
    const std::vector<Block> diagonal = system.diagonal();
    Unknowns                 image;
    system.multiply(image, x);
    const double noise = sum_over_owned(
      system.layout, [&](const unsigned int i) { return x[i] * combine_rows(diagonal[i], x[i]); });
    if (const double bound =
          entry_rounding * std::abs(noise / inner_product(system.layout, x, image));
        bound > doubtful_entries && std::isfinite(bound))
      report.warnings.push_back(rounding_warning(bound));
  }

  double
  FreeSystem::condition_number(const Operator &inverse) const
  {
    const Operator onto_free = [this](Unknowns &result, const Unknowns &y) {
      result = y;
      system.project(result);
    };
    const Operator stored = [this](Unknowns &result, Unknowns &x) { system.multiply(result, x); };
    return largest_eigenvalue(system.layout, stored, onto_free) *
           largest_eigenvalue(system.layout, inverse, onto_free);
  }
} // namespace MacroFE::internal
