#pragma once

#include "input/inputs.h"

// Parameters whose expressions have fields in them.
namespace MacroFE::Program
{
  /// An entry "name = rest".
  struct Assignment
  {
    /// Throws unless it is one; the message shows the @p example.
    Assignment(const Parameters  &parameters,
               const std::string &path,
               const std::string &entry,
               const std::string &example);

    std::string name, rest;
  };

  /// The position of the first '=' that is no part of a comparison; else the size.
  std::size_t
  find_equals(const std::string &entry);

  /// The entries of a parameter between semicolons, but empty ones.
  std::vector<std::string>
  entries_of(const Parameters &parameters, const std::string &path);

  /// Gives a new @p name of the parameter @p path its meaning in Inputs::names.
  void
  define(Inputs            &inputs,
         const std::string &path,
         const std::string &name,
         const Expression  &meaning);

  /// Sets Inputs::fields with their names, any definitions and the exact solution.
  void
  name_fields(Inputs &inputs, const std::vector<std::string> &fields);

  /// The subsection Results.
  struct ResultRequests
  {
    explicit ResultRequests(Inputs &inputs);

    std::vector<std::pair<std::string, Expression>> fields;
    std::vector<Goals::Integral>                    integrals;
    std::function<std::string(const Reaction &)>    place_name;
  };
} // namespace MacroFE::Program
