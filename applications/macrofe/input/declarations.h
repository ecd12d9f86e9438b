#pragma once

#include "common.h"

#include <deal.II/base/parameter_handler.h>

namespace MacroFE::Program
{
  struct Declaration
  {
    /// @p path is like "Mesh/Cycles". Patterns::FileName marks a path relative to the parameter
    /// file.
    Declaration(std::string                  path,
                std::string                  default_value,
                const Patterns::PatternBase &pattern,
                std::string                  description)
      : path(std::move(path))
      , default_value(std::move(default_value))
      , pattern(pattern.clone())
      , description(std::move(description))
    {
    }

    /// Empty outside any subsection.
    std::string
    section() const
    {
      return path.substr(0, std::max<std::size_t>(path.rfind('/') + 1, 1) - 1);
    }

    std::string
    name() const
    {
      return path.substr(path.rfind('/') + 1);
    }

    std::string                                  path;
    std::string                                  default_value;
    std::shared_ptr<const Patterns::PatternBase> pattern;
    std::string                                  description;

    /// The problems that read it, or "all".
    std::vector<std::string> problems;
  };

  using Declarations = std::vector<Declaration>;

  /// The parameters that belong to no one problem, and @p others, each in its subsection.
  Declarations
  with_common_parameters(const std::vector<std::string> &problems, const Declarations &others);

  void
  declare_parameters(const Declarations &declared, dealii::ParameterHandler &handler);

  /// The manual's page on the parameters.
  void
  print_reference(const Declarations &declared, std::ostream &out);
} // namespace MacroFE::Program
