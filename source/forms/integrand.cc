#include "forms/integrand.h"

namespace MacroFE::internal
{
  Integrand::Integrand(const PlaceTerms &terms)
  {
    // An energy's mixed derivatives are taken once, so that its matrix is symmetric in each bit.
    for (const auto &[a, first] : gradient_of(terms.energy, Variable::field))
      {
        residual.emplace(as_kind(Variable::test, a), first);
        for (const auto &[b, second] : gradient_of(first, Variable::field))
          if (!(b < a))
            matrix[{as_kind(Variable::test, a), b}] = matrix[{as_kind(Variable::test, b), a}] =
              second;
      }
    add(terms.weak_form);
  }

  void
  Integrand::add(const Expression &form)
  {
    for (const auto &[a, factor] : gradient_of(form, Variable::test))
      {
        add_entry(residual, a, factor);
        for (const auto &[b, derivative] : gradient_of(factor, Variable::field))
          add_entry(matrix, {a, b}, derivative);
      }
  }

  Integrand
  Integrand::transformed(const std::function<Expression(const Expression &)> &change) const
  {
    Integrand result;
    for (const auto &[key, e] : residual)
      add_entry(result.residual, key, change(e));
    for (const auto &[key, e] : matrix)
      add_entry(result.matrix, key, change(e));
    return result;
  }

  Integrand
  Integrand::staged() const
  {
    Integrand result;
    result.residual = residual;
    for (const auto &[key, e] : matrix)
      {
        Variable   field  = key.second;
        Expression factor = e;
        for (; field.n_t > 0; --field.n_t)
          factor = times(parameter(Parameter::rate), factor);
        add_entry(result.matrix, {key.first, field}, factor);
      }
    return result;
  }

  Expression
  Integrand::entry(const Variable &test, const Variable &field) const
  {
    const auto found =
      matrix.find({as_kind(Variable::test, test), as_kind(Variable::field, field)});
    return found != matrix.end() ? found->second : 0.;
  }

  bool
  Integrand::is_symmetric() const
  {
    return std::all_of(matrix.begin(), matrix.end(), [this](const auto &own) {
      const auto [p, first]  = split_factor(own.second);
      const auto [q, second] = split_factor(entry(own.first.second, own.first.first));
      return are_same(first, second) && std::abs(p - q) <= 1e-14 * std::abs(p);
    });
  }

  bool
  Integrand::has_eigenvalue() const
  {
    return std::any_of(matrix.begin(), matrix.end(), [](const auto &own) {
      return !are_same(own.second, with_parameter(own.second, Parameter::eigenvalue, 0));
    });
  }

  std::vector<Expression>
  Integrand::entries() const
  {
    std::vector<Expression> all;
    all.reserve(residual.size() + matrix.size());
    for (const auto &own : residual)
      all.push_back(own.second);
    for (const auto &own : matrix)
      all.push_back(own.second);
    return all;
  }
} // namespace MacroFE::internal
