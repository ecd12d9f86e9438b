#include "input/expression.h"

#include <deal.II/base/array_view.h>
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
      else if (c == ',')
        separate();
      else if (c == ':')
        {
          emit_while_at_least(1);
          waiting.back().kind = '?';
          wants_operand       = true;
        }
      else if (wants_operand && c == '-')
        {
          code.steps.push_back({'n', -1});
          waiting.push_back({'~'});
        }
      else if (precedence(c) == 0 || c == '~')
        return false;
      else if (!wants_operand)
        {
          // deal.II's single & and | round their operands.
          const bool is_logical = c == '&' || c == '|';
          const bool is_pair    = begins_with(rest, is_logical ? std::string(1, c) : "=");
          if (is_logical && !is_pair)
            return false;
          rest.remove_prefix(is_pair ? 1 : 0);

          // Only powers and choices group from the right. A choice is open until its colon.
          emit_while_at_least(precedence(c) + (c == '^' || c == '?' ? 1 : 0));
          waiting.push_back({c == '?' ? '(' : !is_pair || is_logical ? c : c == '<' ? 'l' : 'g'});
          wants_operand = true;
        }
      return true;
    }

    Bytecode
    finish()
    {
      emit_while_at_least(1);
      std::size_t height = 0;
      for (const Step &step : code.steps)
        {
          height               = height + 1 - step.n_operands();
          code.depth           = std::max(code.depth, height);
          code.has_comparisons = code.has_comparisons || step.gives_truth();
        }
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
      constexpr std::array<std::string_view, 7> levels = {
        {"?", "|", "&", "<>lg", "+-", "*/~", "^"}};
      for (unsigned int level = 0; level < levels.size(); ++level)
        if (Step{kind}.is_among(levels[level]))
          return static_cast<int>(level) + 1;
      return 0;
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
          if (name == "if" || name == "min" || name == "max")
            waiting.push_back({name == "if" ? 'i' : name == "min" ? 'm' : 'M'});
          else if (functions.count(name) != 0)
            waiting.push_back({'f', 0, functions.at(name)});
          else
            return false;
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
      const bool has_comma = waiting.back().number > 0;
      waiting.pop_back();
      if (waiting.empty() || !waiting.back().is_among("fimM"))
        return;
      if (has_comma || !waiting.back().is_among("mM"))
        emit();
      else
        waiting.pop_back();
    }

    /// An open bracket counts its commas. min and max take any number of arguments, from the left.
    void
    separate()
    {
      emit_while_at_least(1);
      wants_operand = true;
      if (waiting.size() > 1 && ++waiting.back().number > 1)
        if (const Step function = waiting[waiting.size() - 2]; function.is_among("mM"))
          {
            waiting.push_back(function);
            emit();
          }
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

      const auto first = steps.end() - 1 - step.n_operands();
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
    // Bounds cost about as much as so many points.
    constexpr std::size_t fewest_to_bound = 32;
    if (has_comparisons && n >= fewest_to_bound)
      return within(dealii::BoundingBox<2>(dealii::make_array_view(points, points + n)))
        .run(points, n, results);
    run(points, n, results);
  }

  void
  Bytecode::run(const dealii::Point<2> *points, const std::size_t n, double *results) const
  {
    thread_local std::vector<double> stack;
    stack.resize(std::max(stack.size(), n * (depth + 2)));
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
            case '<':
              combine(std::less<>());
              break;
            case '>':
              combine(std::greater<>());
              break;
            case 'l':
              combine(std::less_equal<>());
              break;
            case 'g':
              combine(std::greater_equal<>());
              break;
            case '&':
              combine([](const double a, const double b) { return a != 0 && b != 0; });
              break;
            case '|':
              combine([](const double a, const double b) { return a != 0 || b != 0; });
              break;
            case 'm':
              combine([](const double a, const double b) { return std::min(a, b); });
              break;
            case 'M':
              combine([](const double a, const double b) { return std::max(a, b); });
              break;
            case 'i':
            case '?':
              // deal.II's if rounds its condition.
              top -= 2 * n;
              set([&, rounds = step.kind == 'i'](const std::size_t k) {
                const bool is_false = rounds ? std::abs(top[k]) < 0.5 : top[k] == 0;
                return top[(is_false ? 2 : 1) * n + k];
              });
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
