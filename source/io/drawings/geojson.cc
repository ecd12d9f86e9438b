#include "grid/box_grid.h"
#include "io/drawings/formats.h"

// Boost 1.73 to 1.76 would otherwise print a note on their own use of boost::bind.
#define BOOST_BIND_GLOBAL_PLACEHOLDERS
#include <boost/property_tree/json_parser.hpp>
#undef BOOST_BIND_GLOBAL_PLACEHOLDERS

namespace MacroFE::internal
{
  namespace
  {
    using JsonTree = boost::property_tree::ptree;

    /// Boost's parser calls itself for each level. A file of polygons has under ten.
    constexpr int deepest_json = 50;

    void
    check_json_depth(const std::string &filename, const std::string &contents)
    {
      int  depth     = 0;
      bool is_quoted = false;
      for (std::size_t k = 0; k < contents.size(); ++k)
        {
          const char c = contents[k];
          k += is_quoted && c == '\\' ? 1 : 0;
          is_quoted = is_quoted != (c == '"');
          depth += is_quoted ? 0 : c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
          AssertThrow(
            depth <= deepest_json,
            ExcBadInput(filename + " has too many open brackets for GeoJSON. Export it again."));
        }
    }

    class GeoJsonReader
    {
    public:
      explicit GeoJsonReader(const std::string &filename)
        : filename(filename)
      {
      }

      void
      read(const JsonTree &object, const std::string &side)
      {
        const std::string type = object.get("type", "");
        if (type == "FeatureCollection" || type == "GeometryCollection")
          for (const auto &entry : member(object, type[0] == 'F' ? "features" : "geometries"))
            read(entry.second, side);
        else if (type == "Feature")
          {
            ++n_features;
            if (const JsonTree &geometry = member(object, "geometry"); !geometry.empty())
              read(geometry,
                   property(object, "side").value_or(property(object, "name").value_or("")));
          }
        else if (type == "Polygon")
          read_rings(member(object, "coordinates"), side);
        else if (type == "MultiPolygon")
          for (const auto &entry : member(object, "coordinates"))
            read_rings(entry.second, side);
        else if (type == "Point" || type == "MultiPoint" || type == "LineString" ||
                 type == "MultiLineString")
          ++n_others;
        else
          fail(text("an object has the type {}", in_quotes(type)));
      }

      Drawing      drawing;
      unsigned int n_others = 0;

    private:
      [[noreturn]] void
      fail(const std::string &cause) const
      {
        throw ExcBadInput(text("{} is no GeoJSON of polygons: {}{}. Export it again.",
                               filename,
                               cause,
                               n_features > 0 ? text(", in feature {}", n_features) : ""));
      }

      const JsonTree &
      member(const JsonTree &object, const char *name) const
      {
        const auto found = object.find(name);
        if (found == object.not_found())
          fail(text("an object lacks its {}", in_quotes(name)));
        return found->second;
      }

      static std::optional<std::string>
      property(const JsonTree &feature, const std::string &name)
      {
        const std::string value = feature.get("properties." + name, "");
        return value.empty() || value == "null" ? std::nullopt : std::optional(value);
      }

      void
      read_rings(const JsonTree &rings, const std::string &side)
      {
        for (const auto &ring : rings)
          {
            auto &loop = drawing.loops.emplace_back();
            for (const auto &position : ring.second)
              {
                std::vector<double> numbers;
                for (const auto &entry : position.second)
                  numbers.push_back(to_number(entry.second.data()).value_or(NAN));
                if (numbers.size() < 2 || !std::isfinite(numbers[0] + numbers[1]))
                  fail(text("point {} of loop {} is no pair of numbers",
                            loop.size() + 1,
                            drawing.loops.size() - 1));
                loop.push_back({{numbers[0], numbers[1]}, 0, side});
              }
          }
      }

      const std::string &filename;
      unsigned int       n_features = 0;
    };

    /// A small place, away from the equator, within the range of longitudes and latitudes.
    bool
    seems_in_degrees(const Drawing &drawing)
    {
      Box box;
      for (const auto &loop : drawing.loops)
        for (const Drawing::Node &node : loop)
          box.include(node.at);
      const double latitude = std::min(std::abs(box.lower[1]), std::abs(box.upper[1]));
      return Box{{-180, -90}, {180, 90}}.contains(box.lower) &&
             Box{{-180, -90}, {180, 90}}.contains(box.upper) && latitude > 10 &&
             box.size().norm() < latitude / 4;
    }
  } // namespace

  Drawing
  read_geojson(const std::string &filename, const std::string &contents)
  {
    check_json_depth(filename, contents);
    JsonTree tree;
    try
      {
        std::istringstream in(contents);
        boost::property_tree::read_json(in, tree);
      }
    catch (const boost::property_tree::json_parser_error &error)
      {
        throw ExcBadInput(text("{}, line {}: this is no JSON: {}. Export it again.",
                               filename,
                               error.line(),
                               error.message()));
      }

    GeoJsonReader reader(filename);
    reader.read(tree, "");
    if (reader.n_others > 0)
      reader.drawing.notes.push_back(text("{}: only its polygons count, and {} of its shapes are "
                                          "points or lines. Remove them to be rid of this note.",
                                          filename,
                                          reader.n_others));
    if (const std::string system = tree.get("crs.properties.name", "CRS84");
        (system.find("CRS84") != std::string::npos || system.find(":4326") != std::string::npos) &&
        seems_in_degrees(reader.drawing))
      reader.drawing.notes.push_back(
        filename +
        ": its coordinates seem to be degrees, and are taken as lengths, which stretches the "
        "shape. Project it to metres first, as with ogr2ogr -t_srs.");
    return reader.drawing;
  }
} // namespace MacroFE::internal
