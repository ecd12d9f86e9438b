#include "lac/cut_forms.h"
#include "schemes/soft_corners.h"
#include "solvers/solve.h"

#include <macrofe/grid/distribute.h>

#include <deal.II/base/quadrature_lib.h>

namespace MacroFE::internal
{
  namespace
  {
    /// r^lambda cos(k phi), with phi the angle from the bisector: the leading term of the
    /// deflection at a simply supported corner.
    class CornerFunction : public dealii::Function<2>
    {
    public:
      CornerFunction(const double angle, const double bisector)
        : k(dealii::numbers::PI / angle)
        , lambda(k > 1 ? k : 2 - k)
        , axis({std::cos(bisector), std::sin(bisector)})
      {
      }

      double
      value(const Point &p, unsigned int = 0) const override
      {
        return std::pow(p.norm(), lambda) * std::cos(k * phi(p));
      }

      Offset
      gradient(const Point &p, unsigned int = 0) const override
      {
        return std::pow(p.norm(), lambda - 2) *
               (lambda * std::cos(k * phi(p)) * p + k * std::sin(k * phi(p)) * right_of(p));
      }

      /// Twice its bending energy in the triangle between the corner and two points.
      double
      energy(const Point &a, const Point &b, const double nu) const
      {
        const dealii::QGauss<1> rule(12);
        double                  sum = 0;
        for (unsigned int q = 0; q < rule.size(); ++q)
          {
            // The Hessian in polar coordinates, less its power of r.
            const Point  p      = a + rule.point(q)[0] * (b - a);
            const double radial = lambda * (lambda - 1) * std::cos(k * phi(p));
            const double round  = (lambda - k * k) * std::cos(k * phi(p));
            const double mixed  = (lambda - 1) * k * std::sin(k * phi(p));
            sum += rule.weight(q) * std::pow(p.norm(), 2 * lambda - 4) *
                   (radial * radial + round * round + 2 * nu * radial * round +
                    2 * (1 - nu) * mixed * mixed);
          }
        return sum * std::abs(cross(a, b)) / (2 * lambda - 2);
      }

    private:
      double
      phi(const Point &p) const
      {
        return std::atan2(cross(axis, p), axis * p);
      }

      double k, lambda;
      Offset axis;
    };

    void
    add_corner_spring(System &system, const CellPoint &corner, const double stiffness)
    {
      const Ordinates<Jet> basis =
        Chart(system.discretization, corner.cell, corner.unit, 1).basis();
      CutTerms terms(system.discretization, corner.cell);
      for (const unsigned int axis : {0, 1})
        {
          Ordinates<double> slopes;
          std::transform(basis.begin(), basis.end(), slopes.begin(), [axis](const Jet &v) {
            return v.gradient[axis];
          });
          terms.add_square(stiffness, slopes);
        }
      terms.pass_to(system.adder());
    }
  } // namespace

  Form
  bending_form(const double stiffness, const double nu)
  {
    // (1 - nu) |hess w|^2 + nu (laplace w)^2, as a sum of squares.
    const double sum        = std::sqrt((1 + nu) / 2);
    const double difference = std::sqrt((1 - nu) / 2);
    return {2, stiffness, {{{sum, 0, sum}, {difference, 0, -difference}, {0, 2 * difference, 0}}}};
  }

  double
  corner_spring(const CoarseMesh &fan, const double angle, const double bisector, const double nu)
  {
    // To first order in the turn, it is the function's energy within a radius over the square of
    // its slope there.
    const double turn       = dealii::numbers::PI - angle;
    const bool   has_mirror = std::any_of(fan.boundary_ids.begin(),
                                        fan.boundary_ids.end(),
                                        [](const auto &edge) { return edge.second == 2; });
    const double first_order =
      (has_mirror ? 0.5 : 1) * (turn > 0 ? (1 - nu) * turn : -(3 + nu) * turn);
    if (std::abs(turn) < 0.005)
      return first_order;

    // The rest depends on the cells. It is what gives that function its true energy on the refined
    // fan, so the error of order h^(2a) vanishes.
    const CornerFunction exact(angle, bisector);
    double               wanted = 0;
    for (const auto &cell : fan.triangles)
      {
        const std::size_t i = std::find(cell.begin(), cell.end(), 0) - cell.begin();
        wanted += exact.energy(fan.vertices[cell[next(i)]], fan.vertices[cell[previous(i)]], nu);
      }
    DistributedTriangulation mesh(MPI_COMM_SELF);
    distribute_mesh(fan, 3, mesh);
    dealii::DoFHandler<2> dof_handler(mesh);
    dof_handler.distribute_dofs(FE_CloughTocher(mesh));
    const Discretization d(linear_mapping(), dof_handler);
    BoundaryConditions   conditions;
    conditions.set_clamped(0, exact);
    conditions.set_value(1, dealii::Functions::ZeroFunction<2>());
    if (has_mirror)
      conditions.set_symmetry(2);
    BoundaryConstraints boundary(d, conditions);

    const unsigned int v =
      std::find(d.geometry->points.begin(), d.geometry->points.end(), Point()) -
      d.geometry->points.begin();
    const VertexTriangle &plane = d.geometry->triangles[v];
    const Offset          axis({std::cos(bisector), std::sin(bisector)});
    boundary.release({{d.geometry->number[v], plane.coefficients(0, axis)}});
    const unsigned int c       = d.geometry->patches[v].front();
    const auto        &corners = d.geometry->cells[c].vertices;
    const CellPoint    corner{
      c, unit_triangle()[std::find(corners.begin(), corners.end(), v) - corners.begin()]};
    const Form form = bending_form(1, nu);
    System     system(boundary);
    system.add(form, {});
    const auto solved = [&](const double added) {
      add_corner_spring(system, corner, added);
      Unknowns     x;
      SolverReport report;
      solve(system, 2, {SolverOptions::Method::direct}, x, report);
      return x;
    };
    const Unknowns              x     = solved(first_order);
    const double                slope = dot(plane.slope(axis), x[d.geometry->number[v]]);
    double                      found = first_order * slope * slope;
    const dealii::Quadrature<2> rule  = d.fe.quadrature(2);
    for (const unsigned int cell : d.geometry->owned_cells)
      {
        const CellSpline<double> w(d.space,
                                   boundary.ordinates(cell).apply(gather(boundary.slots(cell), x)));
        for (unsigned int q = 0; q < rule.size(); ++q)
          {
            const Chart                at(d, cell, rule.point(q), 2);
            const dealii::Tensor<2, 2> h      = at.jet(w).hessian;
            const Triple               strain = form.components(h[0][0], h[0][1], h[1][1]);
            found += rule.weight(q) * std::abs(at.determinant) * dot(strain, strain);
          }
      }

    // A further spring k divides the slope by 1 + g k, and adds k slope^2 / (1 + g k) to the
    // energy.
    const double compliance = slope / dot(plane.slope(axis), solved(1)[d.geometry->number[v]]) - 1;
    const double lack       = (wanted - found) / (slope * slope);
    return compliance * lack < 0.9 ? first_order + lack / (1 - compliance * lack) :
                                     first_order + 9 / compliance;
  }
} // namespace MacroFE::internal
