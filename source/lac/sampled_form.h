#pragma once

#include "fe/quadrature.h"
#include "lac/cell_forms.h"

// Cell matrices by quadrature, in the reference basis: for curved cells, and for coefficients.
namespace MacroFE::internal
{
  /// A sum of weighted outer products of rows with themselves. The rows wait until there are enough
  /// to keep a block of the sums in registers.
  template <typename Real>
  class ProductSums
  {
  public:
    template <typename Entry>
    void
    add(const Real &weight, const Entry &entry)
    {
      Ordinates<Real> &row    = rows[n_waiting];
      Ordinates<Real> &scaled = weighted[n_waiting];
#pragma GCC unroll 12
      for (unsigned int a = 0; a < 12; ++a)
        {
          const Real value = entry(a);
          row[a]           = value;
          scaled[a]        = weight * value;
        }
      if (++n_waiting == rows.size())
        flush();
    }

    const CellMatrixOf<Real> &
    total()
    {
      flush();
      for (unsigned int a = 0; a < 12; ++a)
        for (unsigned int b = 0; b < a; ++b)
          sums[a][b] = sums[b][a];
      return sums;
    }

  private:
    void
    flush()
    {
      for (unsigned int a = 0; a < 12 && n_waiting > 0; a += 3)
        for (unsigned int b = a; b < 12; b += 3)
          {
            TripleOf<Real> first;
            TripleOf<Real> second;
            TripleOf<Real> third;
            for (std::size_t k = 0; k < n_waiting; ++k)
              {
                const TripleOf<Real> row(rows[k][b], rows[k][b + 1], rows[k][b + 2]);
                first += weighted[k][a] * row;
                second += weighted[k][a + 1] * row;
                third += weighted[k][a + 2] * row;
              }
            for (unsigned int s = 0; s < 3; ++s)
              {
                sums[a][b + s] += first[s];
                sums[a + 1][b + s] += second[s];
                sums[a + 2][b + s] += third[s];
              }
          }
      n_waiting = 0;
    }

    std::array<Ordinates<Real>, 18> rows, weighted;
    std::size_t                     n_waiting = 0;
    CellMatrixOf<Real>              sums{};
  };

  /// A form and a load on whole cells of any shape, from samples at the points of one rule.
  class SampledForm
  {
  public:
    static dealii::Quadrature<2>
    quadrature(const Discretization &d, const Load &load)
    {
      return piecewise_quadrature(d.space, std::max(load.degree, d.curved != nullptr ? 7U : 6U));
    }

    SampledForm(const Discretization &d, const Form &form, const Load &load)
      : rule(quadrature(d, load))
      , d(d)
      , form(form)
      , map_space(d.curved != nullptr ? d.curved->space : Space::zienkiewicz)
    {
      for (const Point &p : rule.get_points())
        for (unsigned int order = 0; order <= 2; ++order)
          for (unsigned int n_y = 0; n_y <= order; ++n_y)
            {
              basis.push_back(reference_derivative(d.space, p, order, n_y));
              map_basis.push_back(reference_derivative(map_space, p, order, n_y));
            }
      for (std::size_t q = 0; q < rule.size(); q += 2)
        {
          Ordinates<Lanes<4>> &values = map_values.emplace_back();
          for (unsigned int a = 0; a < 12; ++a)
            values[a] = Lanes<4>::from([&](const unsigned int k) {
              return map_basis[6 * std::min<std::size_t>(q + k / 2, rule.size() - 1)][a];
            });
        }
    }

    /// The ordinates of a cell's map less its first corner, which the derivatives do not feel.
    Ordinates<Offset>
    shape_of(const unsigned int cell) const
    {
      Ordinates<Offset> result;
      if (d.curved != nullptr)
        {
          for (unsigned int a = 1; a < 12; ++a)
            result[a] = d.curved->ordinates[cell][a] - d.curved->ordinates[cell][0];
          return result;
        }
      const Triangle t = d.geometry->corners(cell);
      for (unsigned int i = 0; i < 3; ++i)
        {
          result[3 * i]     = t[i] - t[0];
          result[3 * i + 1] = result[3 * i] + (t[next(i)] - t[i]) / 3;
          result[3 * i + 2] = result[3 * i] + (t[previous(i)] - t[i]) / 3;
        }
      return result;
    }

    /// Writes the real points at which a cell takes its samples.
    void
    place_points(const unsigned int cell, Point *result) const
    {
      const Ordinates<Offset> shape  = shape_of(cell);
      const Point             origin = d.corner(cell, 0);
      vectorized([&] {
        Ordinates<Lanes<4>> twice;
        for (unsigned int a = 0; a < 12; ++a)
          twice[a] = Lanes<4>::from([&](const unsigned int k) { return shape[a][k % 2]; });
        for (std::size_t q = 0, n = rule.size(); q < n; q += 2)
          {
            Lanes<4> sum;
            for (unsigned int a = 1; a < 12; ++a)
              sum += map_values[q / 2][a] * twice[a];
            result[q] = Point(origin[0] + sum[0], origin[1] + sum[1]);
            if (q + 1 < n)
              result[q + 1] = Point(origin[0] + sum[2], origin[1] + sum[3]);
          }
      });
    }

    /// factor(q) and source(q) are the samples at the real points.
    template <typename Real, typename Factor, typename Source>
    void
    integrate(const Ordinates<OffsetOf<Real>> &shape,
              const Factor                    &factor,
              const Source                    &source,
              ProductSums<Real>               &matrix,
              Ordinates<Real>                 &rhs) const
    {
      using std::abs;
      for (std::size_t q = 0; q < rule.size(); ++q)
        {
          const auto x = [&](const unsigned int k) { return derivative<Real>(shape, q, k); };
          const OffsetOf<Real>     x_s      = x(1);
          const OffsetOf<Real>     x_t      = x(2);
          const Real               jacobian = cross<Real>(x_s, x_t);
          const Real               weight   = rule.weight(q) * abs(jacobian);
          const Ordinates<double> *u        = &basis[6 * q];

          const Real f = weight * source(q);
          for (unsigned int a = 0; a < 12; ++a)
            rhs[a] += f * u[0][a];
          if (form.factor == 0)
            continue;

          const Real           inverse = 1 / jacobian;
          const OffsetOf<Real> s       = inverse * right_of<Real>(x_t);
          const OffsetOf<Real> t       = -inverse * right_of<Real>(x_s);
          const BlockOf<Real>  parts   = form.unit_components<Real>(s, t);
          const Real           w       = weight * factor(q);
          if (form.order == 0)
            matrix.add(w, [&](const unsigned int a) { return parts[0][0] * u[0][a]; });
          for (unsigned int k = 0; k < 2 && form.order == 1; ++k)
            matrix.add(w, [&](const unsigned int a) {
              return parts[0][k] * u[1][a] + parts[1][k] * u[2][a];
            });
          if (form.order < 2)
            continue;

          // A second derivative on the unit triangle has the gradient times that of the map in it.
          const OffsetOf<Real> x_ss = x(3);
          const OffsetOf<Real> x_st = x(4);
          const OffsetOf<Real> x_tt = x(5);
          const TripleOf<Real> on_s = combine_rows(parts, {s * x_ss, s * x_st, s * x_tt});
          const TripleOf<Real> on_t = combine_rows(parts, {t * x_ss, t * x_st, t * x_tt});
          for (unsigned int k = 0; k < 3; ++k)
            matrix.add(w, [&](const unsigned int a) {
              return parts[0][k] * u[3][a] + parts[1][k] * u[4][a] + parts[2][k] * u[5][a] -
                     on_s[k] * u[1][a] - on_t[k] * u[2][a];
            });
        }
    }

    const dealii::Quadrature<2> rule;

  private:
    /// A partial derivative of a map at point @p q, numbered as by derivative_index().
    template <typename Real>
    OffsetOf<Real>
    derivative(const Ordinates<OffsetOf<Real>> &shape,
               const std::size_t                q,
               const unsigned int               k) const
    {
      const Ordinates<double> &weights = map_basis[6 * q + k];
      OffsetOf<Real>           sum     = weights[1] * shape[1];
#pragma GCC unroll 10
      for (unsigned int a = 2; a < 12; ++a)
        sum = sum + weights[a] * shape[a];
      return sum;
    }

    const Discretization &d;
    Form                  form;
    Space                 map_space;

    /// At two points each, and for both coordinates.
    std::vector<Ordinates<Lanes<4>>> map_values;

    /// Six derivatives for each point.
    std::vector<Ordinates<double>> basis, map_basis;
  };
} // namespace MacroFE::internal
