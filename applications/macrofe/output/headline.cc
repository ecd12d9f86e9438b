#include "output/headline.h"

#include "output/probes.h"

#include <boost/serialization/string.hpp>

#include <iomanip>

namespace MacroFE::Program
{
  namespace
  {
    /// The files have all.
    constexpr std::size_t most_shown_reactions = 60, most_shown_probes = 10;

    /// With a bar, the digits end where its second one stands.
    std::string
    with_bar(const double value, const std::optional<double> error, const int usual_digits)
    {
      std::ostringstream out;
      const double       digits =
        error && *error > 0 && value != 0 ?
                2 + std::floor(std::log10(std::abs(value))) - std::floor(std::log10(*error)) :
                usual_digits;
      out << std::setprecision(
               std::isfinite(digits) ? static_cast<int>(std::clamp(digits, 1., 12.)) : usual_digits)
          << value;
      if (error)
        out << " +- " << std::setprecision(2) << *error;
      return out.str();
    }

    /// What rounding has left of a zero would hide the other coordinate.
    std::string
    short_place(const Point &p)
    {
      std::ostringstream out;
      const auto         shown = [&p](const unsigned int d) {
        return std::abs(p[d]) < 1e-7 * p.norm() ? 0 : p[d];
      };
      out << std::setprecision(7) << '(' << shown(0) << ", " << shown(1) << ')';
      return out.str();
    }
  } // namespace

  std::string
  headline_of(const Run &run)
  {
    std::string lines = run.load_case == envelope_name ? "The envelope of the load cases:\n" : "";
    for (const auto &[key, values, is_on_terminal] : run.lists)
      if (is_on_terminal)
        {
          lines += key + ':';
          for (const double value : values)
            lines += text(" {}", value);
          lines += values.empty() ? " none\n" : "\n";
        }

    std::size_t n_reactions = 0;
    for (const Run::Entry &own : run.results)
      if (own.kind != Number::Kind::reaction || ++n_reactions <= most_shown_reactions)
        lines +=
          text("{} {}{}{}\n",
               own.name,
               own.is_unbounded ?
                 "grows without bound; this mesh gives " + with_bar(own.value, {}, 3) :
                 "= " + with_bar(own.value, own.error, own.kind == Number::Kind::integral ? 10 : 7),
               own.at ? " at " + short_place(*own.at) : "",
               own.load_case.empty() ? "" : ", in " + own.load_case);
    if (n_reactions > most_shown_reactions)
      lines +=
        text("{} further reactions are in summary.json.\n", n_reactions - most_shown_reactions);
    return lines;
  }

  std::string
  probe_lines(const Cycle &cycle)
  {
    const Inputs &inputs = cycle.inputs;
    if (!inputs.parameters.is_changed("Output/Probe file") || !cycle.result.functions.empty())
      return "";
    const std::size_t n = inputs.fields.size();
    const auto rows     = probed(cycle, internal::unknown_fields(inputs.fields), most_shown_probes);
    std::vector<std::string> own(rows.size());
    for (std::size_t k = 0; k < rows.size() * n; ++k)
      own[k / n] +=
        text("{}{} {}\n",
             inputs.fields[k % n],
             short_place(inputs.probes[k / n]),
             std::isnan(rows[k / n][k % n]) ?
               "lies outside" :
             !cycle.probes.empty() && cycle.probes[k].is_unbounded ?
               "grows without bound" :
               "= " + with_bar(rows[k / n][k % n],
                               cycle.probes.empty() ? std::nullopt : cycle.probes[k].error,
                               7));

    const std::size_t n_probes = MPI::sum(inputs.probes.size(), MPI_COMM_WORLD);
    std::string       lines;
    std::size_t       n_shown = 0;
    for (const std::vector<std::string> &part : MPI::gather(MPI_COMM_WORLD, own))
      for (const std::string &line : part)
        lines += ++n_shown <= most_shown_probes ? line : "";
    return n_probes > most_shown_probes ?
             text("{}{} further probes are in the files.\n", lines, n_probes - most_shown_probes) :
             lines;
  }
} // namespace MacroFE::Program
