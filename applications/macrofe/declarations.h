#pragma once

#include <deal.II/base/parameter_handler.h>

#include <string>
#include <vector>

namespace MacroFE::internal
{
  struct Declaration
  {
    /// "Mesh/Cycles".
    std::string                                    path;
    std::string                                    default_value;
    std::shared_ptr<dealii::Patterns::PatternBase> pattern;

    /// The problems that read it; empty for all.
    std::vector<std::string> problems;
    std::string              description;
  };

  const std::vector<Declaration> &
  declarations();

  void
  declare_parameters(dealii::ParameterHandler &parameters);

  /// The manual's page on the parameters.
  void
  print_reference(std::ostream &out);
} // namespace MacroFE::internal
