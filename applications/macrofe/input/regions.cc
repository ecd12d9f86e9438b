#include "input/regions.h"

#include "common.h"
#include "input/lists.h"

namespace MacroFE::Program
{
  namespace
  {
    /// An attribute is called "region ID NAME".
    constexpr std::string_view region_attribute = "region ";

    /// Whether an entry starts with a place, and not with a choice.
    bool
    has_place(const std::string &entry)
    {
      const std::size_t colon = find_separator(entry, ':');
      return colon < entry.size() && (entry[0] == '"' || entry.find('?') > colon);
    }
  } // namespace

  bool
  has_region(const std::string &expression)
  {
    for (std::size_t k = 0; (k = expression.find("in", k)) != std::string::npos; ++k)
      if ((k == 0 || (std::isalnum(static_cast<unsigned char>(expression[k - 1])) == 0 &&
                      expression[k - 1] != '_')) &&
          begins_with(trimmed(std::string_view(expression).substr(k + 2)), "("))
        return true;
    return false;
  }

  const RegionNames::value_type *
  Regions::find(const std::string &item) const
  {
    const std::string name  = unquoted(item);
    auto              found = names.find(name);
    if (found == names.end())
      found = std::find_if(names.begin(), names.end(), [&](const auto &entry) {
        return folded(entry.first) == folded(name);
      });
    return found != names.end() ? &*found : nullptr;
  }

  std::map<std::string, Expression>
  Regions::added_to(std::map<std::string, Expression> known) const
  {
    if (!std::exchange(has_been_asked, true) && make_function && !names.empty())
      function = make_function();
    for (const auto &[name, ids] : names)
      for (const auto id : ids)
        known["in " + name] += in_region(id, function);
    return known;
  }

  std::string
  Regions::condition_of(const std::string &list) const
  {
    std::string condition;
    for (const std::string &item : find(list) != nullptr ? std::vector{list} : parts_of(list, ','))
      {
        const auto *region = find(item);
        if (region == nullptr)
          return "";
        // A name with a quote in it has a twin that is a number.
        const auto twin = region->first.find('"') == std::string::npos ?
                            names.end() :
                            std::find_if(names.begin(), names.end(), [&](const auto &entry) {
                              return entry.second == region->second && to_integer(entry.first);
                            });
        condition += text("{}in(\"{}\")",
                          condition.empty() ? "" : " || ",
                          twin != names.end() ? twin->first : region->first);
      }
    return condition;
  }

  std::string
  Regions::as_expression(const std::string &entries, const bool may_be_zero) const
  {
    const std::vector<std::string> all = parts_of(entries, ';');
    if (all.empty() || !has_place(all[0]))
      return entries;

    std::vector<std::string> known;
    for (const auto &entry : names)
      known.push_back(entry.first);
    std::set<dealii::types::material_id> covered;
    std::optional<std::string>           elsewhere;
    std::string                          choices;
    std::string                          last;
    std::size_t                          n_open = 0;
    for (const std::string &entry : all)
      {
        AssertThrow(
          has_place(entry),
          ExcBadInput(in_quotes(entry) + " is not 'region: expression', as in 'all: 1'."));
        const std::size_t colon = find_separator(entry, ':');
        const std::string where(trimmed(entry.substr(0, colon)));
        const std::string value(trimmed(entry.substr(colon + 1)));
        if (folded(where) == "all")
          {
            AssertThrow(!std::exchange(elsewhere, value),
                        ExcBadInput("Two entries are for all. Name the regions of one."));
            continue;
          }
        const std::string condition = condition_of(where);
        AssertThrow(!condition.empty(),
                    ExcBadInput(text("There is no region {}. {}",
                                     in_quotes(where),
                                     known.empty() ?
                                       "Regions come from the physical surfaces of a mesh file." :
                                       "Take " + first_few(known) + ", or all.")));
        for (const std::string &item :
             find(where) != nullptr ? std::vector{where} : parts_of(where, ','))
          for (const auto id : find(item)->second)
            AssertThrow(
              covered.insert(id).second,
              ExcBadInput(text(
                "The region {} has cells that another entry names too. Give each cell one value.",
                in_quotes(unquoted(item)))));
        choices += text("if({}, {}, ", condition, value);
        last = value;
        ++n_open;
      }

    std::vector<std::string> missing;
    for (const auto &[name, ids] : names)
      if (std::any_of(
            ids.begin(), ids.end(), [&](const auto id) { return covered.count(id) == 0; }))
        missing.push_back(name);
    std::stable_partition(
      missing.begin(), missing.end(), [](const std::string &name) { return !to_integer(name); });
    const bool is_whole = missing.empty() && !leave_cells;
    AssertThrow(elsewhere || is_whole || may_be_zero,
                ExcBadInput(text("No entry is for {}. Add one, or one for all.",
                                 missing.empty() ? "the cells without a region" :
                                                   "the region " + in_quotes(missing[0]))));
    return choices + elsewhere.value_or(is_whole ? last : "0") + std::string(n_open, ')');
  }

  void
  Regions::save(std::map<std::string, double> &attributes) const
  {
    for (const auto &[name, ids] : names)
      for (const auto id : ids)
        if (leave_cells || std::any_of(names.begin(), names.end(), [id](const auto &other) {
              return other.second != std::vector{id};
            }))
          attributes[text("{}{} {}", region_attribute, id, name)] = id;
  }

  void
  Regions::restore(const std::map<std::string, double> &attributes)
  {
    names.clear();
    make_function = {};
    for (const auto &[key, id] : attributes)
      if (begins_with(key, region_attribute) && id >= 0 && id < 4e9)
        names[key.substr(key.find(' ', region_attribute.size()) + 1)].push_back(
          static_cast<dealii::types::material_id>(id));
  }
} // namespace MacroFE::Program
