#include "io/drawings/formats.h"

#include <deal.II/base/config.h>

DEAL_II_DISABLE_EXTRA_DIAGNOSTICS
#include <boost/geometry/geometries/geometries.hpp>
#include <boost/geometry/io/wkt/read.hpp>
DEAL_II_ENABLE_EXTRA_DIAGNOSTICS

namespace MacroFE::internal
{
  namespace
  {
    /// With room for a height and a measure. Boost leaves what is missing at zero.
    using WktPoint   = boost::geometry::model::point<double, 4, boost::geometry::cs::cartesian>;
    using WktPolygon = boost::geometry::model::polygon<WktPoint>;

    /// Past the parenthesis that closes the one at @p open; else the size.
    std::size_t
    end_of_brackets(const std::string &contents, const std::size_t open)
    {
      int depth = 0;
      for (std::size_t k = open; k < contents.size(); ++k)
        if ((depth += contents[k] == '(' ? 1 : contents[k] == ')' ? -1 : 0) == 0)
          return k + 1;
      return contents.size();
    }

    /// Boost would take a lone number for a point on the x axis.
    bool
    has_whole_points(const std::string &body)
    {
      unsigned int n_numbers = 0;
      for (std::size_t k = 1; k < body.size(); ++k)
        if (const char c = body[k]; c == ',' || c == ')')
          {
            if (std::exchange(n_numbers, c == ')' ? 2 : 0) < 2)
              return false;
          }
        else if (c == '(')
          n_numbers = 0;
        else if (c != ' ' && std::string_view(" ,(").find(body[k - 1]) != std::string_view::npos)
          ++n_numbers;
      return true;
    }
  } // namespace

  Drawing
  read_wkt(const std::string &filename, const std::string &contents)
  {
    Drawing      drawing;
    unsigned int n_others = 0;
    for (std::size_t start = 0, open = 0; (open = contents.find('(', start)) != std::string::npos;)
      {
        const auto fail = [&](const std::string &cause) {
          throw ExcBadInput(text("{}, line {}: {}",
                                 filename,
                                 1 + std::count(contents.data(), &contents[open], '\n'),
                                 cause));
        };
        std::string keyword = folded(contents.substr(start, open - start));
        keyword.erase(keyword.find_last_not_of(" zm") + 1);
        keyword.erase(0, keyword.find_last_not_of("abcdefghijklmnopqrstuvwxyz") + 1);
        if (keyword == "curvepolygon" || keyword == "multisurface")
          fail("curves in WKT are not read. Export polygons, or a DXF file, whose arcs stay arcs.");
        n_others += keyword == "point" || keyword == "multipoint" || keyword == "linestring" ||
                        keyword == "multilinestring" ?
                      1 :
                      0;
        start = open + 1;
        if (keyword != "polygon" && keyword != "multipolygon")
          continue;

        start            = end_of_brackets(contents, open);
        std::string body = contents.substr(open, start - open);
        std::replace_if(body.begin(), body.end(), is_blank, ' ');
        boost::geometry::model::multi_polygon<WktPolygon> polygons;
        try
          {
            boost::geometry::read_wkt(keyword == "polygon" ? "MULTIPOLYGON(" + body + ')' :
                                                             "MULTIPOLYGON" + body,
                                      polygons);
          }
        catch (const boost::geometry::read_wkt_exception &error)
          {
            const std::string cause = error.what();
            fail("this polygon is no WKT: " + in_quotes(cause.substr(0, cause.find(" in "))) +
                 ". Export it again.");
          }
        if (!has_whole_points(body))
          fail("a point of this polygon lacks a coordinate. Export it again.");
        const auto add = [&drawing](const auto &ring) {
          auto &loop = drawing.loops.emplace_back();
          for (const WktPoint &p : ring)
            loop.push_back({{p.template get<0>(), p.template get<1>()}});
        };
        for (const WktPolygon &polygon : polygons)
          {
            add(polygon.outer());
            std::for_each(polygon.inners().begin(), polygon.inners().end(), add);
          }
      }
    if (n_others > 0)
      drawing.notes.push_back(text("{}: only its polygons count, and {} of its shapes are points "
                                   "or lines. Remove them to be rid of this note.",
                                   filename,
                                   n_others));
    return drawing;
  }
} // namespace MacroFE::internal
