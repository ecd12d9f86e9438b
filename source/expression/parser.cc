// Expression::parse(): recursive descent, with muParser's precedences.
#include "expression/node.h"

#include <macrofe/base/errors.h>
#include <macrofe/base/tools.h>
#include <macrofe/io/words.h>

namespace MacroFE::internal
{
  namespace
  {
    /// These keep the recursion of the parser, and that of the graph, within the stack.
    constexpr std::size_t  most_characters = 20000;
    constexpr unsigned int most_brackets   = 1000;

    /// A cubic has no others, and each may double the size of a formula.
    constexpr std::size_t most_derivatives = 4;

    class Parser
    {
    public:
      Parser(const std::string &words, const std::map<std::string, Expression> &names)
        : words(words)
        , names(names)
        , rest(trimmed(words))
      {
      }

      Expression
      whole()
      {
        AssertThrow(words.size() < most_characters,
                    ExcBadInput(text("It has {} characters, and the limit is {}. Give its numbers "
                                     "short names, or fewer digits.",
                                     words.size(),
                                     most_characters)));
        const Expression result = choice();
        if (!rest.empty())
          fail_at_operator();
        return result;
      }

    private:
      [[noreturn]] void
      fail(const std::string &complaint, const std::string &remedy) const
      {
        throw ExcBadInput(
          text("{} at character {}{}", complaint, 1 + rest.data() - words.data(), remedy));
      }

      /// An operand has ended, and what follows does not go on from it.
      [[noreturn]] void
      fail_at_operator(const std::string &wanted = "an operator") const
      {
        if (begins_with(rest, ","))
          fail("It has a comma outside a function's brackets", "; write decimals with a point.");
        if (begins_with(rest, "="))
          fail("It has a single '='", "; give only the right-hand side, and compare with '=='.");
        if (begins_with(rest, ")") && n_open <= 1)
          fail("A bracket closes that is not open", ".");
        const bool has_operand = !rest.empty() && (is_in_name(rest[0]) || rest[0] == '(');
        fail("It lacks " + (has_operand ? "an operator" : wanted),
             has_operand ? "; write a product with *." : ".");
      }

      static bool
      is_in_name(const char c)
      {
        return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
      }

      std::string_view
      take(const std::size_t length)
      {
        const std::string_view token = rest.substr(0, length);
        for (rest.remove_prefix(token.size()); !rest.empty() && is_blank(rest[0]);)
          rest.remove_prefix(1);
        return token;
      }

      bool
      accept(const std::string_view token)
      {
        return begins_with(rest, token) && !take(token.size()).empty();
      }

      void
      expect(const std::string &token)
      {
        if (!accept(token))
          fail_at_operator("'" + token + "'");
      }

      template <typename Read>
      Expression
      nested(const Read &read)
      {
        if (++n_open > most_brackets)
          fail(text("It has more than {} brackets or signs within each other", most_brackets), ".");
        const Expression result = read();
        --n_open;
        return result;
      }

      Expression
      choice()
      {
        return nested([this] {
          Expression condition = operation(0);
          if (!accept("?"))
            return condition;
          const Expression first = choice();
          expect(":");
          return Expression::call("?", {condition, first, choice()});
        });
      }

      /// Operators of this level or a higher one, from the left.
      Expression
      operation(const std::size_t level)
      {
        static const std::vector<std::vector<std::string>> levels = {
          {"||", "|"}, {"&&", "&"}, {"<=", ">=", "==", "!=", "<", ">"}, {"+", "-"}, {"*", "/"}};
        Expression result = signed_power();
        for (bool was_inequality = false;;)
          {
            const std::string *name  = nullptr;
            std::size_t        above = level;
            for (; above < levels.size() && name == nullptr; ++above)
              for (const std::string &own : levels[above])
                name = name == nullptr && begins_with(rest, own) ? &own : name;
            if (name == nullptr)
              return result;
            const bool is_inequality = rest[0] == '<' || rest[0] == '>';
            if (std::exchange(was_inequality, is_inequality) && is_inequality)
              fail("It has a chain of comparisons", "; write a < x < b as a < x && x < b.");
            accept(*name);
            result = Expression::call(*name, {result, operation(above)});
          }
      }

      Expression
      signed_power()
      {
        const auto more = [this] { return nested([this] { return signed_power(); }); };
        if (accept("-"))
          return -more();
        if (accept("+"))
          return more();
        const Expression base = operand();
        return accept("^") ? pow(base, more()) : base;
      }

      Expression
      operand()
      {
        if (accept("("))
          {
            const Expression content = choice();
            expect(")");
            return content;
          }
        if (!rest.empty() && (is_digit(rest[0]) || rest[0] == '.'))
          return number();
        const std::string_view before = rest;
        const std::string      name(
          take(std::find_if_not(rest.begin(), rest.end(), is_in_name) - rest.begin()));
        if (name.empty())
          fail("It lacks a number, a name or a bracket",
               begins_with(rest, "*") ? "; write a power with ^." : ".");

        const std::vector<std::string> functions = function_names();
        if (std::count(functions.begin(), functions.end(), name) > 0 && accept("("))
          return call(name, before);
        if (name == "in" && accept("("))
          return region(before);
        if (const std::optional<Expression> known = meaning_of(name))
          return *known;

        const bool               is_called = begins_with(rest, "(");
        std::vector<std::string> others    = is_called ? functions : std::vector<std::string>{"pi"};
        for (auto entry = names.begin(); entry != names.end() && !is_called; ++entry)
          if (!begins_with(entry->first, region_prefix))
            others.push_back(entry->first);
        const auto near = nearest_name(name, others);
        rest            = before;
        fail(text("It has the unknown {} {}", is_called ? "function" : "name", in_quotes(name)),
             near ? ". Did you mean " + in_quotes(others[*near]) + "?" :
             !is_called && others.size() <= 40 ? ". It knows " + listed(others) + "." :
                                                 ".");
      }

      Expression
      call(const std::string &name, const std::string_view place)
      {
        std::vector<Expression> arguments;
        do
          arguments.push_back(choice());
        while (accept(","));
        expect(")");
        try
          {
            for (const Variable &v : name == "dx" || name == "dy" ?
                                       variables_of(arguments[0], Variable::field) :
                                       std::vector<Variable>())
              AssertThrow(v.order() < most_derivatives,
                          ExcBadInput("It has too many derivatives."));
            return Expression::call(name, arguments);
          }
        catch (const ExcBadInput &error)
          {
            rest = place;
            fail("It has a wrong call", ". " + error.message());
          }
      }

      /// The name of a region is any text, and stands in quotes if it has a bracket.
      Expression
      region(const std::string_view place)
      {
        const bool        is_quoted = accept("\"");
        const std::string name(trimmed(take(rest.find(is_quoted ? '"' : ')'))));
        if (is_quoted)
          expect("\"");
        expect(")");
        std::optional<Expression> alike;
        std::vector<std::string>  others;
        for (const auto &[key, meaning] : names)
          if (begins_with(key, region_prefix))
            if (const std::string &own = others.emplace_back(key.substr(region_prefix.size()));
                own == name || (!alike && folded(own) == folded(name)))
              alike = meaning;
        if (alike)
          return *alike;
        rest = place;
        fail("It has the unknown region " + in_quotes(name),
             others.empty() ? ". Regions come from the physical surfaces of a mesh file." :
                              ". The mesh has " + first_few(others) + ".");
      }

      static constexpr std::string_view region_prefix = "in ";

      Expression
      number()
      {
        const auto end_of_digits = [this](const std::size_t first) {
          return std::min(rest.find_first_not_of("0123456789.", first), rest.size());
        };
        std::size_t end = end_of_digits(0);
        if (end + 1 < rest.size() && (rest[end] == 'e' || rest[end] == 'E'))
          end = end_of_digits(end + 2);
        const std::optional<double> value = to_number(rest.substr(0, end));
        if (!value)
          fail(in_quotes(rest.substr(0, end)) + " is no number", ".");
        take(end);
        return *value;
      }

      std::optional<Expression>
      meaning_of(const std::string &name) const
      {
        if (const auto known = names.find(name); known != names.end())
          return known->second;
        if (name == "pi" || name == "_pi" || name == "_e")
          return name == "_e" ? M_E : M_PI;

        const std::size_t bar  = std::min(name.rfind('_'), name.size() - 1);
        const auto        base = names.find(name.substr(0, bar));
        const std::string axes = name.substr(bar + 1);
        if (base == names.end() || axes.empty() || axes.size() > most_derivatives ||
            axes.find_first_not_of("xyt") != std::string::npos || base->second->op == Op::number ||
            base->second->is_leaf_of(~Variable::field))
          return {};
        Expression result = base->second;
        for (const char axis : axes)
          result = axis == 'x' ? dx(result) : axis == 'y' ? dy(result) : time_derivative(result);
        return result;
      }

      const std::string                       &words;
      const std::map<std::string, Expression> &names;
      std::string_view                         rest;
      unsigned int                             n_open = 0;
    };
  } // namespace
} // namespace MacroFE::internal

MacroFE::Expression
MacroFE::Expression::parse(const std::string &words, const std::map<std::string, Expression> &names)
{
  return internal::Parser(words, names).whole();
}
