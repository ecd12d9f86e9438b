#include "input/expression.h"

#include <deal.II/lac/vector.h>

namespace MacroFE::Program
{
  /// Dijkstra's shunting yard, for an expression that muParser has accepted.
  class Bytecode::Compiler
  {
  public:
    explicit Compiler(const std::map<std::string, double> &constants)
      : constants(constants)
    {
    }

    /// Takes the next token off @p rest. False if it is of an unknown kind.
    bool
    read(std::string_view &rest)
    {
      const char c = rest.front();
      if (is_digit(c) || c == '.')
        return read_number(rest);
      if (is_in_name(c))
        return read_name(rest);

      rest.remove_prefix(1);
      if (c == '(')
        waiting.push_back({'('});
      else if (c == ')')
        close();
      else if (wants_operand && c == '-')
        {
          code.steps.push_back({'n', -1});
          waiting.push_back({'~'});
        }
      else if (precedence(c) == 0 || c == '~')
        return false;
      else if (!wants_operand)
        {
          // Only powers group from the right.
          emit_while_at_least(precedence(c) + (c == '^' ? 1 : 0));
          waiting.push_back({c});
          wants_operand = true;
        }
      return true;
    }

    Bytecode
    finish()
    {
      emit_while_at_least(1);
      return code;
    }

  private:
    static bool
    is_in_name(const char c)
    {
      return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
    }

    /// The sign ~ is a product with -1.
    static int
    precedence(const char kind)
    {
      return kind == '+' || kind == '-'                ? 1 :
             kind == '*' || kind == '/' || kind == '~' ? 2 :
             kind == '^'                               ? 3 :
                                                         0;
    }

    bool
    read_number(std::string_view &rest)
    {
      const auto end_of_digits = [&rest](const std::size_t first) {
        return std::min(rest.find_first_not_of("0123456789.", first), rest.size());
      };
      std::size_t end = end_of_digits(0);
      if (end + 1 < rest.size() && (rest[end] == 'e' || rest[end] == 'E'))
        end = end_of_digits(end + 2);
      const std::optional<double> number = to_number(rest.substr(0, end));
      rest.remove_prefix(end);
      add_operand({'n', number.value_or(0)});
      return number.has_value();
    }

    bool
    read_name(std::string_view &rest)
    {
      static const std::map<std::string, double (*)(double)> functions = {{"sin", ::sin},
                                                                          {"cos", ::cos},
                                                                          {"tan", ::tan},
                                                                          {"asin", ::asin},
                                                                          {"acos", ::acos},
                                                                          {"atan", ::atan},
                                                                          {"sinh", ::sinh},
                                                                          {"cosh", ::cosh},
                                                                          {"tanh", ::tanh},
                                                                          {"exp", ::exp},
                                                                          {"log", ::log},
                                                                          {"ln", ::log},
                                                                          {"sqrt", ::sqrt},
                                                                          {"abs", ::fabs}};

      const std::string name(rest.begin(), std::find_if_not(rest.begin(), rest.end(), is_in_name));
      rest.remove_prefix(name.size());
      if (begins_with(trimmed(rest), "("))
        {
          if (functions.count(name) == 0)
            return false;
          waiting.push_back({'f', 0, functions.at(name)});
        }
      else if (name == "x" || name == "y")
        add_operand({name[0]});
      else if (constants.count(name) != 0)
        add_operand({'n', constants.at(name)});
      else
        return false;
      return true;
    }

    void
    add_operand(const Step &step)
    {
      code.steps.push_back(step);
      wants_operand = false;
    }

    void
    close()
    {
      emit_while_at_least(1);
      waiting.pop_back();
      if (!waiting.empty() && waiting.back().kind == 'f')
        emit();
    }

    void
    emit_while_at_least(const int lowest)
    {
      while (!waiting.empty() && precedence(waiting.back().kind) >= lowest)
        emit();
    }

    /// Moves the last waiting step to the code, and works it out if its operands are numbers.
    void
    emit()
    {
      std::vector<Step> &steps = code.steps;
      Step               step  = waiting.back();
      waiting.pop_back();
      if (step.kind == '~')
        step.kind = '*';
      if (step.kind == '^' && steps.back().kind == 'n' && steps.back().number == 2)
        {
          steps.pop_back();
          step.kind = 's';
        }
      steps.push_back(step);

      const auto first = steps.end() - (step.kind == 'f' || step.kind == 's' ? 2 : 3);
      if (std::all_of(
            first, steps.end() - 1, [](const Step &operand) { return operand.kind == 'n'; }))
        {
          Bytecode constant;
          constant.steps.assign(first, steps.end());
          const dealii::Point<2> anywhere;
          constant.evaluate(&anywhere, 1, &first->number);
          steps.erase(first + 1, steps.end());
        }
    }

    const std::map<std::string, double> &constants;
    Bytecode                             code;
    std::vector<Step>                    waiting;
    bool                                 wants_operand = true;
  };

  std::optional<Bytecode>
  Bytecode::compile(const std::string_view               expression,
                    const std::map<std::string, double> &constants)
  {
    Compiler compiler(constants);
    for (std::string_view rest = trimmed(expression); !rest.empty(); rest = trimmed(rest))
      if (!compiler.read(rest))
        return std::nullopt;
    return compiler.finish();
  }

  void
  Bytecode::evaluate(const dealii::Point<2> *points, const std::size_t n, double *results) const
  {
    thread_local std::vector<double> stack;
    stack.resize(std::max(stack.size(), n * (steps.size() + 2)));
    double *top = stack.data() + n;
    for (const Step &step : steps)
      {
        const auto set = [&](const auto &entry) {
          for (std::size_t k = 0; k < n; ++k)
            top[k] = entry(k);
        };
        const auto combine = [&](const auto &operation) {
          top -= n;
          set([&](const std::size_t k) { return operation(top[k], top[n + k]); });
        };
        switch (step.kind)
          {
            case 'x':
            case 'y':
              top += n;
              set([&, axis = step.kind == 'x' ? 0U : 1U](const std::size_t k) {
                return points[k][axis];
              });
              break;
            case 'n':
              top += n;
              std::fill_n(top, n, step.number);
              break;
            case 'f':
              set([&](const std::size_t k) { return step.function(top[k]); });
              break;
            case 's':
              set([&](const std::size_t k) { return top[k] * top[k]; });
              break;
            case '+':
              combine(std::plus<>());
              break;
            case '-':
              combine(std::minus<>());
              break;
            case '*':
              combine(std::multiplies<>());
              break;
            case '/':
              combine(std::divides<>());
              break;
            default:
              combine(
                [](const double base, const double exponent) { return std::pow(base, exponent); });
          }
      }
    std::copy_n(top, n, results);
  }

  bool
  Expression::compile(const std::map<std::string, double> &constants)
  {
    code.clear();
    std::vector<Bytecode> all;
    for (unsigned int c = 0; c < n_components; ++c)
      {
        const auto own = Bytecode::compile(get_expressions()[c], constants);
        if (!own)
          return false;
        for (const double scale : {0.01, 1., -1., 100.})
          {
            const dealii::Point<2> p(0.37 * scale, 0.81 * scale);
            const double           theirs = FunctionParser::value(p, c);
            double                 ours   = 0;
            own->evaluate(&p, 1, &ours);
            if (std::isnan(ours) != std::isnan(theirs) ||
                std::abs(ours - theirs) > 1e-9 * std::abs(theirs))
              return false;
          }
        all.push_back(*own);
      }
    code = std::move(all);
    return true;
  }

  double
  Expression::value(const dealii::Point<2> &p, const unsigned int component) const
  {
    if (code.empty())
      return FunctionParser::value(p, component);
    double result = 0;
    code[component].evaluate(&p, 1, &result);
    return result;
  }

  void
  Expression::value_list(const std::vector<dealii::Point<2>> &points,
                         std::vector<double>                 &values,
                         const unsigned int                   component) const
  {
    if (!code.empty())
      code[component].evaluate(points.data(), points.size(), values.data());
    else
      FunctionParser::value_list(points, values, component);
  }

  void
  Expression::vector_value_list(const std::vector<dealii::Point<2>> &points,
                                std::vector<dealii::Vector<double>> &values) const
  {
    std::vector<double> numbers(points.size());
    for (unsigned int c = 0; c < n_components; ++c)
      {
        value_list(points, numbers, c);
        for (std::size_t k = 0; k < points.size(); ++k)
          values[k][c] = numbers[k];
      }
  }
} // namespace MacroFE::Program
