#include "input/boundary_entries.h"

namespace MacroFE::Program
{
  namespace
  {

    /// Empty if @p where is neither a name nor an id.
    BoundaryIds
    ids_named(std::string where, const BoundaryIds &ids, const BoundaryNames &names)
    {
      if (where.size() > 2 && where.front() == '"' && where.back() == '"')
        where = where.substr(1, where.size() - 2);
      if (names.count(where) != 0)
        return names.at(where);
      for (const auto &[name, named] : names)
        if (folded(name) == folded(where))
          return named;
      for (const auto id : ids)
        if (to_integer(where) == std::int64_t{id})
          return {id};
      return {};
    }

    /// A name may have a comma of its own, or an open parenthesis.
    std::vector<std::string>
    names_in(const std::string &where, const BoundaryIds &ids, const BoundaryNames &names)
    {
      if (!ids_named(where, ids, names).empty())
        return {where};
      std::vector<std::string> list;
      for (const std::string &part : parts_of(where, ','))
        if (part.empty() || !ids_named(part, ids, names).empty())
          list.push_back(part);
        else
          for (std::string_view rest = part; !rest.empty();)
            list.emplace_back(trimmed(take_until(rest, ',')));
      return list;
    }

    std::string
    choices_of(const BoundaryIds &ids, const BoundaryNames &names)
    {
      std::string list;
      for (const auto id : ids)
        list += text("{}, ", id);
      for (const auto &entry : names)
        list += in_quotes(entry.first) + ", ";
      return list + "or all";
    }

    /// Gives each side one condition.
    class EntryReader
    {
    public:
      EntryReader(const Parameters &parameters, const BoundaryIds &ids, const BoundaryNames &names)
        : parameters(parameters)
        , ids(ids)
        , names(names)
      {
      }

      /// Returns the ids of each name in @p where.
      std::vector<BoundaryIds>
      assign(const std::string &where, const Side &side)
      {
        const std::string path = "Boundary conditions/" + side.kind;
        if (folded(where) == "all")
          {
            parameters.require(!elsewhere, path, "Two entries are for all. Name the sides of one.");
            elsewhere = side;
            return {};
          }
        std::vector<BoundaryIds> lists;
        for (const std::string &name :
             where.empty() ? std::vector{where} : names_in(where, ids, names))
          {
            const BoundaryIds &named = lists.emplace_back(ids_named(name, ids, names));
            parameters.require(
              !named.empty(),
              path,
              text("There is no boundary {}. Take {}.{}",
                   in_quotes(name),
                   choices_of(ids, names),
                   names.empty() && ids == BoundaryIds{0} && parameters.is_changed("Mesh/File") ?
                     " The mesh has no tags; Gmsh's -save_all loses them in format 2.2, so leave "
                     "it out or take format 4.1." :
                     ""));
            for (const auto id : named)
              {
                const Side &kept = sides.try_emplace(id, side).first->second;
                parameters.require(kept.kind == side.kind && kept.expression == side.expression,
                                   path,
                                   text("Boundary {} has edges that another {} entry names too. "
                                        "Give each side one condition.",
                                        in_quotes(name),
                                        kept.kind));
              }
          }
        return lists;
      }

      /// The parts of a parameter between semicolons; none if the problem does not read it.
      std::vector<std::string>
      entries_of(const std::string &kind, const bool is_optional = false) const
      {
        const std::string path = "Boundary conditions/" + kind;
        if (is_optional && !parameters.is_read(path))
          return {};
        std::vector<std::string> entries = parts_of(parameters.text_of(path), ';');
        entries.erase(std::remove(entries.begin(), entries.end(), ""), entries.end());
        return entries;
      }

      Sides               sides;
      std::optional<Side> elsewhere;

    private:
      const Parameters    &parameters;
      const BoundaryIds   &ids;
      const BoundaryNames &names;
    };
  } // namespace

  void
  BoundaryEntries::add_to(BoundaryConditions &conditions) const
  {
    for (const auto id : mirrors)
      conditions.set_symmetry(id);
    for (const auto &[id, other_id] : periodic)
      conditions.set_periodic(id, other_id);
  }

  BoundaryEntries
  read_boundary_entries(const Parameters               &parameters,
                        const std::vector<std::string> &kinds,
                        const BoundaryIds              &ids,
                        const BoundaryNames            &names,
                        const bool                      is_held)
  {
    EntryReader reader(parameters, ids, names);
    const bool  takes_data = !parameters.is_read("Eigenvalues/Count");
    for (const std::string &kind : kinds)
      for (const std::string &entry : reader.entries_of(kind))
        {
          const std::string path  = "Boundary conditions/" + kind;
          const std::size_t colon = entry.find(':');
          parameters.require(colon != std::string::npos,
                             path,
                             in_quotes(entry) + " is not 'where: expression', as in 'all: 0'.");
          const std::string     expression(trimmed(entry.substr(colon + 1)));
          const FunctionPointer data = parameters.parse(path, expression);
          parameters.require(takes_data || (is_constant(expression) && data->value({}) == 0),
                             path,
                             "An eigenvalue problem has no boundary data. Give 0.");
          reader.assign(std::string(trimmed(entry.substr(0, colon))), {kind, expression, data});
        }
    for (const std::string kind : {"Symmetry", "Free"})
      for (const std::string &entry : reader.entries_of(kind, true))
        reader.assign(entry, {kind, "", nullptr});

    BoundaryEntries result;
    for (const std::string &entry : reader.entries_of("Periodic", true))
      {
        const auto pair = reader.assign(entry, {"Periodic", entry, nullptr});
        parameters.require(
          pair.size() == 2 && pair[0].size() == 1 && pair[1].size() == 1 && pair[0] != pair[1],
          "Boundary conditions/Periodic",
          in_quotes(entry) +
            " is not a pair of sides with one id each. Write 'left, right; bottom, top'.");
        result.periodic.push_back({{pair[0][0], pair[1][0]}});
      }

    if (reader.sides.empty() && !reader.elsewhere && !is_held)
      {
        const std::string path = "Functions/Exact solution";
        const std::string exact =
          takes_data && parameters.is_changed(path) ? parameters.text_of(path) : "0";
        reader.elsewhere  = Side{kinds[0], exact, parameters.parse(path, exact)};
        result.is_default = true;
      }
    if (reader.elsewhere)
      for (const auto id : ids)
        if (reader.sides.try_emplace(id, *reader.elsewhere).second)
          result.unnamed.push_back(id);
    for (const auto &[id, side] : reader.sides)
      if (side.data)
        result.sides.emplace(id, side);
      else if (side.kind == "Symmetry")
        result.mirrors.push_back(id);
    return result;
  }
} // namespace MacroFE::Program
