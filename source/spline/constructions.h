#pragma once

#include "spline/bernstein.h"
#include "spline/tangent_plane.h"

// The three constructions of Češek et al., "A representation and comparison of three cubic
// macro-elements". On a cell, a spline is fixed by its *ordinates*: the nine Bézier ordinates
// that the vertices' tangent planes give, numbered as in Cubic, and then the tied ones. S1 has
// none of those, S2 has the central ordinate, and S3 has a gamma for each edge.
namespace MacroFE::internal
{
  enum class Space
  {
    zienkiewicz,
    foley_opitz,
    clough_tocher
  };

  constexpr unsigned int
  n_tied(const Space space)
  {
    return space == Space::zienkiewicz ? 0 : space == Space::foley_opitz ? 1 : 3;
  }

  constexpr unsigned int
  n_ordinates(const Space space)
  {
    return 9 + n_tied(space);
  }

  constexpr unsigned int
  n_pieces(const Space space)
  {
    return space == Space::clough_tocher ? 3 : 1;
  }

  /// Room for the ordinates, or the shape functions, of a cell in any of the spaces.
  template <typename Value>
  using Ordinates = std::array<Value, 12>;

  /// Zienkiewicz's central ordinate, which has quadratic precision.
  constexpr std::array<double, 9> zienkiewicz_weights = {
    {-1. / 6, .25, .25, -1. / 6, .25, .25, -1. / 6, .25, .25}};

  /// The Bézier ordinates of each piece. Piece e of S3 lies between vertex e, vertex next(e)
  /// and the centroid, in this order.
  template <typename Value>
  std::array<Cubic<Value>, 3>
  bezier_ordinates(const Space space, const Ordinates<Value> &o)
  {
    std::array<Cubic<Value>, 3> pieces{};
    if (space != Space::clough_tocher)
      {
        std::copy_n(o.begin(), 10, pieces[0].begin());
        if (space == Space::zienkiewicz)
          {
            pieces[0][9] = Value();
            for (unsigned int a = 0; a < 9; ++a)
              pieces[0][9] += zienkiewicz_weights[a] * o[a];
          }
        return pieces;
      }

    const auto mean = [](const Value &a, const Value &b, const Value &c) -> Value {
      return (1. / 3) * (a + b + c);
    };
    std::array<Value, 3> ring;
    std::array<Value, 3> middle;
    std::array<Value, 3> inner;
    for (unsigned int i = 0; i < 3; ++i)
      {
        ring[i]   = mean(o[3 * i], o[3 * i + 1], o[3 * i + 2]);
        middle[i] = mean(o[3 * i + 1], o[3 * next(i) + 2], o[9 + i]);
      }
    for (unsigned int i = 0; i < 3; ++i)
      inner[i] = mean(ring[i], middle[i], middle[previous(i)]);
    const Value centre = mean(inner[0], inner[1], inner[2]);
    for (unsigned int i = 0; i < 3; ++i)
      {
        const unsigned int j = next(i);
        pieces[i]            = {{o[3 * i],
                                 o[3 * i + 1],
                                 ring[i],
                                 o[3 * j],
                                 ring[j],
                                 o[3 * j + 2],
                                 centre,
                                 inner[i],
                                 inner[j],
                                 middle[i]}};
      }
    return pieces;
  }

  /// A linear function of a cell's nine vertex ordinates and one more number.
  template <typename Real>
  struct EdgeFormOf
  {
    std::array<Real, 9> on_ordinates{};
    Real                on_extra = 0;
  };

  using EdgeForm = EdgeFormOf<double>;

  /// Foley and Opitz's gamma of an edge. The extra number is the far vertex's tangent plane
  /// a third of the way to the midpoint: the mean of the two ordinates next to that vertex.
  template <typename Real = double>
  EdgeFormOf<Real>
  gamma(const TriangleOf<Real> &cell, unsigned int edge, const PointOf<Real> &far_vertex);

  /// The derivative along @p direction at the midpoint of an edge. The extra number is the
  /// central ordinate, or for S3 the edge's gamma.
  template <typename Real = double>
  EdgeFormOf<Real>
  midpoint_derivative(const TriangleOf<Real> &cell,
                      unsigned int            edge,
                      const OffsetOf<Real>   &direction);

  /// S3's edge unknown is the derivative along this normal, which is as long as the edge and
  /// the same from both sides.
  inline Offset
  edge_normal(const Point &a, const Point &b)
  {
    return right_of(precedes(a, b) ? b - a : a - b);
  }

  template <unsigned int width>
  PairOf<Lanes<width>>
  edge_normal(const PairOf<Lanes<width>> &a, const PairOf<Lanes<width>> &b)
  {
    const auto sign = Lanes<width>::from([&](const unsigned int lane) {
      return precedes(Point(a[0][lane], a[1][lane]), Point(b[0][lane], b[1][lane])) ? 1. : -1.;
    });
    return right_of<Lanes<width>>(sign * (b - a));
  }

  /// The paper's xi of an edge is this factor times the sum of the two cells' derivatives along
  /// their outer unit normals at the midpoint. Seen from the other cell, the factor differs.
  double
  xi_factor(const Triangle &cell, unsigned int edge, const Point &far_vertex);

  /// All that the constructions read of one cell. Slots 0 to 2 are its vertices; slot 3 + e is
  /// the far vertex across edge e, whose triangle is null on the boundary.
  template <typename Real>
  struct StencilOf
  {
    TriangleOf<Real>                            cell;
    TriangleOf<Real>                            far_vertices;
    std::array<const TangentPlaneOf<Real> *, 6> triangles{};
  };

  using Stencil = StencilOf<double>;

  /// A cell's ordinates, or its local unknowns, as affine functions of a stencil's unknowns.
  template <typename Real>
  struct CondensationOf
  {
    unsigned int n_tied = 0;

    /// Number 3i + s is vertex[i][s] times the unknowns of slot i.
    std::array<BlockOf<Real>, 3> vertex;

    /// Number 9 + t is offset[t] plus the sum of tied[t][slot] times the unknowns of each slot.
    std::array<std::array<TripleOf<Real>, 6>, 3> tied;
    std::array<Real, 3>                          offset{};

    /// Whether tied[t] has no weights on other far vertices than that of edge t.
    bool ties_are_apart = false;

    /// The range of the tied rows that have weights on a slot.
    std::pair<unsigned int, unsigned int>
    rows_on(const unsigned int slot) const
    {
      return ties_are_apart && slot >= 3 ? std::pair(slot - 3, slot - 2) : std::pair(0U, n_tied);
    }

    Ordinates<Real>
    apply(const std::array<TripleOf<Real>, 6> &unknowns) const;
  };

  using Condensation = CondensationOf<double>;

  /// The ordinates in terms of the vertex unknowns.
  template <typename Real>
  CondensationOf<Real>
  ordinates_from_vertices(Space space, const StencilOf<Real> &stencil);

  /// The local element's unknowns in terms of the vertex unknowns.
  template <typename Real>
  CondensationOf<Real>
  unknowns_from_vertices(Space space, const StencilOf<Real> &stencil);

  /// The ordinates in terms of the local element's unknowns: slot 3 + t stands for the tied
  /// unknown t, in its first entry. Reads no far vertex.
  Condensation
  ordinates_from_unknowns(Space space, const Stencil &stencil);
} // namespace MacroFE::internal
