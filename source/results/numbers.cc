#include "expression/derivatives.h"
#include "forms/domain_state.h"
#include "results/point_sampler.h"

#include <macrofe/io/words.h>
#include <macrofe/results/accuracy.h>

namespace MacroFE::internal
{
  namespace
  {
    /// A peak lies within this share of a cell from its singular point. That of a derivative
    /// may be in the next cell, since a support may hold it to zero at the point itself.
    constexpr double peak_distance = 0.35, smeared_peak_distance = 1.5;

    bool
    is_at_singular_point(const Extreme &extreme, const unsigned int order, const Result &result)
    {
      const double reach = extreme.diameter * (order > 0 ? smeared_peak_distance : peak_distance);
      return std::any_of(result.singular_points.begin(),
                         result.singular_points.end(),
                         [&](const SingularPoint &own) {
                           return own.order <= order && own.at.distance(extreme.at) < reach;
                         });
    }

    void
    add_reactions(const Result                   &result,
                  const Goals                    &goals,
                  const std::vector<std::string> &names,
                  std::vector<Number>            &numbers)
    {
      std::map<std::string, std::size_t> positions;
      std::vector<Point>                 points;
      for (unsigned int k = 0; k < result.reactions.size(); ++k)
        {
          const Reaction &reaction = result.reactions[k];
          const bool      is_point = reaction.kind == Reaction::Kind::point;
          std::string     place    = goals.place_name ? goals.place_name(reaction) : "";
          if (place.empty() && is_point)
            {
              const std::size_t n =
                std::find(points.begin(), points.end(), reaction.at) - points.begin();
              if (n == points.size())
                points.push_back(reaction.at);
              place = text("point {}", n + 1);
            }
          else if (place.empty())
            place = reaction.kind == Reaction::Kind::side ? std::to_string(reaction.id) : "domain";

          const std::string name =
            text("reaction({}{})", place, names.size() > 1 ? ", " + names[reaction.field] : "");
          const auto [entry, is_new] = positions.emplace(name, numbers.size());
          if (is_new)
            numbers.push_back({name, 0, Number::Kind::reaction, reaction.field});
          Number &number = numbers[entry->second];
          number.value += reaction.value;
          number.parts.push_back(k);
          number.at = is_point && (is_new || number.at == reaction.at) ?
                        std::optional(reaction.at) :
                        std::nullopt;
        }
    }
  } // namespace

  double
  integral_size(const TrueDomain          &domain,
                const Result              &result,
                const Goals::Integral     &integral,
                const std::vector<double> &field_sizes,
                const double               share)
  {
    const double length = state_of(domain).discretization.extent().size().norm();
    Expression   size   = abs(integral.integrand);
    for (const auto &[v, slope] : gradient_of(integral.integrand, Variable::field))
      size += share * abs(slope) * field_sizes[v.index] / std::pow(length, v.order());
    try
      {
        return integrate(domain, result.solution, size, integral.ids);
      }
    catch (const ExcBadInput &)
      {
        return integrate(domain, result.solution, abs(integral.integrand), integral.ids);
      }
  }

} // namespace MacroFE::internal

std::vector<MacroFE::Number>
MacroFE::find_numbers(const TrueDomain     &domain,
                      const Result         &result,
                      const Goals          &goals,
                      const SolutionVector *rate)
{
  using namespace internal;
  const DomainState       &state = state_of(domain);
  PointSampler             sampler(state.discretization, result.solution, rate);
  const std::size_t        n     = sampler.n_fields;
  std::vector<std::string> names = goals.names;
  for (std::size_t f = 0; f < n && goals.names.empty(); ++f)
    names.push_back(n == 1 ? "u" : text("u{}", f));
  AssertThrow(
    names.size() == n,
    ExcBadInput(text("There are {} names for {} fields. Give one for each.", names.size(), n)));

  std::vector<Number> numbers;
  for (const auto &[name, integrand, ids] : goals.integrals)
    try
      {
        numbers.push_back({name,
                           integrate(domain, result.solution, integrand, ids, rate),
                           Number::Kind::integral,
                           static_cast<unsigned int>(numbers.size())});
      }
    catch (const ExcBadInput &error)
      {
        throw ExcBadInput("Cannot take " + in_quotes(name) + ". " + error.message());
      }

  const auto extremes = find_extremes(sampler, state.domain, goals.fields);
  for (unsigned int f = 0; f < extremes.size(); ++f)
    for (const unsigned int k : {0, 1})
      {
        // Only the peak grows, and not a plateau that reaches it.
        const Extreme &own     = extremes[f][k];
        const bool     is_peak = (k == 0 ? own.value : -own.value) > 0 || f < n;
        numbers.push_back(
          {text("{}({})", k == 0 ? "max" : "min", f < n ? names[f] : goals.fields[f - n].name),
           std::isfinite(own.value) ? own.value : NAN,
           f < n ? Number::Kind::extreme : Number::Kind::derived,
           f,
           {},
           own.at,
           is_peak && is_at_singular_point(own, f < n ? 0 : goals.fields[f - n].order, result)});
      }
  add_reactions(result, goals, names, numbers);
  return numbers;
}
