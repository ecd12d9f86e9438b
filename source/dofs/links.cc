#include "base/unions.h"
#include "dofs/rollers.h"

namespace MacroFE::internal
{
  namespace
  {
    using Numbers = VertexLink::Numbers;
    using Key     = std::pair<std::uint64_t, unsigned int>;

    /// An interface that turns by less goes straight on. A corner shares both slopes.
    constexpr double same_direction = 1e-2;

    /// The value and the slope along each edge agree at its ends, so its two cubics are one.
    void
    add_seam_rows(const std::vector<BoundaryConstraints *> &fields,
                  const BoundaryConditions                 &conditions,
                  const unsigned int                        f,
                  std::vector<LinkRow>                     &rows)
    {
      struct Meeting
      {
        const Seams::Edge *edge;
        unsigned int       end;

        /// The sums of the unit tangents on both sides.
        std::array<Offset, 2> along;
      };
      const std::vector<Seams::Edge>                              &edges = fields[f]->seams.edges;
      std::map<std::array<std::uint64_t, 2>, std::vector<Meeting>> meetings;
      for (const Seams::Edge &edge : edges)
        for (unsigned int k = 0; k < 2 && edge.is_first(); ++k)
          {
            const Seams::Edge::End &end = edge.ends[k], &other = edges[edge.other].ends[1 - k];
            auto                   &known = meetings[{{end.vertex, other.vertex}}];
            const auto same = std::find_if(known.begin(), known.end(), [&](const Meeting &earlier) {
              return std::abs(cross(earlier.along[0], end.direction)) <
                     same_direction * earlier.along[0].norm();
            });
            if (same == known.end())
              known.push_back({&edge, k, {{end.direction, -other.direction}}});
            else
              {
                const double sign = std::copysign(1., same->along[0] * end.direction);
                same->along[0] += sign * end.direction;
                same->along[1] -= sign * other.direction;
              }
          }

      const std::optional<unsigned int> first = vector_of(conditions, f);
      for (const auto &[vertices, all] : meetings)
        for (const auto &[edge, k, along] : all)
          for (const bool is_slope : {false, true})
            {
              const auto weights = [&, length = edge->frame.length](const Block  &jet,
                                                                    const Offset &t) {
                return is_slope ? length / t.norm() * combine_rows(jet, Triple(0, t[0], t[1])) :
                                  jet[0];
              };
              const Triple own = weights(edge->frame.jets[k], along[0]);
              LinkRow     &row = rows.emplace_back(LinkRow{
                {{f, vertices[1], weights(edges[edge->other].frame.jets[1 - k], along[1])}}});
              if (!first || !edge->is_turned)
                row.terms.push_back({f, vertices[0], -1. * own});
              for (unsigned int j = 0; j < 2 && first && edge->is_turned; ++j)
                row.terms.push_back({*first + j,
                                     vertices[0],
                                     -turning(along[0], along[1])[1 + f - *first][1 + j] * own});
            }
    }

    /// Adds a row to those of the link and of its members' @p own conditions, unless they settle
    /// it.
    void
    add_to_link(const std::vector<VertexConstraint> &own,
                const Numbers                       &weights,
                const double                         size,
                const double                         value,
                VertexLink                          &link)
    {
      Numbers rest(own.size());
      Numbers known = link.particular;
      for (std::size_t k = 0; k < own.size(); ++k)
        {
          rest[k] = combine_rows(own[k].projector(), weights[k]);
          known[k] += own[k].particular;
        }
      for (const Numbers &earlier : link.rows)
        rest.add(-dot(earlier, rest), earlier);
      const double square = dot(rest, rest);
      if (square <= settled_share * settled_share * size)
        return;
      link.particular.add((value - dot(weights, known)) / square, rest);
      link.rows.emplace_back(own.size()).add(1 / std::sqrt(square), rest);
    }

    /// Gauss and Jordan's elimination on the free unknowns, each time of the largest entry.
    void
    find_lines(const std::vector<VertexConstraint> &own, VertexLink &link)
    {
      const std::size_t n     = own.size();
      Numbers           known = link.particular;
      for (std::size_t k = 0; k < n; ++k)
        known[k] += own[k].particular;
      for (Numbers row : link.rows)
        {
          for (const VertexLink::Line &earlier : link.lines)
            row.add(-dot(row, earlier.function), earlier.row);
          VertexLink::Line line{Numbers(n), Numbers(n), 0, 0, 0};
          for (unsigned int k = 0; k < n; ++k)
            for (unsigned int r = 0; r < 3; ++r)
              // Rounding must not decide between equal entries.
              if (const Triple function = own[k].free_functions()[r];
                  std::abs(dot(row[k], function)) > 1.001 * std::abs(dot(row, line.function)))
                {
                  line             = {Numbers(n), Numbers(n), 0, k, r};
                  line.function[k] = function;
                }
          line.row.add(1 / dot(row, line.function), row);
          for (VertexLink::Line &earlier : link.lines)
            earlier.row.add(-dot(earlier.row, line.function), line.row);
          link.lines.push_back(line);
        }
      for (VertexLink::Line &line : link.lines)
        line.value = dot(line.row, known);
    }

    /// The rows by the least vertex and field of those that hang together with them.
    std::map<Key, std::vector<const LinkRow *>>
    grouped(const std::vector<LinkRow> &rows)
    {
      Unions<Key> unions;
      for (const LinkRow &row : rows)
        for (const LinkRow::Term &term : row.terms)
          unions.join({term.vertex, term.field}, {row.terms[0].vertex, row.terms[0].field});
      std::map<Key, std::vector<const LinkRow *>> groups;
      for (const LinkRow &row : rows)
        groups[unions.least({row.terms[0].vertex, row.terms[0].field})].push_back(&row);
      return groups;
    }

    /// Without rows unless this rank knows all of its members.
    VertexLink
    link_of(const std::vector<BoundaryConstraints *> &fields,
            const std::vector<const LinkRow *>       &rows)
    {
      std::map<Key, unsigned int> positions;
      for (const LinkRow *row : rows)
        for (const LinkRow::Term &term : row->terms)
          positions[{term.vertex, term.field}];

      VertexLink                    link;
      std::vector<VertexConstraint> own;
      for (auto &[key, position] : positions)
        {
          const BoundaryConstraints &field = *fields[key.second];
          const unsigned int         n     = field.layout.local(key.first);
          if (n == none)
            return {};
          position = link.members.size();
          link.members.push_back({key.second, n});
          link.is_owned    = position == 0 ? n < field.layout.n_owned : link.is_owned;
          const auto found = field.vertices.find(n);
          own.push_back(found != field.vertices.end() ? found->second : VertexConstraint());
        }

      link.particular.resize(own.size());
      for (const LinkRow *row : rows)
        {
          Numbers weights(own.size());
          double  size = 0;
          for (const LinkRow::Term &term : row->terms)
            {
              weights[positions.at({term.vertex, term.field})] += term.weights;
              size += dot(term.weights, term.weights);
            }
          add_to_link(own, weights, size, row->value, link);
        }
      find_lines(own, link);
      return link;
    }
  } // namespace

  Block
  VertexLink::projector(const unsigned int row, const unsigned int column) const
  {
    Block result = row == column ? identity_block() : Block();
    for (const Numbers &own : rows)
      add_to(result, outer(own[row], own[column]), -1);
    return result;
  }

  Links::Links(std::deque<BoundaryConstraints> &components, const BoundaryConditions &conditions)
  {
    std::vector<BoundaryConstraints *> fields(components.back().discretization.component + 1);
    for (BoundaryConstraints &component : components)
      fields[component.discretization.component] = &component;

    std::vector<LinkRow> rows;
    for (unsigned int f = 0; f < fields.size(); ++f)
      if (fields[f] != nullptr && fields[f]->seams.may_kink)
        {
          const std::optional<unsigned int> first = vector_of(conditions, f);
          AssertThrow(
            !first || !fields[f]->seams.is_turned() ||
              (*first + 1 < fields.size() && fields[*first] != nullptr &&
               fields[*first + 1] != nullptr &&
               fields[*first]->seams.edges.size() == fields[*first + 1]->seams.edges.size()),
            ExcBadInput("A vector that turns across periodic sides needs two macro-elements that "
                        "are both periodic. Give set_periodic() a mask with both."));
          add_seam_rows(fields, conditions, f, rows);
        }
    const Rollers rollers(fields, conditions);
    rows.insert(rows.end(), rollers.rows.begin(), rollers.rows.end());
    if (rows.empty() && rollers_of(conditions).empty())
      return;

    std::vector<double> sums(3);
    for (const auto &group : grouped(rows))
      if (VertexLink link = link_of(fields, group.second); !link.rows.empty())
        {
          for (const auto &[f, n] : link.members)
            {
              sums[1] += link.is_owned && n >= fields[f]->layout.n_owned ? 1 : 0;
              sums[2] += f != link.members[0].field ? 1 : 0;
              if (link.members.size() > 1 && fields[f]->seams.may_kink)
                fields[f]->glued.push_back(n);
            }
          sums[0] += link.is_owned ? static_cast<double>(link.rows.size()) : 0;
          all.push_back(std::move(link));
        }
    sum_over_ranks(sums, components[0].layout.communicator);
    n_rows     = static_cast<std::uint64_t>(sums[0]);
    are_spread = sums[1] > 0;
    if (sums[2] > 0 && !rollers_of(conditions).empty())
      sides = rollers.sides(components[0].layout.communicator);
  }
} // namespace MacroFE::internal
