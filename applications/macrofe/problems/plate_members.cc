// What a plate has on its sides, walls and points, beside its supports.
#include "input/formulas.h"
#include "problems/plate_base.h"

namespace MacroFE::Program
{
  namespace
  {
    /// An entry "where: numbers", of which the later ones may be missing.
    struct Member
    {
      Member(const Parameters  &parameters,
             const std::string &path,
             const std::string &entry,
             const std::string &form)
      {
        const std::size_t colon = find_separator(entry, ':');
        const std::size_t most  = parts_of(form, ',').size();
        std::string       rest  = entry.substr(std::min(colon + 1, entry.size()));
        const std::size_t count = parts_of(rest, ',').size();
        parameters.require(
          count > 0 && count <= most,
          path,
          text("{} is not 'where: {}'. Separate entries by ';'.", in_quotes(entry), form));
        for (std::size_t k = count; k < most; ++k)
          rest += ", 0";
        where   = trimmed(entry.substr(0, colon));
        numbers = parameters.row(path, rest, form);
        parameters.require(*std::min_element(numbers.begin(), numbers.end()) >= 0,
                           path,
                           in_quotes(entry) + " has a negative number. Correct it.");
      }

      std::string         where;
      std::vector<double> numbers;
    };
  } // namespace

  BoundaryIds
  PlateBase::bearing_sides(const std::string &path, const std::string &where)
  {
    BoundaryIds ids = inputs.sides_named(path, where).value_or(inputs.outer_ids());
    inputs.used_sides.insert(ids.begin(), ids.end());
    for (const auto id : ids)
      if (std::binary_search(inputs.inner_ids.begin(), inputs.inner_ids.end(), id))
        inputs.interfaces->walls.insert(id);
    return ids;
  }

  std::optional<std::pair<std::string, std::string>>
  PlateBase::named_entry(const std::string &entry)
  {
    // A choice between numbers has a colon too.
    const std::size_t colon = find_separator(entry, ':');
    if (colon == entry.size() || (entry[0] != '"' && entry.find('?') < colon))
      return {};
    return std::pair(std::string(trimmed(entry.substr(0, colon))), entry.substr(colon + 1));
  }

  std::vector<std::pair<Point, double>>
  PlateBase::numbers_at_points(const std::string &path, const std::string &what) const
  {
    std::vector<std::pair<Point, double>> all;
    for (const std::string &entry : entries_of(parameters, path))
      if (const auto named = named_entry(entry))
        {
          const std::vector<Point> points = inputs.points_at(path, named->first);
          parameters.require(
            !points.empty(),
            path,
            text("The mesh has no physical point {}. Name one, or write 'x, y, {}'.",
                 in_quotes(named->first),
                 what));
          for (const Point &p : points)
            all.emplace_back(p, parameters.row(path, named->second, what)[0]);
        }
      else
        {
          const std::vector<double> row = parameters.row(path, entry, "x, y, " + what);
          all.emplace_back(Point(row[0], row[1]), row[2]);
        }
    return all;
  }

  void
  PlateBase::read_members()
  {
    // Several on one place act together.
    std::string path = "Plate/Beams";
    for (const std::string &entry : entries_of(parameters, path))
      {
        const Member own(parameters, path, entry, "EI, GJ, mass a length");
        for (const auto id : bearing_sides(path, own.where))
          {
            PlateProblem::Beam &beam = problem.beams[id];
            beam                     = {beam.bending + own.numbers[0],
                                        beam.torsion + own.numbers[1],
                                        beam.mass + own.numbers[2]};
          }
      }

    path = "Plate/Springs";
    for (const std::string &entry : entries_of(parameters, path))
      {
        const Member own(parameters, path, entry, "against deflection, against rotation");
        const std::vector<Point> points = inputs.points_at(path, own.where);
        for (const Point &p : points)
          problem.point_springs.emplace_back(p,
                                             PlateProblem::Spring{own.numbers[0], own.numbers[1]});
        for (const auto id : points.empty() ? bearing_sides(path, own.where) : BoundaryIds())
          {
            PlateProblem::Spring &spring = problem.side_springs[id];
            spring = {spring.deflection + own.numbers[0], spring.rotation + own.numbers[1]};
          }
      }

    path = "Plate/Line loads";
    std::map<dealii::types::boundary_id, std::string> sums;
    for (const std::string &entry :
         parameters.is_read(path) ? entries_of(parameters, path) : std::vector<std::string>())
      if (const auto named = named_entry(entry))
        {
          parameters.parse(path, named->second);
          for (const auto id : bearing_sides(path, named->first))
            sums[id] += text("{}({})", sums[id].empty() ? "" : "+", named->second);
        }
    for (const auto &[id, sum] : sums)
      problem.side_loads[id] = factors.emplace_back(parameters.parse(path, sum)).get();
  }
} // namespace MacroFE::Program
