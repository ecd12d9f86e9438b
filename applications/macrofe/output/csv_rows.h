#pragma once

#include "common.h"

#include <boost/algorithm/string/replace.hpp>

namespace MacroFE::Program
{
  /// A CSV file with 17 digits, of which each rank holds some rows.
  class CsvRows
  {
  public:
    explicit CsvRows(const std::string &header)
    {
      out.precision(17);
      if (is_root())
        out << header << '\n';
    }

    /// A further column of a header.
    static std::string
    column(const std::string &name)
    {
      return name.find_first_of(",\"\n") == std::string::npos ?
               ',' + name :
               ",\"" + boost::replace_all_copy(name, "\"", "\"\"") + '"';
    }

    void
    add(const std::vector<double> &row)
    {
      for (const double &value : row)
        (std::isnan(value) ? out << "nan" : out << value) << (&value == &row.back() ? '\n' : ',');
    }

    std::ostringstream out;
  };
} // namespace MacroFE::Program
