#pragma once

#include "common.h"

#include <macrofe/base/jumps.h>

#include <deal.II/base/bounding_box.h>
#include <deal.II/base/function_parser.h>

#include <optional>

namespace MacroFE::Program
{
  /// An expression in x and y, as steps that each act on many points at once.
  class Bytecode
  {
  public:
    /// Takes numbers, constants, + - * / ^, the smooth functions of muParser, min and max,
    /// < <= > >= && ||, if and ? :. For anything else it gives nothing.
    static std::optional<Bytecode>
    compile(std::string_view expression, const std::map<std::string, double> &constants);

    void
    evaluate(const dealii::Point<2> *points, std::size_t n, double *results) const;

  private:
    class Compiler;

    /// Code for the points of a box, without the parts that are constant there. So of a source with
    /// many comparisons, a cell pays only for those that run through it.
    Bytecode
    within(const dealii::BoundingBox<2> &box) const;

    void
    run(const dealii::Point<2> *points, std::size_t n, double *results) const;

    /// One instruction of a stack machine.
    struct Step
    {
      unsigned int
      n_operands() const
      {
        return is_among("xyn") ? 0 : is_among("fs") ? 1 : is_among("i?") ? 3 : 2;
      }

      bool
      gives_truth() const
      {
        return is_among("<>lg&|");
      }

      bool
      is_among(const std::string_view kinds) const
      {
        return std::any_of(kinds.begin(), kinds.end(), [this](const char c) { return c == kind; });
      }

      /// x, y; n for a number, f for a function, s for a square, i for if, m and M for min and max,
      /// l and g for <= and >=; or an operator's first character.
      char   kind;
      double number              = 0;
      double (*function)(double) = nullptr;
    };

    std::vector<Step> steps;

    /// The most values on the stack.
    std::size_t depth           = 3;
    bool        has_comparisons = false;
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
