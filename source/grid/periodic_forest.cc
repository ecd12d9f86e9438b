#include "grid/periodic_forest.h"

#include "grid/box_grid.h"

#include <boost/serialization/utility.hpp>

namespace MacroFE::internal
{
  namespace
  {
    /// The edges of one side of a forest, with the domain on their left.
    struct ForestSide
    {
      /// Under @p map, if that is not null.
      ForestSide(const Forest                    &forest,
                 const dealii::types::boundary_id id,
                 const dealii::Function<2>       *map)
      {
        const auto place = [map](const Point &p) {
          return map != nullptr ? Point(map->value(p, 0), map->value(p, 1)) : p;
        };
        constexpr std::array<std::array<unsigned int, 2>, 4> ends = {
          {{{2, 0}}, {{1, 3}}, {{0, 1}}, {{3, 2}}}};
        for (const auto &cell : forest.active_cell_iterators())
          for (unsigned int f = 0; f < 4 && cell->is_locally_owned(); ++f)
            if (cell->face(f)->boundary_id() == id)
              {
                cells.push_back(cell);
                own.emplace_back(place(cell->vertex(ends[f][0])), place(cell->vertex(ends[f][1])));
              }
        survey(forest);
      }

      /// Turns it so that it runs against @p other.
      void
      turn_against(const ForestSide &other, const Forest &forest)
      {
        const Offset wanted = -other.span / other.span.norm();
        const Offset now    = span / span.norm();
        for (auto &[from, to] : own)
          for (Point *p : {&from, &to})
            *p = Point((*p * now) * wanted + (*p * right_of(now)) * right_of(wanted));
        survey(forest);
      }

      void
      survey(const Forest &forest)
      {
        all.clear();
        box  = {};
        span = {};
        for (const auto &edges : MPI::all_gather(compat::communicator(forest), own))
          for (const auto &[from, to] : edges)
            {
              all.emplace(from * slant, std::pair(from, to));
              span += to - from;
              box.include(from);
              box.include(to);
            }
      }

      /// Marks the cells whose edge ends where a shorter one of @p other starts.
      bool
      mark_coarser_than(const ForestSide &other) const
      {
        bool has_marked = false;
        for (std::size_t k = 0; k < own.size(); ++k)
          {
            const double length = own[k].first.distance(own[k].second);
            const Point  start =
              own[k].second + ((other.box.lower - box.lower) + (other.box.upper - box.upper)) / 2;
            for (auto edge = other.all.lower_bound(start * slant - 2e-3 * length);
                 edge != other.all.upper_bound(start * slant + 2e-3 * length);
                 ++edge)
              if (const auto &[from, to] = edge->second; from.distance(start) < 2e-3 * length &&
                                                         from.distance(to) < 0.75 * length &&
                                                         from.distance(to) > from.distance(start))
                {
                  cells[k]->set_refine_flag();
                  has_marked = true;
                }
          }
        return has_marked;
      }

      /// A direction that no side is likely to be normal to.
      const Point slant{std::cos(1.), std::sin(1.)};

      std::vector<Forest::active_cell_iterator> cells;
      std::vector<std::pair<Point, Point>>      own;

      /// Those of all ranks, by their start along #slant.
      std::multimap<double, std::pair<Point, Point>> all;
      Box                                            box;
      dealii::Tensor<1, 2>                           span;
    };
  } // namespace

  void
  match_periodic_sides(const SidePairs &periodic, const dealii::Function<2> *map, Forest &forest)
  {
    while (!periodic.empty())
      {
        int n_marked = 0;
        for (const auto &[id, other_id] : periodic)
          // They match in real space, or else in the mesh, or else under a turn.
          for (unsigned int way = 0; way < 3; ++way)
            {
              const ForestSide a(forest, id, way != 1 ? map : nullptr);
              ForestSide       b(forest, other_id, way != 1 ? map : nullptr);
              if (way == 2)
                b.turn_against(a, forest);
              if ((a.span + b.span).norm() <= 1e-3 * a.span.norm())
                {
                  n_marked += (a.mark_coarser_than(b) ? 1 : 0) + (b.mark_coarser_than(a) ? 1 : 0);
                  break;
                }
            }
        if (MPI::sum(n_marked, compat::communicator(forest)) == 0)
          return;
        forest.execute_coarsening_and_refinement();
      }
  }
} // namespace MacroFE::internal
