#include "input/survey.h"

#include <boost/serialization/array.hpp>
#include <boost/serialization/utility.hpp>

namespace MacroFE::Program
{
  namespace
  {
    template <typename Item>
    std::vector<Item>
    of_all_ranks(const std::vector<Item> &own)
    {
      std::vector<Item> all;
      for (const auto &share : MPI::all_gather(MPI_COMM_WORLD, own))
        all.insert(all.end(), share.begin(), share.end());
      return all;
    }

    struct Interval
    {
      void
      include(const double x)
      {
        if (x < low)
          low = x;
        if (x > high)
          high = x;
      }

      /// Collective.
      Interval
      merged() const
      {
        return {MPI::min(low, MPI_COMM_WORLD), MPI::max(high, MPI_COMM_WORLD)};
      }

      double
      length() const
      {
        return high - low;
      }

      double
      distance(const double x) const
      {
        return std::max({low - x, x - high, 0.});
      }

      double low = HUGE_VAL, high = -HUGE_VAL;
    };

    /// Whether programs write this for a missing value.
    inline bool
    is_marker(const double value)
    {
      const double size = std::abs(value);
      if (size < 99 || size >= 1e20)
        return size >= 1e20;
      static constexpr std::array<double, 18> markers = {{99,
                                                          99.9,
                                                          99.99,
                                                          999,
                                                          999.25,
                                                          999.9,
                                                          999.99,
                                                          999.999,
                                                          9999,
                                                          9999.9,
                                                          9999.99,
                                                          32767,
                                                          32768,
                                                          65535,
                                                          99999,
                                                          999999,
                                                          9999999,
                                                          2147483648}};
      // Nearly all values fail the first test.
      return (size == static_cast<double>(static_cast<std::int64_t>(std::min(size, 1e18))) ||
              size - std::floor(size) > 0.89 || size == 999.25) &&
             std::binary_search(markers.begin(), markers.end(), size);
    }

    /// A table of x, y, a value and perhaps an uncertainty, from which rules drop rows. All calls
    /// are collective.
    class Survey
    {
    public:
      Survey(DataTable read, Parameters &parameters)
        : table(std::move(read))
        , is_dropped(table.n_rows())
        , parameters(parameters)
      {
      }

      void
      drop_no_data()
      {
        std::vector<double> given;
        bool                is_automatic = false;
        for (const std::string &entry : parts_of(parameters.text_of("Fit/No data"), ','))
          {
            const auto number = to_number(entry);
            is_automatic      = is_automatic || folded(entry) == "auto";
            parameters.require(number || entry.empty() || folded(entry) == "auto" ||
                                 folded(entry) == "none",
                               "Fit/No data",
                               "Give auto, none, or numbers between commas.");
            if (number)
              given.push_back(*number);
          }
        if (!given.empty())
          drop(
            [&](const std::size_t row) {
              return std::count(given.begin(), given.end(), at(row, 2)) > 0;
            },
            "with a value of Fit/No data",
            "");
        if (!is_automatic)
          return;

        std::array<Interval, 4>  rest;
        std::vector<std::size_t> marked;
        for_each_row([&](const std::size_t row) {
          bool has_marker = false;
          for (unsigned int c = 0; c < table.n_columns; ++c)
            if (std::abs(at(row, c)) >= 99 && is_marker(at(row, c)))
              has_marker = true;
            else
              rest[c].include(at(row, c));
          if (has_marker)
            marked.push_back(row);
        });
        for (Interval &interval : rest)
          interval = interval.merged();
        // Depths may come close to -9999, while 99 is often a true value.
        const auto is_far = [&](const std::size_t row) {
          for (unsigned int c = 0; c < table.n_columns; ++c)
            if (const double value = at(row, c);
                is_marker(value) && rest[c].length() > 0 &&
                rest[c].distance(value) > (std::abs(value) < 9999 ? 2 :
                                           c == 2                 ? 0.1 :
                                                                    1) *
                                            rest[c].length())
              return true;
          return false;
        };
        marked.erase(std::remove_if(marked.begin(), marked.end(), std::not_fn(is_far)),
                     marked.end());
        drop_rows(marked, "with a no-data value such as -9999", "No data = none");
      }

      /// Drops the first or last rows where they hold sums or means of the others, with any
      /// deviations beside them.
      void
      drop_totals()
      {
        constexpr std::size_t most = 6;
        std::vector<Row>      ends;
        for (std::size_t row = 0; row < table.n_rows();
             row             = row + 1 == most ? std::max(most, table.n_rows() - most) : row + 1)
          if (!is_dropped[row])
            ends.push_back(
              {{at(row, 0), at(row, 1), at(row, 2), static_cast<double>(table.line_of(row))}});
        ends = of_all_ranks(ends);
        if (ends.size() < most)
          return;
        const Moments all = moments_about(ends[ends.size() / 2]);

        std::vector<double> lines;
        for (unsigned int end = 0; end < 2; ++end, std::reverse(ends.begin(), ends.end()))
          for (std::size_t n = 1; n <= most && all.count >= static_cast<double>(n + 8); ++n)
            {
              Moments others = all;
              for (std::size_t k = 0; k < n; ++k)
                others.add(ends[k], -1);
              if (std::any_of(ends.begin(),
                              ends.begin() + static_cast<std::ptrdiff_t>(n),
                              [&](const Row &row) { return others.is_summed_by(row); }))
                {
                  for (std::size_t k = 0; k < n; ++k)
                    if (others.is_summed_by(ends[k]) || others.is_spread_of(ends[k]))
                      lines.push_back(ends[k][3]);
                }
            }
        if (!lines.empty())
          drop(
            [&](const std::size_t row) {
              return std::count(
                       lines.begin(), lines.end(), static_cast<double>(table.line_of(row))) > 0;
            },
            "with the totals or means of the others",
            "Total rows = keep");
      }

      /// Returns the longitude at which the turn that holds the data starts, if they lie on both
      /// sides of their own seam and none far from it.
      std::optional<double>
      join_longitudes()
      {
        const auto [x, y]   = box_of([](std::size_t) { return true; });
        const double centre = x.low < 0 ? 0 : 180;
        if (x.low < centre - 180 || x.high > centre + 180 || x.length() < 350 || y.low < -90 ||
            y.high > 90)
          return {};
        std::vector<double> counts(3);
        for_each_row([&](const std::size_t row) {
          ++counts[at(row, 0) < centre - 30 ? 0 : at(row, 0) > centre + 30 ? 2 : 1];
        });
        MPI::sum(counts, MPI_COMM_WORLD, counts);
        if (counts[1] > std::min(10., (counts[0] + counts[2]) / 100))
          return {};
        const double west = centre == 0 ? 0 : -180;
        for_each_row([&](const std::size_t row) {
          double &longitude = table.values[row * table.n_columns];
          longitude         = within_turn(longitude, west);
        });
        note(text("x looks like longitudes on both sides of {} degrees, so it is taken from {} to "
                  "{}, as one region. If it is not, set Fit/Longitudes = false.",
                  180 - centre,
                  west,
                  west + 360));
        return west;
      }

      /// Drops a few points that lie beyond all others by over twice their extent.
      void
      drop_strays()
      {
        // The middle of the data, from a sample; then all that can be reached from there.
        const auto n_rows = static_cast<double>(MPI::sum(table.n_rows(), MPI_COMM_WORLD));
        std::array<std::vector<double>, 2> sample;
        for (std::size_t row = 0; row < table.n_rows();
             row += 1 + static_cast<std::size_t>(n_rows / 5000))
          for (unsigned int d = 0; d < 2 && !is_dropped[row]; ++d)
            sample[d].push_back(at(row, d));
        Extent core;
        for (unsigned int d = 0; d < 2; ++d)
          {
            std::vector<double> all = of_all_ranks(sample[d]);
            if (all.size() < 12)
              return;
            std::sort(all.begin(), all.end());
            core[d] = {all[all.size() / 10], all[all.size() - 1 - all.size() / 10]};
          }
        if (core[0].length() == 0 || core[1].length() == 0)
          return;
        const auto is_within = [&, has_own_units = parameters.flag("Fit/Rescale axes")](
                                 const std::size_t row, const double extents) {
          const double longer = std::max(core[0].length(), core[1].length());
          return core[0].distance(at(row, 0)) <=
                   extents * (has_own_units ? core[0].length() : longer) &&
                 core[1].distance(at(row, 1)) <=
                   extents * (has_own_units ? core[1].length() : longer);
        };
        const Extent whole = box_of([](std::size_t) { return true; });
        if (whole[0].length() <= 3 * core[0].length() && whole[1].length() <= 3 * core[1].length())
          return;
        std::vector<std::size_t> far;
        core = box_of(
          [&](const std::size_t row) { return is_within(row, 2) || (far.push_back(row), false); });
        for (std::size_t before = 0, now = MPI::sum(far.size(), MPI_COMM_WORLD); now != before;
             before = std::exchange(now, MPI::sum(far.size(), MPI_COMM_WORLD)))
          {
            const auto near = std::stable_partition(
              far.begin(), far.end(), [&](const std::size_t row) { return !is_within(row, 2); });
            for (unsigned int d = 0; d < 2; ++d)
              {
                for (auto row = near; row != far.end(); ++row)
                  core[d].include(at(*row, d));
                core[d] = core[d].merged();
              }
            far.erase(near, far.end());
          }

        // Many such points are a sparse survey round a dense one, unless they lie very far off.
        std::set<std::pair<double, double>> own;
        for (std::size_t k = 0; k < far.size() && own.size() <= 10; ++k)
          own.emplace(at(far[k], 0), at(far[k], 1));
        const auto all = of_all_ranks(std::vector(own.begin(), own.end()));
        if (std::set(all.begin(), all.end()).size() <= 10)
          drop_rows(far, "far from all others", "Stray points = keep");
        else if (MPI::max(std::any_of(far.begin(),
                                      far.end(),
                                      [&](const std::size_t row) { return is_within(row, 100); }) ?
                            1 :
                            0,
                          MPI_COMM_WORLD) == 0)
          note("kept " + described(far, "very far from the others") +
               ". Set Mesh/Rectangle to leave them out, or Fit/Stray points = keep.");
      }

      void
      move_to(FitProblem &problem) const
      {
        problem.points.reserve(table.n_rows());
        problem.values.reserve(table.n_rows());
        collectively(MPI_COMM_WORLD, [&] {
          for_each_row([&](const std::size_t row) {
            problem.points.emplace_back(at(row, 0), at(row, 1));
            problem.values.push_back(at(row, 2));
            if (table.n_columns < 4)
              return;
            AssertThrow(
              at(row, 3) > 0,
              ExcBadInput(text(
                "{}, line {}: the uncertainty is {}. Give a positive one, or NaN to skip the row.",
                parameters.text_of("Fit/Data file"),
                table.line_of(row),
                at(row, 3))));
            problem.uncertainties.push_back(at(row, 3));
          });
        });
        parameters.require(MPI::sum(problem.points.size(), MPI_COMM_WORLD) > 0,
                           "Fit/No data",
                           "It leaves no row of the data file. Give other values.");
      }

    private:
      /// x, y, the value and the line.
      using Row    = std::array<double, 4>;
      using Extent = std::array<Interval, 2>;

      struct Moments
      {
        void
        add(const Row &row, const double sign)
        {
          count += sign;
          for (unsigned int c = 0; c < 3; ++c)
            {
              sums[c] += sign * (row[c] - origin[c]);
              squares[c] += sign * (row[c] - origin[c]) * (row[c] - origin[c]);
            }
        }

        double
        mean(const unsigned int c) const
        {
          return origin[c] + sums[c] / count;
        }

        double
        deviation(const unsigned int c) const
        {
          return std::sqrt(std::max(0., squares[c] / count - std::pow(sums[c] / count, 2)));
        }

        /// The tolerances allow for rounding, and for a few rows that were skipped.
        bool
        is_summed_by(const Row &row) const
        {
          const auto fits = [&](const unsigned int c) {
            const double sum = count * mean(c);
            return std::abs(row[c] - mean(c)) <= 0.02 * deviation(c) ||
                   std::abs(row[c] - sum) <= 0.02 * (std::abs(sum) + deviation(c));
          };
          return fits(0) && fits(1) && fits(2);
        }

        bool
        is_spread_of(const Row &row) const
        {
          const auto fits = [&](const unsigned int c) {
            return std::abs(row[c] - deviation(c)) <= (0.02 + 1 / count) * deviation(c);
          };
          return fits(0) && fits(1) && fits(2);
        }

        Row    origin{}, sums{}, squares{};
        double count = 0;
      };

      double
      at(const std::size_t row, const unsigned int column) const
      {
        return table.values[row * table.n_columns + column];
      }

      template <typename Visit>
      void
      for_each_row(const Visit &visit) const
      {
        for (std::size_t row = 0; row < is_dropped.size(); ++row)
          if (is_dropped[row] == 0)
            visit(row);
      }

      template <typename Predicate>
      Extent
      box_of(const Predicate &counts) const
      {
        Extent box;
        for_each_row([&](const std::size_t row) {
          if (counts(row))
            {
              box[0].include(at(row, 0));
              box[1].include(at(row, 1));
            }
        });
        return {{box[0].merged(), box[1].merged()}};
      }

      Moments
      moments_about(const Row &origin) const
      {
        Moments all{origin};
        for_each_row([&](const std::size_t row) {
          all.add({{at(row, 0), at(row, 1), at(row, 2)}}, 1);
        });
        all.count = MPI::sum(all.count, MPI_COMM_WORLD);
        for (unsigned int c = 0; c < 3; ++c)
          {
            all.sums[c]    = MPI::sum(all.sums[c], MPI_COMM_WORLD);
            all.squares[c] = MPI::sum(all.squares[c], MPI_COMM_WORLD);
          }
        return all;
      }

      void
      note(const std::string &sentence) const
      {
        parameters.notes.push_back(parameters.text_of("Fit/Data file") + ": " + sentence);
      }

      template <typename Predicate>
      void
      drop(const Predicate &is_dirt, const std::string &kind, const std::string &remedy)
      {
        std::vector<std::size_t> rows;
        for_each_row([&](const std::size_t row) {
          if (is_dirt(row))
            rows.push_back(row);
        });
        drop_rows(rows, kind, remedy);
      }

      /// "2 rows KIND, in lines 3, 7", or nothing.
      std::string
      described(const std::vector<std::size_t> &rows, const std::string &kind) const
      {
        constexpr std::size_t most  = 10;
        const std::size_t     count = MPI::sum(rows.size(), MPI_COMM_WORLD);
        if (count == 0)
          return "";
        std::vector<std::uint64_t> lines(std::min(rows.size(), most));
        for (std::size_t k = 0; k < lines.size(); ++k)
          lines[k] = table.line_of(rows[k]);
        lines = of_all_ranks(lines);
        std::string list;
        for (std::size_t k = 0; k < std::min(count, most); ++k)
          list += text("{}line {}", k > 0 ? ", " : "", lines[k]);
        return text("{} {} {}, in {}{}",
                    count,
                    count == 1 ? "row" : "rows",
                    kind,
                    list,
                    count > most ? " and others" : "");
      }

      void
      drop_rows(const std::vector<std::size_t> &rows,
                const std::string              &kind,
                const std::string              &remedy)
      {
        for (const std::size_t row : rows)
          is_dropped[row] = 1;
        if (const std::string which = described(rows, kind); !which.empty())
          note("left out " + which +
               (remedy.empty() ? "." : ". If that is true data, set Fit/" + remedy + "."));
      }

      DataTable                 table;
      std::vector<std::uint8_t> is_dropped;
      Parameters               &parameters;
    };
  } // namespace

  Declarations
  survey_parameters()
  {
    const Patterns::Selection choice("drop|keep");
    return {{"Fit/Uncertainty column",
             "",
             Patterns::Anything(),
             "A standard deviation for each row, by which its residual is divided."},
            {"Fit/No data",
             "auto",
             Patterns::Anything(),
             "Values that stand for missing ones, or none. auto knows -9999 and its kin when they "
             "lie far from the rest."},
            {"Fit/Stray points",
             "drop",
             choice,
             "drop or keep up to ten points that lie far from all others. A given mesh decides by "
             "itself."},
            {"Fit/Total rows",
             "drop",
             choice,
             "drop or keep first and last rows with the sums or means of the others."},
            {"Fit/Longitudes",
             "true",
             Patterns::Bool(),
             "Whether x that looks like longitudes across 180 or 360 degrees is joined into one "
             "region."}};
  }

  void
  read_survey(Inputs &inputs, FitProblem &problem)
  {
    Parameters        &parameters = inputs.parameters;
    const std::string &list       = parameters.text_of("Fit/Columns");
    // deal.II's lists know no quotes, but take \, for a comma.
    std::vector<std::string> columns = list.find('"') == std::string::npos ?
                                         dealii::Utilities::split_string_list(list) :
                                         parts_of(list, ',');
    parameters.require(columns.size() == 3,
                       "Fit/Columns",
                       "Give 3 items, separated by commas. Put a name with a comma in quotes.");
    if (parameters.is_changed("Fit/Uncertainty column"))
      columns.push_back(parameters.text_of("Fit/Uncertainty column"));
    Survey survey(inputs.table("Fit/Data file", columns), parameters);

    // Totals may count the no-data values, or not.
    const bool drops_totals = parameters.text_of("Fit/Total rows") == "drop";
    if (drops_totals)
      survey.drop_totals();
    const std::size_t n_notes = parameters.notes.size();
    survey.drop_no_data();
    if (drops_totals && parameters.notes.size() > n_notes)
      survey.drop_totals();
    if (parameters.flag("Fit/Longitudes") &&
        (inputs.may_choose_box() || inputs.box.side_length(0) < 300))
      inputs.western_edge = survey.join_longitudes();
    if (parameters.text_of("Fit/Stray points") == "drop" && inputs.may_choose_box())
      survey.drop_strays();
    survey.move_to(problem);
  }
} // namespace MacroFE::Program
