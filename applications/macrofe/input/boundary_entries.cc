#include "input/boundary_entries.h"

namespace MacroFE::Program
{
  namespace
  {
    /// What the mesh's reader has said of a physical curve that it has dropped.
    std::string
    remark_on(const Parameters &parameters, const std::string &item)
    {
      for (const std::string &note : parameters.notes)
        if (note.find("physical curve") != std::string::npos &&
            note.find(in_quotes(unquoted(item))) != std::string::npos)
          return ' ' + note;
      return "";
    }

    /// The sides by their names and ids.
    class SideNames
    {
    public:
      SideNames(const BoundaryIds &ids, const BoundaryNames &names)
        : ids(ids.begin(), ids.end())
        , names(names)
      {
        for (const auto &[name, named] : names)
          in_any_case.emplace(folded(name), named);
      }

      /// Empty if @p item is neither a name nor an id.
      BoundaryIds
      ids_named(const std::string &item) const
      {
        const std::string name = unquoted(item);
        if (const auto exact = names.find(name); exact != names.end())
          return exact->second;
        if (const auto alike = in_any_case.find(folded(name)); alike != in_any_case.end())
          return alike->second;
        if (const auto id = ids.find(to_integer(name).value_or(-1)); id != ids.end())
          return {static_cast<dealii::types::boundary_id>(*id)};
        return {};
      }

      /// Even without quotes, a name may have a comma of its own, or an open parenthesis.
      std::vector<std::string>
      items_in(const std::string &where) const
      {
        if (where.empty() || !ids_named(where).empty())
          return {where};
        std::vector<std::string> list;
        for (const std::string &part : parts_of(where, ','))
          if (part.empty() || part[0] == '"' || !ids_named(part).empty())
            list.push_back(part);
          else
            for (std::string_view rest = part; !rest.empty();)
              list.emplace_back(trimmed(take_until(rest, ',')));
        return list;
      }

      /// For a message on an item that names no side.
      std::string
      advice(const std::string &item) const
      {
        constexpr std::size_t    most = 30;
        std::vector<std::string> all;
        std::string              list;
        for (const auto &entry : names)
          all.push_back(entry.first);
        for (auto [id, n] = std::pair(ids.begin(), std::size_t{0}); id != ids.end() && n <= most;
             ++id, ++n)
          list += n < most ? text("{}, ", *id) : "..., ";
        const auto near = all.size() > most ? nearest_name(unquoted(item), all) : std::nullopt;
        return text("{}Take {}{}or all.",
                    near ? "Did you mean " + in_quotes(all[*near]) + "? " : "",
                    list,
                    all.empty() ? "" : listed(all) + ", ");
      }

      /// Throws unless the @p item of the parameter @p path names a side.
      BoundaryIds
      required(const Parameters &parameters, const std::string &path, const std::string &item) const
      {
        BoundaryIds       named  = ids_named(item);
        const std::string remark = named.empty() ? remark_on(parameters, item) : "";
        if (named.empty())
          parameters.require(
            false,
            path,
            text("There is no boundary {}. {}{}{}",
                 in_quotes(unquoted(item)),
                 advice(item),
                 remark.empty() && names.empty() && ids == std::set<std::int64_t>{0} &&
                     parameters.is_changed("Mesh/File") ?
                   " The mesh has no tags; Gmsh's -save_all loses them in format 2.2, so leave "
                   "it out or take format 4.1." :
                   "",
                 remark));
        return named;
      }

      /// Whether @p where is the keyword, and no side's name.
      bool
      is_all(const std::string &where) const
      {
        return folded(where) == "all" ||
               (ids_named("all").empty() && folded(unquoted(where)) == "all");
      }

    private:
      std::set<std::int64_t> ids;
      const BoundaryNames   &names;
      BoundaryNames          in_any_case;
    };

    /// Gives each side one condition.
    class EntryReader
    {
    public:
      EntryReader(const Parameters &parameters, const BoundaryIds &ids, const BoundaryNames &names)
        : parameters(parameters)
        , names(ids, names)
      {
      }

      /// Returns the ids of each name in @p where.
      std::vector<BoundaryIds>
      assign(const std::string &where, const Side &side)
      {
        const std::string path   = "Boundary conditions/" + side.kind;
        const BoundaryIds hidden = names.ids_named("all");
        if (names.is_all(where))
          {
            if (!hidden.empty())
              notes.push_back(text(
                "{}: all is the keyword for the sides that no other entry names, although boundary "
                "{} has that name too. Write \"all\" in quotes for that side alone, or list the "
                "sides that are meant.",
                path,
                hidden[0]));
            parameters.require(!elsewhere, path, "Two entries are for all. Name the sides of one.");
            elsewhere = side;
            return {};
          }
        std::vector<BoundaryIds> lists;
        for (const std::string &name : names.items_in(where))
          {
            const BoundaryIds &named = lists.emplace_back(names.required(parameters, path, name));
            for (const auto id : named)
              if (const Side &kept = sides.try_emplace(id, side).first->second;
                  kept.kind != side.kind || kept.expression != side.expression)
                parameters.require(false,
                                   path,
                                   text("Boundary {} has edges that another {} entry names too. "
                                        "Give each side one condition.",
                                        in_quotes(unquoted(name)),
                                        kept.kind));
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
        // Quotes round a whole value are gone by now.
        const std::string &value = parameters.text_of(path);
        if (!names.ids_named(value).empty())
          return {value};
        std::vector<std::string> entries = parts_of(value, ';');
        entries.erase(std::remove(entries.begin(), entries.end(), ""), entries.end());
        return entries;
      }

      Sides                    sides;
      std::optional<Side>      elsewhere;
      std::vector<std::string> notes;

    private:
      const Parameters &parameters;
      const SideNames   names;
    };
  } // namespace

  bool
  is_side(const std::string &item, const BoundaryIds &ids, const BoundaryNames &names)
  {
    return !SideNames(ids, names).ids_named(item).empty();
  }

  std::optional<BoundaryIds>
  sides_named(const Parameters    &parameters,
              const std::string   &path,
              const std::string   &where,
              const BoundaryIds   &ids,
              const BoundaryNames &names)
  {
    const SideNames sides(ids, names);
    if (sides.is_all(where))
      return {};
    BoundaryIds all;
    for (const std::string &item : sides.items_in(where))
      for (const auto id : sides.required(parameters, path, item))
        if (std::find(all.begin(), all.end(), id) == all.end())
          all.push_back(id);
    return all;
  }

  std::vector<std::array<dealii::types::boundary_id, 2>>
  periodic_pairs(const Parameters  &parameters,
                 const std::string &entry,
                 const BoundaryIds &ids,
                 const bool         is_one_name)
  {
    parameters.require(
      !ids.empty() && (is_one_name ? ids.size() % 2 == 0 : ids.size() == 2) && ids[0] != ids[1],
      "Boundary conditions/Periodic",
      in_quotes(entry) +
        " is not a pair of sides with one id each. Write 'left, right; bottom, top'.");
    std::vector<std::array<dealii::types::boundary_id, 2>> pairs;
    for (std::size_t k = 0; k < ids.size(); k += 2)
      pairs.push_back({{ids[k], ids[k + 1]}});
    return pairs;
  }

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
    EntryReader                            reader(parameters, ids, names);
    const bool                             takes_data = !parameters.is_read("Eigenvalues/Count");
    std::map<std::string, FunctionPointer> parsed;
    for (const std::string &kind : kinds)
      for (const std::string &entry : reader.entries_of(kind))
        {
          const std::string path  = "Boundary conditions/" + kind;
          const std::size_t colon = find_separator(entry, ':');
          parameters.require(colon < entry.size(),
                             path,
                             in_quotes(entry) + " is not 'where: expression', as in 'all: 0'.");
          const std::string expression(trimmed(entry.substr(colon + 1)));
          const auto        function = [&](const std::string &words) {
            FunctionPointer &own = parsed[words];
            return own ? own : own = parameters.parse(path, words);
          };
          const std::vector<std::string> parts =
            kind == "Robin" ? parts_of(expression, ',') : std::vector{expression};
          parameters.require(kind != "Robin" || parts.size() == 2,
                             path,
                             in_quotes(entry) +
                               " is not 'where: h, outside', as in 'top: 25, 20'.");
          const FunctionPointer data = function(parts.back());
          parameters.require(takes_data || (is_constant(parts.back()) && data->value({}) == 0),
                             path,
                             "An eigenvalue problem has no boundary data. Give 0.");
          reader.assign(std::string(trimmed(entry.substr(0, colon))),
                        {kind, expression, data, kind == "Robin" ? function(parts[0]) : nullptr});
        }
    for (const std::string kind : {"Symmetry", "Free"})
      for (const std::string &entry : reader.entries_of(kind, true))
        reader.assign(entry, {kind, "", nullptr});

    BoundaryEntries result;
    result.notes = reader.notes;
    for (const std::string &entry : reader.entries_of("Periodic", true))
      {
        const auto  pair = reader.assign(entry, {"Periodic", entry, nullptr});
        BoundaryIds all;
        for (const BoundaryIds &named : pair)
          all.insert(all.end(), named.begin(), named.end());
        for (const auto &own : periodic_pairs(parameters, entry, all, pair.size() == 1))
          result.periodic.push_back(own);
      }

    if (reader.sides.empty() && !reader.elsewhere && !is_held)
      {
        const std::string path = "Functions/Exact solution";
        const std::string exact =
          takes_data && parameters.is_changed(path) ? parameters.formula(path) : "0";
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
