#pragma once

#include <macrofe/dofs/discretization.h>

#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/vector.h>

// The cell matrices of the library's problems: in closed form on straight cells, in the
// reference basis, and through FEValues on any cell, in the element's basis.
namespace MacroFE::internal
{
  using CellMatrix = Ordinates<Ordinates<double>>;

  /// factor times the integral of u v (order 0), of grad u . grad v (order 1), or of
  /// (1 - nu) hess u : hess v + nu laplace u laplace v (order 2).
  struct Form
  {
    unsigned int order         = 1;
    double       factor        = 1;
    double       poisson_ratio = 0;

    /// The lengths that count as one along x and y.
    Offset units = Offset({1, 1});
  };

  /// The plate's form, after checking that the space and the material allow it.
  Form
  bending_form(Space space, double stiffness, double poisson_ratio);

  /// A form's matrix on a straight cell is a combination of at most six fixed ones.
  class ClosedForm
  {
  public:
    ClosedForm(Space space, const Form &form);

    CellMatrix
    matrix(const Triangle &cell) const
    {
      const std::array<double, 6> w = weights(cell);
      CellMatrix                  result{};
      for (std::size_t t = 0; t < terms.size(); ++t)
        for (unsigned int a = 0; a < 12; ++a)
          for (unsigned int b = 0; b < 12; ++b)
            result[a][b] += w[t] * terms[t][a][b];
      return result;
    }

  private:
    std::array<double, 6>
    weights(const Triangle &cell) const;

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

    /// For a source less the constant @p shift.
    Ordinates<double>
    integrate(const Triangle &cell, const Sampler &source, double shift) const;

    std::vector<Point>             points;
    std::vector<Ordinates<double>> weights;
  };

  /// A right-hand side.
  struct Load
  {
    explicit Load(const dealii::Function<2> *source, const char *role = "source")
      : source(source)
      , role(role)
    {
    }

    Load() = default;

    /// Null for none.
    const dealii::Function<2> *source = nullptr;
    const char                *role   = "source";

    /// The degree of a composite rule; 0 for the default.
    unsigned int degree = 0;

    /// If not empty, a constant to subtract on each cell.
    std::vector<double> shifts;
  };

  using CellCallback =
    std::function<void(unsigned int, dealii::FullMatrix<double> &, dealii::Vector<double> &)>;

  /// Calls back with the matrix and right-hand side of each owned cell. Does not communicate.
  void
  integrate_with_fe_values(const Discretization &discretization,
                           const Form           &form,
                           const Load           &load,
                           const CellCallback   &callback);
} // namespace MacroFE::internal
