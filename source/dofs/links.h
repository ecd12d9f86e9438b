#pragma once

#include "dofs/boundary_constraints.h"

#include <deque>

// Conditions that mix the unknowns of several vertices or fields: rollers, and the seams at which
// a field may kink. Products and solvers apply them as a projection.
namespace MacroFE::internal
{
  /// A sum of weights times unknowns, and what it must be.
  struct LinkRow
  {
    struct Term
    {
      unsigned int  field;
      std::uint64_t vertex;
      Triple        weights;
    };

    std::vector<Term> terms;
    double            value = 0;
  };

  /// The rows that hang together, beside the conditions of each field at each vertex.
  struct VertexLink
  {
    /// A vertex by its number in the layout of that field.
    struct Member
    {
      unsigned int field, vertex;
    };

    /// Three for each member.
    struct Numbers : std::vector<Triple>
    {
      using std::vector<Triple>::vector;

      friend double
      dot(const Numbers &a, const Numbers &b)
      {
        double sum = 0;
        for (std::size_t k = 0; k < a.size(); ++k)
          sum += dot(a[k], b[k]);
        return sum;
      }

      void
      add(const double factor, const Numbers &other)
      {
        for (std::size_t k = 0; k < size(); ++k)
          (*this)[k] += factor * other[k];
      }
    };

    /// What an AffineConstraints object would keep of a row: the free unknown #entry of #member
    /// follows from row . x = value, by adding a multiple of its #function.
    struct Line
    {
      Numbers      row, function;
      double       value;
      unsigned int member, entry;
    };

    /// The block of the projection between two members.
    Block
    projector(unsigned int row, unsigned int column) const;

    /// In an order on which all ranks agree.
    std::vector<Member> members;

    /// Orthonormal, and among the unknowns that the fields' own conditions leave free.
    std::vector<Numbers> rows;

    /// What has to be added to the fields' particular unknowns.
    Numbers particular;

    std::vector<Line> lines;

    /// Whether this rank owns the first member.
    bool is_owned = false;
  };

  /// A straight stretch along which one direction of the field #first and the next is held.
  struct HeldDirection
  {
    Point        from, to;
    Offset       direction;
    unsigned int first;
  };

  /// A row adds nothing if the earlier ones settle all but this share of it.
  constexpr double settled_share = 1e-3;

  struct Links
  {
    Links() = default;

    /// @p components are those that are macro-elements. A roller on one field alone, as on a side
    /// along an axis, joins their constraints. Collective.
    Links(std::deque<BoundaryConstraints> &components, const BoundaryConditions &conditions);

    /// Those with a member in this rank's geometry.
    std::vector<VertexLink> all;

    /// The number of the rows on all ranks, each counted once.
    std::uint64_t n_rows = 0;

    /// Whether any link has members of several ranks.
    bool are_spread = false;

    /// Of all ranks, if a roller mixes fields: the rollers, and the sides that fix one field of a
    /// pair.
    std::vector<HeldDirection> sides;
  };
} // namespace MacroFE::internal
