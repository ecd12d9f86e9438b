#include "base/stage.h"
#include "fe/quadrature.h"
#include "lac/cut_forms.h"
#include "lac/sampled_form.h"

#include <deal.II/fe/fe_values.h>

namespace MacroFE::internal
{
  void
  Form::factors(const std::vector<Point> &points, std::vector<double> &results) const
  {
    results.assign(points.size(), 1);
    if (coefficient != nullptr)
      Sampler(*coefficient, role).values(points, results);
    for (double &result : results)
      result *= factor;
  }

  ClosedForm::ClosedForm(const Space space, const Form &form)
    : form(form)
  {
    const dealii::Quadrature<2> rule = piecewise_quadrature(space, 2 * (3 - form.order));
    const Tabulation            table(space, rule.get_points(), form.order);
    for (unsigned int k = 0; k <= form.order; ++k)
      for (unsigned int l = k; l <= form.order; ++l)
        {
          const auto row = [&](const unsigned int a, const unsigned int n_y) {
            return table.row(a, derivative_index(form.order, n_y));
          };
          CellMatrix &term = terms.emplace_back();
          for (unsigned int a = 0; a < 12; ++a)
            for (unsigned int b = 0; b < 12; ++b)
              for (unsigned int q = 0; q < rule.size(); ++q)
                term[a][b] += (k == l ? 0.5 : 1) * rule.weight(q) *
                              (row(a, k)[q] * row(b, l)[q] + row(a, l)[q] * row(b, k)[q]);
        }
  }

  ClosedForm
  ClosedForm::strong_laplacian(const Space space)
  {
    // The weights are those of the Laplacian's weak form.
    ClosedForm                  result(space, {});
    const dealii::Quadrature<2> rule = piecewise_quadrature(space, 4);
    const Tabulation            table(space, rule.get_points(), 2);
    for (unsigned int n_y = 0; n_y < 3; ++n_y)
      {
        CellMatrix &term = result.terms[n_y] = {};
        for (unsigned int a = 0; a < 12; ++a)
          for (unsigned int b = 0; b < 12; ++b)
            for (unsigned int q = 0; q < rule.size(); ++q)
              term[a][b] -= (n_y == 1 ? 2 : 1) * rule.weight(q) * table.row(a)[q] *
                            table.row(b, derivative_index(2, n_y))[q];
      }
    return result;
  }

  LoadRule::LoadRule(const Space space, const unsigned int degree)
  {
    const dealii::Quadrature<2> rule = piecewise_quadrature(space, degree);
    points                           = rule.get_points();
    for (unsigned int q = 0; q < rule.size(); ++q)
      {
        weights.push_back(reference_derivative(space, points[q], 0, 0));
        for (double &weight : weights.back())
          weight *= rule.weight(q);
      }
  }

  LoadRule::LoadRule(const Space space)
  {
    // The reference basis of S2 is the Bernstein basis of the whole cell.
    const LoadRule             samples(Space::foley_opitz, 6);
    const LoadRule             exact(space, 6);
    dealii::FullMatrix<double> gram(10, 10);
    dealii::FullMatrix<double> mixed(10, 12);
    const auto                 add_moments = [](const LoadRule &rule, auto &moments) {
      for (std::size_t q = 0; q < rule.points.size(); ++q)
        {
          const auto cubics = reference_derivative(Space::foley_opitz, rule.points[q], 0, 0);
          for (unsigned int k = 0; k < moments.m(); ++k)
            for (unsigned int a = 0; a < moments.n(); ++a)
              moments(k, a) += cubics[k] * rule.weights[q][a];
        }
    };
    add_moments(samples, gram);
    add_moments(exact, mixed);
    gram.gauss_jordan();
    dealii::FullMatrix<double> dual(10, 12);
    gram.mmult(dual, mixed);

    points = samples.points;
    weights.resize(points.size());
    for (std::size_t q = 0; q < points.size(); ++q)
      for (unsigned int k = 0; k < 10; ++k)
        for (unsigned int a = 0; a < 12; ++a)
          weights[q][a] += samples.weights[q][k] * dual(k, a);
  }

  void
  integrate_cut_cells(const Discretization &d,
                      const Domain         *domain,
                      const Form           &form,
                      const Load           &load,
                      const CellCallback   &callback)
  {
    for (std::size_t k = 0; domain != nullptr && k < domain->cut_cells.size(); ++k)
      {
        CutTerms terms(d, *domain, domain->cut_cells[k]);
        terms.add(form, load);
        terms.pass_to(callback);
      }
  }

  void
  integrate_with_fe_values(const Discretization &d,
                           const Domain         *domain,
                           const double          factor,
                           const Load           &load,
                           const CellCallback   &callback)
  {
    if (has_jumps(load))
      integrate_across_jumps(d, domain, load, callback);
    const Load smooth = {
      has_jumps(load) ? nullptr : load.source, load.role, load.degree, load.shifts};
    dealii::FEValues<2> values(d.mapping,
                               d.fe,
                               SampledForm::quadrature(d, load),
                               dealii::update_values | dealii::update_gradients |
                                 dealii::update_quadrature_points | dealii::update_JxW_values);

    const unsigned int         n = values.dofs_per_cell;
    dealii::FullMatrix<double> matrix(n, n);
    dealii::Vector<double>     rhs(n);
    std::vector<double>        samples(values.n_quadrature_points);
    const Stage                stage("assembly");
    for (const unsigned int c : d.geometry->owned_cells)
      {
        stage.reach(c, d.geometry->cells.size());
        if (domain != nullptr && domain->is_cut(c))
          continue;
        values.reinit(d.geometry->iterator(c));
        if (smooth.source != nullptr)
          Sampler(*smooth.source, load.role).values(values.get_quadrature_points(), samples);
        rhs = 0;
        ProductSums<double> sums;
        vectorized([&] {
          for (const unsigned int q : values.quadrature_point_indices())
            {
              const double f =
                (samples[q] - (load.shifts.empty() ? 0 : load.shifts[c])) * values.JxW(q);
              for (unsigned int i = 0; i < n; ++i)
                rhs(i) += f * values.shape_value(i, q);
              for (unsigned int axis = 0; axis < 2 && factor != 0; ++axis)
                sums.add(factor * values.JxW(q), [&](const unsigned int i) {
                  return i < n ? values.shape_grad(i, q)[axis] : 0;
                });
            }
          const CellMatrix &total = sums.total();
          for (unsigned int i = 0; i < n; ++i)
            std::copy_n(total[i].begin(), n, &matrix(i, 0));
        });
        callback(c, matrix, rhs);
      }
    integrate_cut_cells(d, domain, {1, factor}, smooth, callback);
  }
} // namespace MacroFE::internal
