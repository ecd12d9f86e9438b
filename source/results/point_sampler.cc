#include "results/point_sampler.h"

#include "dofs/locator.h"

#include <macrofe/results/numbers.h>

namespace MacroFE::internal
{
  namespace
  {
    /// Second derivatives are the mean of those in so many directions.
    constexpr unsigned int n_directions = 12;

    /// Cells on the two banks of an interface share no vertex, so none across one counts.
    std::vector<dealii::Tensor<2, 2>>
    mean_hessians(PointSampler &sampler, const Locator::Location &at)
    {
      const Geometry &geometry = *sampler.d.geometry;
      const Triangle  corners  = geometry.corners(at.cell);
      const Point     centre   = point_in(corners, at.unit);
      const double    radius =
        1e-6 * std::sqrt(std::abs(determinant(corners))) + 1e-13 * centre.norm();
      const auto host_of = [&](const Point &p) {
        for (unsigned int i = 0; i < 3; ++i)
          for (const unsigned int c : geometry.patches[geometry.cells[at.cell].vertices[i]])
            if (const Point unit = unit_coordinates(geometry.corners(c), p);
                unit[0] >= 0 && unit[1] >= 0 && unit[0] + unit[1] <= 1)
              return Locator::Location{c, unit};
        return Locator::Location();
      };

      std::vector<dealii::Tensor<2, 2>> sums(sampler.n_fields);
      double                            count = 0;
      for (unsigned int k = 0; k <= n_directions; ++k)
        {
          const double angle = 2 * dealii::numbers::PI * (k + 0.37) / n_directions;
          const auto [cell, unit] =
            k < n_directions ? host_of(centre + radius * Point(std::cos(angle), std::sin(angle))) :
            count == 0       ? at :
                               Locator::Location();
          if (cell == none)
            continue;
          const SolutionPoint &u = sampler.at(cell, unit, 2);
          for (std::size_t f = 0; f < sums.size(); ++f)
            sums[f] += u.hessians[f];
          ++count;
        }
      for (dealii::Tensor<2, 2> &sum : sums)
        sum /= count;
      return sums;
    }
  } // namespace

  PointSampler::PointSampler(const Discretization &d,
                             const SolutionVector &solution,
                             const SolutionVector *rate)
    : d(d)
    , n_fields(d.dof_handler.get_fe().n_components())
    , values(cell_values(d.mapping, d.dof_handler, solution))
    , rates(rate != nullptr ? cell_values(d.mapping, d.dof_handler, *rate) : CellValues())
  {
    point.values.resize(n_fields);
    point.gradients.resize(n_fields);
    point.hessians.resize(n_fields);
    rate_point = point;
    point.rate = rate != nullptr ? &rate_point : nullptr;
  }

  SolutionPoint &
  PointSampler::at(const unsigned int cell, const Point &unit, const Chart &chart)
  {
    const auto fill = [&](const CellValues &source, SolutionPoint &u) {
      // The first comes last, and stays.
      for (std::size_t f = n_fields; f-- > 0;)
        {
          const Jet jet = chart.jet({d.space, source[n_fields * cell + f]});
          u.values[f] = u.value = jet.value;
          u.gradients[f] = u.gradient = jet.gradient;
          u.hessians[f] = u.hessian = jet.hessian;
        }
    };
    fill(values, point);
    if (point.rate != nullptr)
      fill(rates, rate_point);
    if (std::exchange(point.cell, cell) != cell)
      point.material_id = d.geometry->iterator(cell)->material_id();
    point.position = chart.position;
    point.unit     = unit;
    if (d.geometry->has_banks)
      point.inside = inside_of(d, cell, chart.position);
    return point;
  }

  std::vector<DerivedField>
  unknown_fields(const std::vector<std::string> &names)
  {
    std::vector<DerivedField> fields;
    for (unsigned int f = 0; f < names.size(); ++f)
      fields.push_back({names[f], [f](const SolutionPoint &u) { return u.values[f]; }});
    return fields;
  }

  std::vector<DerivedField>
  envelope_of(const dealii::Mapping<2>    &mapping,
              const dealii::DoFHandler<2> &dof_handler,
              const std::vector<LoadCase> &cases)
  {
    struct Envelope
    {
      Envelope(const dealii::Mapping<2> &mapping, const dealii::DoFHandler<2> &dof_handler)
        : d(mapping, dof_handler, 0)
      {
      }

      /// All fields are asked for at one point before the next.
      const std::vector<double> &
      at(const SolutionPoint &u)
      {
        if (std::pair(u.cell, u.unit) == place)
          return ends;
        place = {u.cell, u.unit};
        const Chart chart(d, u.cell, u.unit, 2);
        ends.resize(2 * fields[0].size());
        for (std::size_t c = 0; c < samplers.size(); ++c)
          {
            const SolutionPoint &own = samplers[c].at(u.cell, u.unit, chart);
            for (std::size_t k = 0; k < fields[c].size(); ++k)
              {
                const double value = fields[c][k].value(own);
                ends[2 * k]        = c == 0 ? value : std::min(ends[2 * k], value);
                ends[2 * k + 1]    = c == 0 ? value : std::max(ends[2 * k + 1], value);
              }
          }
        return ends;
      }

      const Discretization                   d;
      std::deque<PointSampler>               samplers;
      std::vector<std::vector<DerivedField>> fields;
      std::pair<unsigned int, Point>         place{none, {}};
      std::vector<double>                    ends;
    };

    const auto envelope = std::make_shared<Envelope>(mapping, dof_handler);
    for (const LoadCase &own : cases)
      {
        envelope->samplers.emplace_back(envelope->d, *own.solution, nullptr);
        envelope->fields.push_back(own.fields);
      }
    std::vector<DerivedField> fields;
    for (const DerivedField &field : cases.at(0).fields)
      for (const char *end : {"min_", "max_"})
        fields.push_back(
          {end + field.name,
           [envelope, k = fields.size()](const SolutionPoint &u) { return envelope->at(u)[k]; },
           field.order});
    return fields;
  }
} // namespace MacroFE::internal

std::vector<std::vector<double>>
MacroFE::probe(const dealii::Mapping<2>            &mapping,
               const dealii::DoFHandler<2>         &dof_handler,
               const SolutionVector                &solution,
               const std::vector<DerivedField>     &fields,
               const std::vector<dealii::Point<2>> &points,
               const SolutionVector                *rate)
{
  using namespace internal;
  const Discretization d(mapping, dof_handler, 0);
  const Locator        locator(*d.geometry, d.curved);
  PointSampler         sampler(d, solution, rate);
  check_same({static_cast<double>(fields.size())}, "the number of fields", d.communicator);

  // The owner of a point keeps its place, and then sends its row to whoever has asked.
  using Ticket = std::array<unsigned int, 2>;
  std::vector<Locator::Location> places;
  const std::vector<Ticket>      tickets =
    locator.ask(points, Ticket{{none, 0}}, [&](const Locator::Location &at) {
      places.push_back(at);
      return Ticket{{d.geometry->rank, static_cast<unsigned int>(places.size() - 1)}};
    });
  std::vector<std::vector<unsigned int>> wanted(internal::MPI::n_mpi_processes(d.communicator));
  for (const auto &[rank, index] : tickets)
    if (rank != none)
      wanted[rank].push_back(index);
  wanted = exchange(std::move(wanted), d.communicator);

  std::vector<std::vector<double>> replies(wanted.size());
  collectively(d.communicator, [&] {
    for (std::size_t rank = 0; rank < wanted.size(); ++rank)
      for (const unsigned int index : wanted[rank])
        {
          const auto     hessians = mean_hessians(sampler, places[index]);
          SolutionPoint &u        = sampler.at(places[index].cell, places[index].unit, 2);
          u.hessians              = hessians;
          u.hessian               = hessians[0];
          for (const DerivedField &field : fields)
            replies[rank].push_back(field.value(u));
        }
  });
  replies = exchange(std::move(replies), d.communicator);

  std::vector<std::vector<double>> rows(points.size(), std::vector<double>(fields.size(), NAN));
  std::vector<std::size_t>         n_taken(replies.size());
  for (std::size_t k = 0; k < points.size(); ++k)
    if (const unsigned int rank = tickets[k][0]; rank != none)
      for (double &value : rows[k])
        value = replies[rank][n_taken[rank]++];
  return rows;
}
