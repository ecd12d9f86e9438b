// Between the names of places and their ids or points.
#include "input/inputs.h"

#include <boost/serialization/map.hpp>

namespace MacroFE::Program
{
  std::vector<Point>
  Inputs::points_named(const std::string &name) const
  {
    std::vector<Point> points;
    if (mesh)
      for (const auto &[own, named] : mesh->named_points)
        if (own == name || (points.empty() && folded(own) == folded(name)))
          points = named;
    return MPI::broadcast(MPI_COMM_WORLD, points);
  }

  std::vector<Point>
  Inputs::points_at(const std::string &path, const std::string &where) const
  {
    std::vector<Point> points;
    const bool has_coordinates = where.size() > 2 && where.front() == '(' && where.back() == ')';
    for (const std::string &item : parts_of(is_side(where) ? "" : where, ','))
      if (has_coordinates)
        {
          const std::vector<double> xy =
            parameters.row(path, item.size() > 2 ? item.substr(1, item.size() - 2) : item, "x, y");
          points.emplace_back(xy[0], xy[1]);
        }
      else if (const std::vector<Point> own = points_named(unquoted(item)); !own.empty())
        points.insert(points.end(), own.begin(), own.end());
      else
        return {};
    return points;
  }

  std::function<std::string(const Reaction &)>
  Inputs::place_names() const
  {
    // An edge may have several names. One that the conditions use is best, and then the narrowest.
    std::string used;
    for (const Declaration &entry : parameters.declared)
      if (begins_with(entry.path, "Boundary conditions/") || begins_with(entry.path, "Plate/") ||
          begins_with(entry.path, "Equation/Boundary"))
        used += folded(parameters.text_of(entry.path)) + '\n';
    std::map<dealii::types::boundary_id, std::vector<std::string>> choices;
    for (const auto &[name, ids] : boundary_names)
      for (const auto id : ids)
        choices[id].push_back(name);
    const auto rank = [&](const std::string &name) {
      return std::tuple(to_integer(name).has_value(),
                        used.find(folded(name)) == std::string::npos,
                        boundary_names.at(name).size());
    };
    std::map<dealii::types::boundary_id, std::string> sides;
    for (const auto &[id, own] : choices)
      sides[id] = *std::min_element(
        own.begin(), own.end(), [&](const auto &a, const auto &b) { return rank(a) < rank(b); });

    std::map<std::pair<double, double>, std::pair<std::size_t, std::string>> points;
    for (const auto &[name, named] :
         MPI::broadcast(MPI_COMM_WORLD, mesh ? mesh->named_points : decltype(mesh->named_points)()))
      for (const Point &p : named)
        if (auto &best = points[{p[0], p[1]}];
            !to_integer(name) && (best.first == 0 || named.size() < best.first))
          best = {named.size(), name};

    return [sides, points, is_plate = parameters.is_read("Plate/Foundation")](
             const Reaction &reaction) -> std::string {
      if (reaction.kind == Reaction::Kind::domain)
        return is_plate ? "foundation" : "";
      if (const auto side = sides.find(reaction.id); reaction.kind == Reaction::Kind::side)
        return side != sides.end() ? side->second : "";
      const auto point = points.find({reaction.at[0], reaction.at[1]});
      return point != points.end() ? point->second.second : "";
    };
  }
} // namespace MacroFE::Program
