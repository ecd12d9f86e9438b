#include "input/parameter_file.h"

#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>

#define BOOST_BIND_GLOBAL_PLACEHOLDERS
#include <boost/property_tree/json_parser.hpp>

#include <algorithm>
#include <map>

namespace MacroFE::Program
{
  namespace
  {
    namespace fs = std::filesystem;
    namespace pt = boost::property_tree;

    /// In JSON and XML, deal.II writes a character other than a letter or digit as _ and its code.
    std::string
    demangled(const std::string &name)
    {
      std::string result;
      for (std::size_t i = 0; i < name.size(); ++i)
        if (name[i] == '_' && i + 2 < name.size() &&
            name.substr(i + 1, 2).find_first_not_of("0123456789abcdef") == std::string::npos)
          {
            result += static_cast<char>(std::stoi(name.substr(i + 1, 2), nullptr, 16));
            i += 2;
          }
        else
          result += name[i];
      return result;
    }

    std::string
    joined_path(const std::string &section, const std::string_view name)
    {
      return section + (section.empty() ? "" : "/") + std::string(name);
    }

    /// The declared subsections and parameters, by the names that users type.
    class Names
    {
    public:
      explicit Names(const Declarations &declared)
      {
        for (const Declaration &entry : declared)
          {
            is_subsection[entry.path] = false;
            if (!entry.section().empty())
              is_subsection[entry.section()] = true;
          }
      }

      /// The declared path of what the user calls @p name within @p section, if there is one.
      std::optional<std::string>
      find(const std::string &section, std::string_view name) const
      {
        std::string key = folded(section);
        while (!name.empty())
          key = joined_path(key, folded(take_until(name, '/')));
        for (const auto &[path, kind] : is_subsection)
          if (folded(path) == key && path != section)
            return path;
        return {};
      }

      /// Like find(), but throws with the nearest name unless it finds the right kind of thing.
      std::string
      require(const std::string     &section,
              const std::string_view name,
              const bool             is_section,
              const std::string     &origin) const
      {
        if (const auto path = find(section, name); path && is_subsection.at(*path) == is_section)
          return *path;
        throw ExcBadInput(text("{}: there is no {}{}{}. {}",
                               origin,
                               is_section ? "subsection " : "parameter ",
                               in_quotes(trimmed(name)),
                               section.empty() ? "" : " in subsection " + in_quotes(section),
                               advice(section, name, is_section)));
      }

      /// By path.
      std::map<std::string, bool> is_subsection;

    private:
      std::string
      advice(const std::string &section, const std::string_view name, const bool is_section) const
      {
        const std::string        typed = joined_path(section, trimmed(name));
        const std::size_t        start = typed.rfind('/') + 1;
        const std::string        leaf  = folded(typed.substr(start));
        std::vector<std::string> paths;
        std::vector<std::string> leaves;
        std::vector<std::string> siblings;
        for (const auto &[path, kind] : is_subsection)
          if (kind == is_section)
            {
              const std::size_t stop = path.rfind('/') + 1;
              paths.push_back(path);
              leaves.push_back(path.substr(stop));
              if (folded(path.substr(0, stop)) == folded(typed.substr(0, start)))
                siblings.push_back(leaves.back());
            }

        // The same name elsewhere is likelier than a similar one here.
        const auto anywhere = nearest_name(leaf, leaves);
        const auto here     = nearest_name(leaf, siblings);
        if (here && folded(leaves[anywhere.value_or(0)]) != leaf)
          return "Did you mean " + in_quotes(siblings[*here]) + "?";
        if (anywhere)
          return "Did you mean " + in_quotes(paths[*anywhere]) +
                 "? Check the subsection it stands in.";
        return siblings.empty() ? "See macrofe --print-parameters." :
                                  "Choose from " + listed(siblings) + ".";
      }
    };

    std::string_view
    without_quotes(std::string_view value)
    {
      value                = trimmed(value);
      const bool is_quoted = begins_with(value, "\"") && value.find('"', 1) == value.size() - 1;
      return is_quoted ? value.substr(1, value.size() - 2) : value;
    }

    /// Takes one statement from @p rest, without comments and with its continuation lines.
    std::string
    take_statement(std::string_view &rest, unsigned int &n_lines)
    {
      std::string statement;
      while (!rest.empty())
        {
          std::string line(take_until(rest, '\n'));
          ++n_lines;
          for (std::size_t i = 0; (i = line.find('#', i)) != std::string::npos;)
            if (i > 0 && line[i - 1] == '\\')
              line.erase(i - 1, 1);
            else
              line.erase(i);
          statement += trimmed(line);
          if (statement.empty() || statement.back() != '\\')
            break;
          statement.pop_back();
        }

      // A value in quotes keeps its tabs.
      const std::string_view value =
        trimmed(std::string_view(statement).substr(statement.find('=') + 1));
      const bool is_quoted = without_quotes(value).size() < value.size();
      std::replace(statement.begin(),
                   is_quoted ? std::find(statement.begin(), statement.end(), '"') : statement.end(),
                   '\t',
                   ' ');
      return statement;
    }

    /// Collects the settings of files and overrides, in the order of their first mention.
    class SettingsReader
    {
    public:
      explicit SettingsReader(const Declarations &declared)
        : declared(declared)
      {
      }

      void
      read_file(const fs::path &path, const std::string &section)
      {
        std::error_code missing;
        AssertThrow(
          fs::file_size(path, missing) <= 1 << 20 || missing,
          ExcBadInput(
            text("{} is larger than 1 MB, the limit for a parameter file. Is it a mesh or a table?",
                 path.string())));
        const std::string content = read_text(path.string());
        open_files.push_back(path);
        const std::string_view first     = trimmed(content).substr(0, 1);
        const std::string      extension = folded(path.extension().string());
        if (first == "{" || first == "<" || extension == ".json" || extension == ".xml")
          read_tree(parse_tree(content, first == "{" || (first != "<" && extension == ".json")),
                    section);
        else
          read_statements(content, section);
        open_files.pop_back();
      }

      /// Reads "name = value".
      void
      assign(const std::string &section, std::string_view statement, const std::string &origin)
      {
        AssertThrow(statement.find('=') != std::string_view::npos,
                    ExcBadInput(text("{}: {} has no \"=\". Write NAME = VALUE.",
                                     origin,
                                     in_quotes(trimmed(statement)))));
        const std::string_view name = take_until(statement, '=');
        const std::string      path = declared.require(section, name, false, origin);
        // Its quotes are all that tells a side of this name from the keyword.
        const bool is_name =
          begins_with(path, "Boundary conditions/") && folded(statement) == "\"all\"";
        store(path, is_name ? statement : without_quotes(statement), origin);
      }

      std::vector<Setting> settings;

    private:
      void
      store(const std::string &path, const std::string_view value, const std::string &origin)
      {
        auto setting = std::find_if(settings.begin(), settings.end(), [&](const Setting &other) {
          return other.path == path;
        });
        if (setting == settings.end())
          setting = settings.emplace(setting);
        const fs::path directory =
          open_files.empty() ? fs::current_path() : fs::absolute(open_files.back()).parent_path();
        *setting = {path, std::string(trimmed(value)), origin, directory};
      }

      void
      include(const std::string_view name, const std::string &section, const std::string &origin)
      {
        const fs::path  path = open_files.back().parent_path() / without_quotes(name);
        std::error_code error;
        AssertThrow(
          !name.empty() && fs::exists(path, error),
          ExcBadInput(text(
            "{}: the included file {} does not exist. Its path starts from the including file.",
            origin,
            path.string())));
        for (const fs::path &open : open_files)
          AssertThrow(
            !fs::equivalent(open, path, error),
            ExcBadInput(
              text("{}: {} includes itself, directly or through other files. Remove this line.",
                   origin,
                   path.string())));
        AssertThrow(++n_includes <= 1000,
                    ExcBadInput(text("{}: more than 1000 files are included. Join some.", origin)));
        read_file(path, section);
      }

      void
      read_statements(std::string_view rest, const std::string &outer_section)
      {
        // Each open subsection, with the place where it began.
        std::vector<std::pair<std::string, std::string>> sections = {{outer_section, ""}};
        for (unsigned int n_lines = 0; !rest.empty();)
          {
            const std::string origin = text("{}, line {}", open_files.back().string(), n_lines + 1);
            const std::string statement = take_statement(rest, n_lines);
            const std::string section   = sections.back().first;
            std::string_view  tail      = trimmed(statement);
            const std::string keyword   = folded(take_until(tail, ' '));
            if (keyword == "set")
              assign(section, tail, origin);
            else if (keyword == "subsection")
              sections.emplace_back(declared.require(section, tail, true, origin), origin);
            else if (keyword == "include" || keyword == "input")
              include(trimmed(tail), section, origin);
            else if (keyword == "end" && tail.empty())
              {
                AssertThrow(
                  sections.size() > 1,
                  ExcBadInput(text("{}: \"end\" closes no subsection. Remove it.", origin)));
                sections.pop_back();
              }
            else
              AssertThrow(
                keyword.empty(),
                ExcBadInput(text("{}: cannot read {}. A line is \"set NAME = VALUE\", \"subsection "
                                 "NAME\", \"end\", \"include FILE\" or a comment after #.",
                                 origin,
                                 in_quotes(statement))));
          }
        AssertThrow(sections.size() == 1,
                    ExcBadInput(text("{}: the subsection {} is never closed. Add a line \"end\".",
                                     sections.back().second,
                                     in_quotes(sections.back().first))));
      }

      pt::ptree
      parse_tree(const std::string &content, const bool is_json) const
      {
        // Boost's parsers recurse once for each bracket that is open.
        const std::string filename = open_files.back().string();
        const auto        opens    = [](const char c) { return c == '{' || c == '[' || c == '<'; };
        AssertThrow(std::count_if(content.begin(), content.end(), opens) <= 5000,
                    ExcBadInput(text("{} has more than 5000 brackets, the limit for a parameter "
                                     "file. Is it another kind of file?",
                                     filename)));
        pt::ptree tree;
        try
          {
            std::istringstream in(content);
            is_json ? pt::read_json(in, tree) : pt::read_xml(in, tree, pt::xml_parser::no_comments);
          }
        catch (const pt::file_parser_error &error)
          {
            throw ExcBadInput(text("{}, line {}: this is not valid {} ({}).",
                                   filename,
                                   error.line(),
                                   is_json ? "JSON" : "XML",
                                   error.message()));
          }
        if (is_json)
          return tree;
        AssertThrow(
          tree.size() == 1 && folded(tree.front().first) == "parameterhandler",
          ExcBadInput(text("{}: the outermost element must be one <ParameterHandler>.", filename)));
        return tree.front().second;
      }

      void
      read_tree(const pt::ptree &tree, const std::string &section)
      {
        const std::string origin = open_files.back().string();
        for (const auto &[key, node] : tree)
          {
            if (key == "<xmlattr>" || node.count("alias") > 0)
              continue;
            const std::string name  = declared.find(section, key) ? key : demangled(key);
            const auto        known = declared.find(section, name);
            const bool has_entries  = !node.empty() && node.count("value") + node.count("") == 0;
            const bool is_section =
              known ? declared.is_subsection.at(*known) && trimmed(node.data()).empty() :
                      has_entries;
            const std::string path = declared.require(section, name, is_section, origin);
            if (is_section)
              {
                read_tree(node, path);
                continue;
              }

            // A JSON array stands for a list.
            const pt::ptree &value = node.get_child("value", node);
            std::string      items = value.data();
            for (const auto &[label, item] : value)
              if (label != "<xmlattr>")
                {
                  AssertThrow(label.empty() && item.empty(),
                              ExcBadInput(text("{}: {} needs a plain value, or an entry \"value\".",
                                               origin,
                                               in_quotes(path))));
                  items.append(items.empty() ? "" : ", ").append(item.data());
                }
            store(path, items, origin);
          }
      }

      const Names           declared;
      std::vector<fs::path> open_files;
      unsigned int          n_includes = 0;
    };
  } // namespace

  const Declaration &
  declaration_of(const Declarations &declared, const std::string &path)
  {
    const auto found = std::find_if(declared.begin(),
                                    declared.end(),
                                    [&](const Declaration &entry) { return entry.path == path; });
    AssertThrow(found != declared.end(),
                Exception("No problem declares the parameter " + path + "."));
    return *found;
  }

  std::vector<Variant>
  read_parameter_file(const Declarations             &declared,
                      const std::string              &filename,
                      const std::vector<std::string> &overrides)
  {
    SettingsReader reader(declared);
    if (!filename.empty())
      reader.read_file(filename, "");
    for (const std::string &assignment : overrides)
      reader.assign("", assignment, "--set");
    return expand_variants(declared, reader.settings);
  }
} // namespace MacroFE::Program
