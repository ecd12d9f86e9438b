#pragma once

#include <macrofe/grid/outline.h>

#include <map>
#include <string>

namespace MacroFE
{
  /// The closed loops of a file, before they become an Outline.
  /// @code
  /// const Drawing drawing = read_drawing("slab.dxf");
  /// const Outline outline = drawing.outline();
  /// for (const auto id : drawing.side_ids().at("walls"))
  ///   plate.supports.set_value(id, zero);
  /// @endcode
  struct Drawing
  {
    /// A point of a loop, and the stretch from there to the next.
    struct Node
    {
      dealii::Point<2> at;

      /// The tangent of a quarter of the angle by which an arc turns left, as in DXF files.
      double bulge = 0;

      std::string side = {};
    };

    /// A loop's number is the id of its stretches without a name. Each name on each loop gets a
    /// further one.
    Outline
    outline() const;

    /// The ids of each side's name; and if there are names, those of each loop by its number.
    std::map<std::string, std::vector<dealii::types::boundary_id>>
    side_ids() const;

    /// Puts arcs in place of each run of equal chords with equal corners of under so many degrees.
    void
    round_chords(double corner_angle = 30);

    std::vector<std::vector<Node>> loops;

    /// What the user should be told.
    std::vector<std::string> notes = {};
  };

  /// Reads polygons from GeoJSON or WKT; the lines, arcs, circles and polylines of an ASCII DXF
  /// file, with their layers as sides; or a table of points. The contents tell which. Does not
  /// communicate.
  Drawing
  read_drawing(const std::string &filename);
} // namespace MacroFE
