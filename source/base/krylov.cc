#include "base/krylov.h"
#include "base/stage.h"

#include <deal.II/lac/tridiagonal_matrix.h>

namespace MacroFE::internal
{
  namespace
  {
    double
    largest_ritz_value(const std::vector<double> &diagonal, const std::vector<double> &below)
    {
      dealii::TridiagonalMatrix<double> matrix(diagonal.size(), true);
      for (unsigned int k = 0; k < diagonal.size(); ++k)
        {
          matrix(k, k) = diagonal[k];
          if (k > 0)
            matrix(k, k - 1) = below[k];
        }
      if (diagonal.size() == 1)
        return diagonal[0];
      matrix.compute_eigenvalues();
      return matrix.eigenvalue(diagonal.size() - 1);
    }
  } // namespace

  Operator
  block_jacobi(const BlockMatrix &matrix)
  {
    std::vector<Block> inverses = matrix.diagonal();
    for (Block &block : inverses)
      block = inverted(block);
    return [inverses = std::move(inverses)](Unknowns &result, const Unknowns &x) {
      result.resize(x.size());
      vectorized([&] {
        for (std::size_t i = 0; i < inverses.size(); ++i)
          result[i] = combine_rows(inverses[i], x[i]);
      });
    };
  }

  Convergence
  conjugate_gradients(const VertexLayout &layout,
                      const Operator     &matrix,
                      const Cycle        &preconditioner,
                      Unknowns           &x,
                      const Unknowns     &rhs,
                      const double        tolerance,
                      const unsigned int  max_iterations)
  {
    const unsigned int n        = layout.n_owned;
    const double       rhs_norm = norm(layout, rhs);
    if (rhs_norm == 0)
      {
        x.assign(layout.size(), Triple());
        return {0, 0, true};
      }

    Unknowns residual(layout.size());
    Unknowns improved(layout.size());
    Unknowns its_image;
    Unknowns direction(layout.size());
    Unknowns image(layout.size());
    if (norm(layout, x) > 0)
      matrix(image, x);
    for (unsigned int i = 0; i < n; ++i)
      residual[i] = rhs[i] - image[i];

    const Stage stage("conjugate gradients");
    double      curvature = 0;
    double      relative  = norm(layout, residual) / rhs_norm;
    for (unsigned int iteration = 0;; ++iteration)
      {
        if (!(relative > tolerance) || iteration == max_iterations)
          return {iteration, relative, relative <= tolerance};

        stage.reach(std::log(relative), std::log(tolerance));
        preconditioner(improved, residual, &its_image);
        const double beta =
          iteration == 0 ? 0 : -inner_product(layout, improved, image) / curvature;
        const double descent = sum_over_owned(layout, [&](const unsigned int i) {
          direction[i] = improved[i] + beta * direction[i];
          return direction[i] * residual[i];
        });
        curvature            = sum_over_owned(layout, [&](const unsigned int i) {
          image[i] = its_image[i] + beta * image[i];
          return direction[i] * image[i];
        });
        if (curvature < 0)
          return {iteration, relative, false, true};
        const double alpha   = descent / curvature;
        const double squares = sum_over_owned(layout, [&](const unsigned int i) {
          x[i] += alpha * direction[i];
          residual[i] -= alpha * image[i];
          return residual[i] * residual[i];
        });
        relative             = std::sqrt(squares) / rhs_norm;
      }
  }

  Convergence
  conjugate_residuals(const VertexLayout &layout,
                      const Operator     &matrix,
                      const Operator     &preconditioner,
                      Unknowns           &x,
                      const Unknowns     &rhs,
                      const double        tolerance,
                      const unsigned int  max_iterations,
                      const bool          may_give_up)
  {
    const double rhs_norm = norm(layout, rhs);
    if (rhs_norm == 0)
      {
        x.assign(layout.size(), Triple());
        return {0, 0, true};
      }
    const auto add = [&layout](Unknowns &sum, const double factor, const Unknowns &term) {
      for_owned(layout, [&](const unsigned int i) { sum[i] += factor * term[i]; });
    };
    Unknowns residual = rhs;
    Unknowns image;
    matrix(image, x);
    add(residual, -1, image);

    // The images of the directions are orthogonal.
    constexpr unsigned int    cycle = 30;
    std::vector<Unknowns>     directions(cycle);
    std::vector<Unknowns>     images(cycle);
    std::array<double, cycle> squares{};
    const Stage               stage("conjugate residuals");
    double                    at_restart = HUGE_VAL;
    for (unsigned int iteration = 0;; ++iteration)
      {
        const unsigned int k        = iteration % cycle;
        const double       relative = norm(layout, residual) / rhs_norm;
        const bool is_slow = k == 0 && relative > 1e-2 * std::exchange(at_restart, relative);
        if (!(relative > tolerance) || iteration == max_iterations || (is_slow && may_give_up))
          return {iteration, relative, relative <= tolerance};
        stage.reach(std::log(relative), std::log(tolerance));
        preconditioner(directions[k], residual);
        matrix(images[k], directions[k]);
        for (unsigned int j = 0; j < k; ++j)
          {
            const double overlap = inner_product(layout, images[k], images[j]) / squares[j];
            add(images[k], -overlap, images[j]);
            add(directions[k], -overlap, directions[j]);
          }
        squares[k]        = inner_product(layout, images[k], images[k]);
        const double step = inner_product(layout, images[k], residual) / squares[k];
        add(x, step, directions[k]);
        add(residual, -step, images[k]);
      }
  }

  double
  largest_eigenvalue(const VertexLayout &layout,
                     const Operator     &matrix,
                     const Operator     &preconditioner,
                     const unsigned int  max_steps,
                     const Unknowns     &sizes)
  {
    Unknowns residual(layout.size());
    Unknowns previous(layout.size());
    Unknowns vector(layout.size());
    Unknowns image(layout.size());
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      for (unsigned int r = 0; r < 3; ++r)
        residual[i][r] = noise(r, layout.global(i)) * (sizes.empty() ? 1 : sizes[i][r]);

    const Stage         stage("Lanczos' method");
    std::vector<double> alphas;
    std::vector<double> betas;
    std::vector<double> estimates = {0};
    for (unsigned int step = 0; step < max_steps; ++step)
      {
        if (preconditioner)
          preconditioner(vector, residual);
        else
          vector = residual;
        const double beta = std::sqrt(inner_product(layout, vector, residual));
        if (!(beta > (step == 0 ? 0 : 1e-7 * estimates.back())))
          break;
        matrix(image, vector);
        const double alpha = inner_product(layout, image, vector) / (beta * beta);
        for_owned(layout, [&](const unsigned int i) {
          const auto current = (1 / beta) * residual[i];
          residual[i]        = (1 / beta) * image[i] - alpha * current - beta * previous[i];
          previous[i]        = current;
        });
        if (!std::isfinite(alpha))
          return std::numeric_limits<double>::infinity();
        alphas.push_back(alpha);
        betas.push_back(beta);
        estimates.push_back(largest_ritz_value(alphas, betas));
        if (step >= 5 && estimates.back() - estimates[step - 4] < 1e-5 * estimates.back())
          break;
      }
    return estimates.back();
  }

  Unknowns
  row_sizes(const BlockMatrix &matrix)
  {
    const BlockPattern &pattern = *matrix.pattern;
    Unknowns            sizes(pattern.layout.size());
    for (unsigned int i = 0; i < sizes.size(); ++i)
      for (unsigned int r = 0; r < 3; ++r)
        sizes[i][r] = std::sqrt(std::abs(matrix.blocks[pattern.row_start[i]][r][r]));
    pattern.layout.collect_sum(sizes);
    return sizes;
  }

  Operator
  chebyshev(const BlockMatrix &matrix, const unsigned int degree, const double range)
  {
    const VertexLayout &layout = matrix.pattern->layout;
    const Operator      jacobi = block_jacobi(matrix);
    // The estimate comes from below. The polynomial would amplify what lies above.
    const double upper =
      1.15 * largest_eigenvalue(layout, as_operator(matrix), jacobi, 8, row_sizes(matrix));
    const double centre = 0.5 * upper * (1 + 1 / range);
    const double radius = 0.5 * upper * (1 - 1 / range);
    return [=, &matrix, &layout](Unknowns &x, const Unknowns &rhs) {
      x.assign(layout.size(), Triple());
      Unknowns residual = rhs;
      Unknowns step     = x;
      Unknowns work;
      double   rho = radius / centre;
      for (unsigned int k = 0; k < degree; ++k)
        {
          if (k > 0)
            {
              multiply(matrix, work, step);
              for_owned(layout, [&](const unsigned int i) { residual[i] -= work[i]; });
            }
          const double next_rho = k == 0 ? rho : 1 / (2 * centre / radius - rho);
          const double momentum = std::exchange(rho, next_rho) * next_rho;
          const double weight   = k == 0 ? 1 / centre : 2 * next_rho / radius;
          jacobi(work, residual);
          for_owned(layout, [&](const unsigned int i) {
            x[i] += step[i] = momentum * step[i] + weight * work[i];
          });
        }
    };
  }
} // namespace MacroFE::internal
