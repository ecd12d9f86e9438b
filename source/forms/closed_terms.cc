#include "forms/closed_terms.h"

#include "expression/function.h"

#include <deal.II/base/symmetric_tensor.h>

namespace MacroFE::internal
{
  namespace
  {
    bool
    is_of_position(const Expression &e)
    {
      return !e->has(~(Variable::position | Variable::function)) && !needs_cell(e);
    }

    /// A symmetric matrix as R^T R - S^T S, by its eigenvectors.
    std::array<Block, 2>
    as_squares(const dealii::SymmetricTensor<2, 3> &matrix)
    {
      std::array<Block, 2>        roots;
      std::array<unsigned int, 2> n_rows{};
      for (const auto &[value, vector] :
           eigenvectors(matrix, dealii::SymmetricTensorEigenvectorMethod::jacobi))
        if (const unsigned int k = value > 0 ? 0 : 1; std::abs(value) > 1e-15 * matrix.norm())
          roots[k][n_rows[k]++] =
            std::sqrt(std::abs(value)) * Triple(vector[0], vector[1], vector[2]);
      return roots;
    }
  } // namespace

  OwnedLoad::OwnedLoad(const Expression &e, const char *name)
  {
    const bool is_given = e->is_leaf_of(Variable::function) && e->variable.order() == 0 &&
                          e->function->n_components == 1;
    if (!e->is(0))
      function = is_given ? e->function : std::make_shared<ExpressionFunction>(std::vector{e});
    source = function.get();
    role   = is_given ? e->role : name;
  }

  ClosedTerms::ClosedTerms(const Setting &setting, const Integrand &terms)
    : forms(setting.form.fields.size())
    , rest(terms)
  {
    // Terms that cancel each other need the same rule, unless each is integrated exactly. So what
    // varies stays with the rest, if there is any; and under a map all does. A plate's bending
    // is always taken, for its product that is free of rounding.
    const auto take_all = [&](const bool may_vary) {
      for (unsigned int f = 0; f < forms.size(); ++f)
        for (unsigned int order = 3; order-- > 0;)
          if (const bool is_bending = order == 2 && forms.size() == 1;
              may_vary || is_bending || setting.d.curved == nullptr)
            take_forms(f, order, may_vary || is_bending);
    };
    take_all(true);
    if (!rest.matrix.empty())
      {
        rest = terms;
        forms.assign(forms.size(), {});
        coefficients.clear();
        take_all(false);
      }

    // The default rule of a load is exact for cubics, which constant forms give. A plate sums its
    // loads, and so needs them apart.
    const bool is_constant =
      coefficients.empty() &&
      std::all_of(rest.matrix.begin(), rest.matrix.end(), [](const auto &entry) {
        return entry.second->op == Op::number;
      });
    for (unsigned int f = 0; f < forms.size(); ++f)
      {
        const auto own     = rest.residual.find({Variable::test, f});
        const bool is_load = own != rest.residual.end() && is_of_position(own->second) &&
                             (is_constant || rest.matrix.empty() || setting.form.has_side_loads);
        loads.emplace_back(is_load ? times(-1, own->second) : 0.).degree = is_constant ? 0 : 6;
        if (is_load)
          rest.residual.erase(own);
      }
  }

  void
  ClosedTerms::take_forms(const unsigned int f, const unsigned int order, const bool may_vary)
  {
    const auto key = [&](const unsigned int i, const unsigned int j) {
      return std::pair(Variable{Variable::test, f, order - i, i},
                       Variable{Variable::field, f, order - j, j});
    };
    // A constant matrix for each factor. Only a plate's bending may have several.
    std::vector<std::pair<Expression, dealii::Tensor<2, 3>>> parts;
    for (unsigned int i = 0; i <= order; ++i)
      for (unsigned int j = 0; j <= order; ++j)
        if (const auto entry = rest.matrix.find(key(i, j)); entry != rest.matrix.end())
          {
            const auto split = split_factor(entry->second);
            if (!(may_vary ? is_of_position(split.second) : split.second->is(1)) ||
                !std::isfinite(split.first))
              return;
            const auto same = std::find_if(parts.begin(), parts.end(), [&](const auto &part) {
              return are_same(part.first, split.second);
            });
            (same != parts.end() ? *same : parts.emplace_back(split.second, dealii::Tensor<2, 3>()))
              .second[i][j] = split.first;
          }
    const auto largest_of = [](const dealii::Tensor<2, 3> &numbers) {
      double largest = 0;
      for (unsigned int k = 0; k < 9; ++k)
        largest = std::max(largest, std::abs(numbers[k / 3][k % 3]));
      return largest;
    };
    if (parts.size() > 1 && (order < 2 || forms.size() > 1))
      return;
    for (const auto &part : parts)
      if (const auto scaled = part.second / largest_of(part.second);
          (scaled - transpose(scaled)).norm() > 1e-14)
        return;

    for (const auto &[common, numbers] : parts)
      {
        const OwnedLoad *coefficient =
          common->is(1) ? nullptr : &coefficients.emplace_back(common, "coefficient");
        double factor = largest_of(numbers);
        for (const Block &root : as_squares(symmetrize(numbers / factor)))
          {
            if (dot(root[0], root[0]) > 0)
              forms[f].push_back({order,
                                  factor,
                                  root,
                                  coefficient != nullptr ? coefficient->source : nullptr,
                                  coefficient != nullptr ? coefficient->role : "",
                                  false});
            factor = -factor;
          }
      }
    for (unsigned int k = 0; k < (order + 1) * (order + 1); ++k)
      rest.matrix.erase(key(k / (order + 1), k % (order + 1)));
  }
} // namespace MacroFE::internal
