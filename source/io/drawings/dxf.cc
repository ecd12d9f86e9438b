// The entities of an ASCII DXF file, by the group codes of Autodesk's DXF Reference.
#include "grid/box_grid.h"
#include "io/drawings/formats.h"

#include <set>

namespace MacroFE::internal
{
  namespace
  {
    /// Ends that are this share of the drawing apart are one. Many programs write six decimals.
    constexpr double dxf_gap = 2e-6;

    struct DxfEntity
    {
      std::string_view type;
      std::size_t      line;

      /// Each code with its value.
      std::vector<std::pair<std::int64_t, std::string_view>> groups = {};
    };

    /// A line, an arc or a polyline. The last node of an open one only ends it.
    struct DxfPath
    {
      void
      reverse()
      {
        std::reverse(nodes.begin(), nodes.end());
        for (std::size_t k = 0; k + 1 < nodes.size(); ++k)
          nodes[k].bulge = -nodes[k + 1].bulge;
      }

      std::vector<Drawing::Node> nodes;
      std::size_t                line;
      bool                       is_closed = false;
    };

    class DxfReader
    {
    public:
      explicit DxfReader(const std::string &filename)
        : filename(filename)
      {
      }

      /// Those of the section ENTITIES.
      std::vector<DxfEntity>
      entities_of(std::string_view rest) const
      {
        std::vector<DxfEntity> entities;
        bool                   is_within = false;
        std::string_view       last;
        for (std::size_t line = 1; !rest.empty(); line += 2)
          {
            const std::string_view word  = trimmed(take_until(rest, '\n'));
            const std::string_view value = trimmed(take_until(rest, '\n'));
            const auto             code  = to_integer(word);
            if (!code)
              fail(line, in_quotes(word) + " is no group code. Export the drawing again.");
            if (*code == 0 && (value == "EOF" || (is_within && value == "ENDSEC")))
              return entities;
            if (is_within && *code == 0)
              entities.push_back({value, line});
            else if (!entities.empty())
              entities.back().groups.emplace_back(*code, value);
            is_within = is_within || (*code == 2 && value == "ENTITIES" && last == "SECTION");
            last      = value;
          }
        throw ExcBadInput(filename + " ends within a section. Export the drawing again.");
      }

      void
      read(const std::vector<DxfEntity> &entities)
      {
        std::set<std::string> skipped;
        for (auto entity = entities.begin(); entity != entities.end(); ++entity)
          if (const std::string_view type = entity->type; number(*entity, 67, 0) == 1)
            continue;
          else if (type == "LINE")
            add(*entity, {{point(*entity, 10)}, {point(*entity, 11)}}, false);
          else if (type == "ARC" || type == "CIRCLE")
            add_arc(*entity);
          else if (type == "LWPOLYLINE")
            add_light_polyline(*entity);
          else if (type == "POLYLINE")
            add_polyline(entity, entities.end());
          else if (type == "SPLINE" || type == "ELLIPSE")
            fail(entity->line,
                 text("a {} is not read. Turn it into arcs or a polyline, or remove it.", type));
          else if (type == "INSERT" || type == "REGION" || type == "MLINE")
            skipped.emplace(type);
        if (!skipped.empty())
          drawing.notes.push_back(text("{}: its entities of the kind {} are left out. Explode them "
                                       "if they belong to the outline, and else remove them.",
                                       filename,
                                       listed({skipped.begin(), skipped.end()})));
      }

      /// Joins the open paths at their ends.
      Drawing
      finish()
      {
        Box extent;
        for (const DxfPath &path : paths)
          for (const Drawing::Node &node : path.nodes)
            extent.include(node.at);
        reach = paths.empty() ? Offset() : dxf_gap * extent.size().norm() * Offset({1, 1});
        std::vector<Box> boxes;
        for (const DxfPath &path : paths)
          for (const Point &p : {path.nodes.front().at, path.nodes.back().at})
            boxes.push_back({p, p});
        if (!boxes.empty())
          ends = BoxGrid(std::move(boxes));
        is_used.resize(paths.size());
        for (std::size_t k = 0; k < paths.size(); ++k)
          if (!is_used[k])
            follow(k);

        // All is on the layer 0 unless the user has chosen.
        const bool has_layers = std::any_of(paths.begin(), paths.end(), [](const DxfPath &path) {
          return path.nodes[0].side != "0";
        });
        for (auto &loop : drawing.loops)
          for (Drawing::Node &node : loop)
            node.side = has_layers ? node.side : "";
        return drawing;
      }

    private:
      [[noreturn]] void
      fail(const std::size_t line, const std::string &cause) const
      {
        throw ExcBadInput(text("{}, line {}: {}", filename, line, cause));
      }

      double
      parsed(const DxfEntity &entity, const std::string_view word) const
      {
        const double value = to_number(word).value_or(NAN);
        if (!(std::abs(value) < 1e100))
          fail(entity.line,
               text("{} has {} for a number. Export the drawing again.",
                    in_quotes(entity.type),
                    in_quotes(word)));
        return value;
      }

      double
      number(const DxfEntity            &entity,
             const std::int64_t          code,
             const std::optional<double> usual = {}) const
      {
        for (const auto &[own, value] : entity.groups)
          if (own == code)
            return parsed(entity, value);
        if (!usual)
          fail(
            entity.line,
            text("{} lacks the group {}. Export the drawing again.", in_quotes(entity.type), code));
        return *usual;
      }

      bool
      has_flag(const DxfEntity &entity, const unsigned int bits) const
      {
        return (static_cast<unsigned int>(std::clamp(number(entity, 70, 0), 0., 65535.)) & bits) !=
               0;
      }

      Point
      point(const DxfEntity &entity, const std::int64_t code) const
      {
        return {number(entity, code), number(entity, code + 10)};
      }

      /// All but a line are in the coordinates of their own plane, which a mirror turns over.
      void
      add(const DxfEntity &entity, std::vector<Drawing::Node> nodes, const bool is_closed)
      {
        const bool is_flat = entity.type != "LINE";
        if (is_flat && std::hypot(number(entity, 210, 0), number(entity, 220, 0)) > 1e-6)
          fail(
            entity.line,
            text("this {} is tilted. Flatten the drawing into the plane of x and y.", entity.type));
        const double sign  = is_flat && number(entity, 230, 1) < 0 ? -1 : 1;
        std::string  layer = "0";
        for (const auto &[code, value] : entity.groups)
          layer = code == 8 ? value : layer;
        for (Drawing::Node &node : nodes)
          node = {{sign * node.at[0], node.at[1]}, sign * node.bulge, layer};
        if (std::any_of(nodes.begin(), nodes.end(), [&](const Drawing::Node &node) {
              return node.at != nodes[0].at;
            }))
          paths.push_back({std::move(nodes), entity.line, is_closed});
      }

      /// In two halves, since no bulge gives a whole circle.
      void
      add_arc(const DxfEntity &entity)
      {
        const bool   is_circle = entity.type == "CIRCLE";
        const double degree    = dealii::numbers::PI / 180;
        const double first     = is_circle ? 0 : number(entity, 50);
        const double turn      = is_circle ? 0 : std::fmod(number(entity, 51) - first, 360);
        const double sweep     = (turn > 0 ? turn : turn + 360) * degree;
        std::vector<Drawing::Node> nodes;
        for (const double share : {0., 0.5, 1.})
          nodes.push_back({point(entity, 10) + number(entity, 40) *
                                                 Offset({std::cos(first * degree + share * sweep),
                                                         std::sin(first * degree + share * sweep)}),
                           std::tan(sweep / 8)});
        nodes.resize(turn == 0 ? 2 : 3);
        add(entity, nodes, turn == 0);
      }

      void
      add_light_polyline(const DxfEntity &entity)
      {
        std::vector<Drawing::Node> nodes;
        for (const auto &[code, value] : entity.groups)
          if (code == 10)
            nodes.push_back({{parsed(entity, value), NAN}});
          else if ((code == 20 || code == 42) && !nodes.empty())
            (code == 20 ? nodes.back().at[1] : nodes.back().bulge) = parsed(entity, value);
        if (number(entity, 90, nodes.size()) != static_cast<double>(nodes.size()) ||
            std::any_of(nodes.begin(), nodes.end(), [](const Drawing::Node &node) {
              return std::isnan(node.at[1]);
            }))
          fail(entity.line, "this polyline lacks a coordinate. Export the drawing again.");
        add(entity, nodes, has_flag(entity, 1));
      }

      void
      add_polyline(const std::vector<DxfEntity>::const_iterator head,
                   const std::vector<DxfEntity>::const_iterator end)
      {
        if (has_flag(*head, 16 | 64))
          fail(head->line, "this polyline is a mesh. Draw its outline, and remove it.");
        // The frame of a spline does not lie on it.
        std::vector<Drawing::Node> nodes;
        for (auto vertex = head + 1; vertex != end && vertex->type == "VERTEX"; ++vertex)
          if (!has_flag(*vertex, 16))
            nodes.push_back({point(*vertex, 10), number(*vertex, 42, 0)});
        add(*head, nodes, has_flag(*head, 1));
      }

      static bool
      is_repeat(const DxfPath &a, const DxfPath &b, const double tolerance)
      {
        for (std::size_t k = 0; k < a.nodes.size() && a.nodes.size() == b.nodes.size(); ++k)
          if (a.nodes[k].at.distance(b.nodes[k].at) > tolerance ||
              a.nodes[k].side != b.nodes[k].side ||
              (k + 1 < a.nodes.size() && std::abs(a.nodes[k].bulge - b.nodes[k].bulge) > 1e-6))
            return false;
        return a.nodes.size() == b.nodes.size();
      }

      /// The one path that goes on from the end of @p before, turned that way. One that was drawn
      /// twice counts once.
      std::optional<DxfPath>
      continuation(DxfPath before)
      {
        const Point p = before.nodes.back().at;
        before.reverse();
        std::optional<DxfPath> found;
        for (const unsigned int end : ends.meeting({p - reach, p + reach}))
          if (DxfPath path = paths[end / 2]; !path.is_closed && !is_used[end / 2])
            {
              is_used[end / 2] = true;
              if (end % 2 == 1)
                path.reverse();
              if (is_repeat(path, before, reach.norm()) ||
                  (found && is_repeat(path, *found, reach.norm())))
                continue;
              if (found)
                fail(path.line,
                     text("three lines meet at {}. Leave only the outline in the drawing, with "
                          "loops that touch as closed polylines.",
                          p));
              found = path;
            }
        return found;
      }

      void
      follow(const std::size_t first)
      {
        is_used[first] = true;
        auto &loop     = drawing.loops.emplace_back();
        for (DxfPath path = paths[first];;)
          {
            loop.insert(
              loop.end(), path.nodes.begin(), path.nodes.end() - (path.is_closed ? 0 : 1));
            const Point p = path.nodes.back().at;
            if (path.is_closed || p.distance(loop[0].at) <= reach.norm())
              return;
            const std::optional<DxfPath> further = continuation(path);
            if (!further)
              fail(path.line,
                   text("the outline is open at {}. Close it, or remove the lines that do not "
                        "belong to it.",
                        p));
            path = *further;
          }
      }

      const std::string   &filename;
      Drawing              drawing;
      std::vector<DxfPath> paths;

      /// Of each path, its start and its end.
      BoxGrid           ends;
      std::vector<bool> is_used;
      Offset            reach;
    };
  } // namespace

  Drawing
  read_dxf(const std::string &filename, const std::string &contents)
  {
    DxfReader reader(filename);
    reader.read(reader.entities_of(contents));
    return reader.finish();
  }
} // namespace MacroFE::internal
