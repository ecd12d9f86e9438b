#include "input/comparisons.h"

#include "common.h"

#include <optional>

namespace MacroFE::Program
{
  Comparisons::Comparisons(const std::string &expression)
  {
    // For each open bracket: the function before it, where its content and its last operand start,
    // and the left side of a comparison that is not complete.
    struct Bracket
    {
      std::string                function;
      std::size_t                content = 0, operand = 0;
      std::optional<std::string> left = {};
    };
    std::vector<Bracket> open(1);
    const std::string    all = expression + ',';
    for (std::size_t k = 0; k < all.size(); ++k)
      {
        const char c       = all[k];
        Bracket   &inner   = open.back();
        const auto operand = [&] { return all.substr(inner.operand, k - inner.operand); };
        if (c == '(')
          {
            const std::string_view before = trimmed(std::string_view(all).substr(0, k));
            open.push_back({std::string(before.substr(
                              before.find_last_not_of("abcdefghijklmnopqrstuvwxyz") + 1)),
                            k + 1,
                            k + 1});
          }
        else if (c == '<' || c == '>')
          {
            has_chain     = has_chain || inner.left;
            inner.left    = operand();
            inner.operand = k + (all[k + 1] == '=' ? 2 : 1);
            k             = inner.operand - 1;
          }
        else if (std::string_view("),&|?:=!").find(c) != std::string_view::npos)
          {
            if (inner.left)
              level_sets.push_back('(' + *std::exchange(inner.left, {}) + ") - (" + operand() +
                                   ')');
            inner.operand = k + 1;
            if (c != ')' || open.size() == 1)
              continue;
            const std::string content = '(' + all.substr(inner.content, k - inner.content) + ')';
            // In x / abs(x), a kink makes a jump.
            const std::string_view name =
              trimmed(std::string_view(all).substr(0, inner.content - 1));
            const std::string_view before =
              trimmed(name.substr(0, name.size() - inner.function.size()));
            const bool is_divided =
              begins_with(trimmed(std::string_view(all).substr(k + 1)), "/") ||
              (!before.empty() && before.back() == '/');
            if (inner.function == "sign" || (inner.function == "abs" && is_divided))
              level_sets.push_back(content);
            else if (inner.function == "floor" || inner.function == "ceil")
              level_sets.push_back("sin(pi*" + content + ')');
            else if (inner.function == "rint" || inner.function == "int")
              level_sets.push_back("cos(pi*" + content + ')');
            open.pop_back();
          }
      }
  }

  std::vector<std::string>
  summands_of(const std::string &expression)
  {
    std::vector<std::string> terms(1);
    int                      depth = 0;
    // The name or the number that has just been read, or a closing bracket.
    std::string operand;
    for (const char c : expression)
      {
        if (depth == 0 && std::string_view("<>=!&|?:,").find(c) != std::string_view::npos)
          return {expression};
        const bool is_exponent = !operand.empty() &&
                                 (std::isdigit(operand[0]) != 0 || operand[0] == '.') &&
                                 std::tolower(operand.back()) == 'e';
        if (depth == 0 && (c == '+' || c == '-') && !operand.empty() && !is_exponent)
          terms.emplace_back("0");
        terms.back() += c;
        depth += c == '(' ? 1 : c == ')' ? -1 : 0;
        if (std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '.' || c == '_' || c == ')')
          operand += c;
        else if (c != ' ' && c != '\t')
          operand.clear();
      }
    return terms;
  }
} // namespace MacroFE::Program
