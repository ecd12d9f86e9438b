#pragma once

#include "base/plane.h"

#include <macrofe/io/read_outline.h>
#include <macrofe/io/words.h>

// Each reader takes a file's text. Its errors and notes begin with the file's name.
namespace MacroFE::internal
{
  Drawing
  read_geojson(const std::string &filename, const std::string &contents);

  /// All polygons in it, whatever stands between them.
  Drawing
  read_wkt(const std::string &filename, const std::string &contents);

  Drawing
  read_dxf(const std::string &filename, const std::string &contents);
} // namespace MacroFE::internal
