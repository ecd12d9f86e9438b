#pragma once

#include "common.h"

#include <macrofe/base/jumps.h>

#include <deal.II/base/function_parser.h>

#include <optional>

namespace MacroFE::Program
{
  /// An expression in x and y, as steps that each act on many points at once.
  class Bytecode
  {
  public:
    /// Takes numbers, constants, + - * / ^ and the smooth functions of muParser. For anything
    /// else it gives nothing.
    static std::optional<Bytecode>
    compile(std::string_view expression, const std::map<std::string, double> &constants);

    void
    evaluate(const dealii::Point<2> *points, std::size_t n, double *results) const;

  private:
    class Compiler;

    /// One instruction of a stack machine.
    struct Step
    {
      /// x, y; n for a number, f for a function, s for a square; or an operator.
      char   kind;
      double number              = 0;
      double (*function)(double) = nullptr;
    };

    std::vector<Step> steps;
  };

  /// A FunctionParser that hands the expressions that it can to Bytecode, which is several times
  /// as fast. muParser still decides what is valid, and what it means.
  class Expression : public dealii::FunctionParser<2>, public HasJumps
  {
  public:
    using FunctionParser::FunctionParser;

    /// Call it after initialize(), for expressions in x and y.
    /// @return Whether there is Bytecode for all, which agrees with muParser at some points.
    bool
    compile(const std::map<std::string, double> &constants);

    double
    value(const dealii::Point<2> &p, unsigned int component = 0) const override;

    void
    value_list(const std::vector<dealii::Point<2>> &points,
               std::vector<double>                 &values,
               unsigned int                         component = 0) const override;

    void
    vector_value_list(const std::vector<dealii::Point<2>> &points,
                      std::vector<dealii::Vector<double>> &values) const override;

  private:
    /// For each component, or for none.
    std::vector<Bytecode> code;
  };
} // namespace MacroFE::Program
