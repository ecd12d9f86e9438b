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
  } // namespace

  Sides
  read_boundary_entries(const Parameters               &parameters,
                        const std::vector<std::string> &kinds,
                        const BoundaryIds              &ids,
                        const BoundaryNames            &names)
  {
    Sides               sides;
    std::optional<Side> elsewhere;

    const auto read_entry = [&](const std::string &kind, const std::string &entry) {
      const std::string path  = "Boundary conditions/" + kind;
      const std::size_t colon = entry.find(':');
      parameters.require(colon != std::string::npos,
                         path,
                         in_quotes(entry) + " is not 'where: expression', as in 'all: 0'.");
      const std::string where(trimmed(entry.substr(0, colon)));
      const std::string expression(trimmed(entry.substr(colon + 1)));
      const Side        side{kind, expression, parameters.parse(path, expression)};
      if (folded(where) == "all")
        {
          parameters.require(!elsewhere, path, "Two entries are for all. Name the sides of one.");
          elsewhere = side;
          return;
        }

      for (const std::string &name :
           where.empty() ? std::vector{where} : names_in(where, ids, names))
        {
          const BoundaryIds named = ids_named(name, ids, names);
          parameters.require(
            !named.empty(),
            path,
            text("There is no boundary {}. Take {}.", in_quotes(name), choices_of(ids, names)));
          for (const auto id : named)
            {
              const Side &kept = sides.try_emplace(id, side).first->second;
              parameters.require(kept.kind == kind && kept.expression == expression,
                                 path,
                                 text("Boundary {} has edges that another {} entry names too. Give "
                                      "each side one condition.",
                                      in_quotes(name),
                                      kept.kind));
            }
        }
    };
    for (const std::string &kind : kinds)
      for (const std::string &entry :
           parts_of(parameters.text_of("Boundary conditions/" + kind), ';'))
        if (!entry.empty())
          read_entry(kind, entry);

    if (sides.empty() && !elsewhere)
      {
        const std::string path  = "Functions/Exact solution";
        const std::string exact = parameters.is_changed(path) ? parameters.text_of(path) : "0";
        elsewhere               = Side{kinds[0], exact, parameters.parse(path, exact)};
      }
    if (elsewhere)
      for (const auto id : ids)
        sides.try_emplace(id, *elsewhere);
    return sides;
  }
} // namespace MacroFE::Program
