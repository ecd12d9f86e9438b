#include "schemes/stored_terms.h"

namespace MacroFE::internal
{
  namespace
  {
    bool
    changes_in_time(const Expression &e, const bool functions_move)
    {
      return has_parameter(e, Parameter::time) || (functions_move && e->has(Variable::function));
    }

    /// The matrix on one derivative in time.
    Integrand
    matrix_of(const Integrand &terms, const unsigned int time_order)
    {
      Integrand part;
      for (const auto &[a, factor] : terms.residual)
        for (const auto &[b, entry] : gradient_of(factor, Variable::field))
          if (b.n_t == time_order)
            add_entry(part.matrix, {a, {b.kind, b.index, b.n_x, b.n_y, 0, b.is_gap}}, entry);
      return part;
    }

    Integrand
    sources_of(const Integrand &terms, const bool are_moving, const bool functions_move)
    {
      Integrand part;
      for (const auto &[a, factor] : terms.residual)
        if (const Expression source = without(factor, any_field);
            changes_in_time(source, functions_move) == are_moving)
          add_entry(part.residual, a, source);
      return part;
    }

    /// Adds it up by columns, which keeps it in vector registers.
    void
    subtract_product(Ordinates<double>       &rhs,
                     const CellMatrix        &transposed,
                     const Ordinates<double> &x)
    {
      BasisRow sum = as_row(rhs);
      for (unsigned int b = 0; b < 12; ++b)
        sum -= x[b] * as_row(transposed[b]);
      for (std::size_t k = 0; k < 3; ++k)
        sum[k].store(&rhs[4 * k]);
    }
  } // namespace

  bool
  StoredTerms::suit(const WeakForm &form, const bool functions_move)
  {
    for (const Expression &e : form.formulas())
      for (const auto &entry : gradient_of(e, Variable::field))
        if (changes_in_time(entry.second, functions_move))
          return false;
    return form.is_linear;
  }

  StoredTerms::StoredTerms(const DiscreteEquation &equation, const bool functions_move)
    : equation(equation)
    , blocks(equation.d.geometry->cells.size())
    , steady_sources(equation.form->fields.size() * blocks.size())
  {
    const WeakForm    &form         = *equation.form;
    const unsigned int n            = form.fields.size();
    const auto         assembler_of = [&](const Assembler::Select &part) {
      const auto watched = [&](const Integrand &terms) {
        Integrand own = part(terms);
        for (const Expression &e : own.entries())
          have_rate = have_rate || has_parameter(e, Parameter::rate);
        return own;
      };
      return equation.assembler(part(form.volume), watched, false);
    };

    unsigned int highest = 0;
    for (const WeakForm::Field &field : form.fields)
      highest = std::max(highest, field.time_order);
    for (unsigned int order = 0; order <= highest; ++order)
      assembler_of([&](const Integrand &terms) { return matrix_of(terms, order); })
        .integrate(
          equation.setting.arguments(), true, [&](const unsigned int cell, CellTerms &terms) {
            for (unsigned int k = 0; k < n * n; ++k)
              if (terms.has_block(k / n, k % n))
                {
                  CellMatrix &own =
                    blocks[cell].emplace_back(StoredBlock{order, k / n, k % n, {}}).transposed;
                  const CellMatrix &given = terms.block(k / n, k % n);
                  for (unsigned int a = 0; a < 144; ++a)
                    own[a % 12][a / 12] = given[a / 12][a % 12];
                }
          });

    assembler_of([&](const Integrand &terms) { return sources_of(terms, false, functions_move); })
      .integrate(
        equation.setting.arguments(), false, [&](const unsigned int cell, CellTerms &terms) {
          for (unsigned int k = 0; k < 12 * n; ++k)
            steady_sources[n * cell + k / 12][k % 12] += terms.rhs[k / 12][k % 12];
        });
    moving_sources.emplace(assembler_of(
      [&](const Integrand &terms) { return sources_of(terms, true, functions_move); }));
    have_rate = MPI::max(have_rate ? 1U : 0U, equation.d.communicator) == 1;
  }

  void
  StoredTerms::pass_on(const Motion          &motion,
                       const bool             with_matrix,
                       const Assembler::Sink &sink) const
  {
    const std::size_t n    = equation.form->fields.size();
    const double      rate = equation.form->parameters[Parameter::rate];
    CellTerms         terms(n);
    for (const unsigned int c : equation.d.geometry->owned_cells)
      {
        terms.clear();
        std::copy_n(&steady_sources[n * c], n, terms.rhs.begin());
        for (const StoredBlock &block : blocks[c])
          {
            vectorized([&] {
              subtract_product(terms.rhs[block.f],
                               block.transposed,
                               motion[block.time_order].cells[n * c + block.g]);
            });
            if (!with_matrix)
              continue;
            const double factor = std::pow(rate, block.time_order);
            CellMatrix  &sum    = terms.block(block.f, block.g);
            for (unsigned int a = 0; a < 144; ++a)
              sum[a / 12][a % 12] += factor * block.transposed[a % 12][a / 12];
          }
        if (!blocks[c].empty())
          sink(c, terms);
      }
    moving_sources->integrate(equation.setting.arguments(), false, sink);
  }
} // namespace MacroFE::internal
