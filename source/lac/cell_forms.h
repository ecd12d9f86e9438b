#pragma once

#include "dofs/chart.h"

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

// Cell matrices: in closed form on straight cells, in the reference basis; and through FEValues on
// any cell, in the element's basis.
namespace MacroFE::internal
{
  template <typename Real>
  using CellMatrixOf = Ordinates<Ordinates<Real>>;
  using CellMatrix   = CellMatrixOf<double>;

  /// factor times the integral of R Du . R Dv, where D lists the partial derivatives of one order:
  /// (u), (u_x, u_y) or (u_xx, u_xy, u_yy). By default that is the Laplacian's form.
  struct Form
  {
    unsigned int order  = 1;
    double       factor = 1;
    Block        r      = identity_block();

    /// If not null, it multiplies the factor. Messages call it @p role.
    const dealii::Function<2> *coefficient = nullptr;
    const char                *role        = "coefficient";

    /// Whether System::add() adds the ghost penalty of the factor too.
    bool has_ghost_penalty = true;

    /// The factor at real points.
    void
    factors(const std::vector<Point> &points, std::vector<double> &results) const;

    /// R times the derivatives.
    template <typename Real>
    TripleOf<Real>
    components(const Real &a, const Real &b, const Real &c) const
    {
      const auto row = [&](const Triple &w) { return w[0] * a + w[1] * b + w[2] * c; };
      return {row(r[0]), row(r[1]), row(r[2])};
    }

    /// The components of each partial derivative of the form's order on the unit triangle, whose
    /// coordinates have the gradients @p a and @p b.
    template <typename Real>
    BlockOf<Real>
    unit_components(const OffsetOf<Real> &a, const OffsetOf<Real> &b) const
    {
      if (order == 0)
        return {{components<Real>(1., 0., 0.)}};
      if (order == 1)
        return {{components<Real>(a[0], a[1], 0.), components<Real>(b[0], b[1], 0.)}};
      return {{components(a[0] * a[0], a[0] * a[1], a[1] * a[1]),
               components(2 * a[0] * b[0], a[0] * b[1] + a[1] * b[0], 2 * a[1] * b[1]),
               components(b[0] * b[0], b[0] * b[1], b[1] * b[1])}};
    }
  };

  /// A form's matrix on a straight cell is a combination of at most six fixed ones.
  class ClosedForm
  {
  public:
    ClosedForm(Space space, const Form &form);

    /// The integrals of -v laplace u, with a row for each v. They are not symmetric.
    static ClosedForm
    strong_laplacian(Space space);

    bool
    vanishes() const
    {
      return form.factor == 0;
    }

    template <typename Real = double>
    CellMatrixOf<Real>
    matrix(const TriangleOf<Real> &cell) const
    {
      using std::abs;
      const auto          gradients = barycentric_gradients<Real>(cell);
      const Real          scale     = form.factor / abs(cross<Real>(gradients[1], gradients[2]));
      const BlockOf<Real> parts     = form.unit_components<Real>(gradients[1], gradients[2]);
      std::array<Real, 6> weights;
      for (unsigned int k = 0, t = 0; k <= form.order; ++k)
        for (unsigned int l = k; l <= form.order; ++l)
          weights[t++] = scale * dot(parts[k], parts[l]);

      CellMatrixOf<Real> result;
      for (unsigned int a = 0; a < 12; ++a)
        {
          Ordinates<Real> row{};
          for (std::size_t t = 0; t < terms.size(); ++t)
            for (unsigned int b = 0; b < 12; ++b)
              row[b] += weights[t] * terms[t][a][b];
          result[a] = row;
        }
      return result;
    }

  private:
    Form                    form;
    std::vector<CellMatrix> terms;
  };

  /// Integrates a function against the reference basis from few samples.
  struct LoadRule
  {
    /// Twelve samples give the cell's best cubic, which is then integrated exactly. For S3 that
    /// takes a third of the samples of a composite rule of the same order.
    explicit LoadRule(Space space);

    /// The composite rule of this degree.
    LoadRule(Space space, unsigned int degree);

    /// Writes the points at which a cell samples the function.
    void
    place_points(const Triangle &cell, Point *result) const
    {
      const Point  origin = cell[0];
      const Offset a      = cell[1] - origin;
      const Offset b      = cell[2] - origin;
      for (const Point &unit : points)
        *result++ = origin + (unit[0] * a + unit[1] * b);
    }

    /// sample(q) is the function at the cell's point q.
    template <typename Real = double, typename Sample>
    Ordinates<Real>
    integrate(const TriangleOf<Real> &cell, const Sample &sample) const
    {
      using std::abs;
      const Real      area = abs(determinant<Real>(cell));
      Ordinates<Real> result{};
      for (std::size_t q = 0; q < points.size(); ++q)
        {
          const Real value = area * sample(q);
          for (unsigned int a = 0; a < 12; ++a)
            result[a] += value * weights[q][a];
        }
      return result;
    }

    std::vector<Point>             points;
    std::vector<Ordinates<double>> weights;
  };

  /// A right-hand side.
  struct Load
  {
    /// Null for none.
    const dealii::Function<2> *source = nullptr;
    const char                *role   = "source";

    /// The degree of a composite rule; 0 for the default.
    unsigned int degree = 0;

    /// If not empty, a constant to subtract on each cell.
    std::vector<double> shifts = {};
  };

  using CellCallback =
    std::function<void(unsigned int, dealii::FullMatrix<double> &, dealii::Vector<double> &)>;

  /// Calls back with the matrix and right-hand side of each owned cell, over @p domain if there is
  /// one, for a multiple of the Laplacian's form. Does not communicate.
  void
  integrate_with_fe_values(const Discretization &discretization,
                           const Domain         *domain,
                           double                factor,
                           const Load           &load,
                           const CellCallback   &callback);

  /// Whether the source is HasJumps and has any. Then integrate_across_jumps() takes its part.
  bool
  has_jumps(const Load &load);

  /// Calls back with the source's part of the right-hand sides, on cells that are cut along its
  /// jumps. Does not communicate.
  void
  integrate_across_jumps(const Discretization &discretization,
                         const Domain         *domain,
                         const Load           &load,
                         const CellCallback   &callback);

  /// The same for the cut cells alone.
  void
  integrate_cut_cells(const Discretization &discretization,
                      const Domain         *domain,
                      const Form           &form,
                      const Load           &load,
                      const CellCallback   &callback);
} // namespace MacroFE::internal
