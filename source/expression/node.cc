#include "expression/node.h"

#include "base/communication.h"

#include <macrofe/base/errors.h>

#include <cstring>
#include <mutex>
#include <unordered_map>
#include <unordered_set>

namespace MacroFE::internal
{
  namespace
  {
    /// A graph is destroyed by recursion, and this keeps that within a stack of 8 MB.
    constexpr unsigned int deepest = 12000;

    std::array<std::uint64_t, 9>
    key_of(const Node &node)
    {
      const auto address = [](const void *p) { return reinterpret_cast<std::uintptr_t>(p); };
      const auto &[kind, index, n_x, n_y, n_t, is_gap] = node.variable;
      std::array<std::uint64_t, 9> key                 = {
                        {static_cast<std::uint64_t>(node.op),
                         std::uint64_t{index} << 32 | kind,
                         std::uint64_t{n_t} << 32 | (is_gap ? 1U << 31 : 0) | n_y << 16 | n_x,
                         address(node.elementary) ^ address(node.role),
                         address(node.function.get())}};
      std::memcpy(&key[5], &node.number, sizeof(double));
      for (std::size_t k = 0; k < node.operands.size(); ++k)
        key[6 + k] = address(node.operands[k].operator->());
      return key;
    }

    /// All nodes that are alive. Thread-safe.
    class NodeTable
    {
    public:
      std::shared_ptr<const Node>
      intern(Node node)
      {
        const std::lock_guard lock(mutex);
        if (nodes.size() > 2 * n_alive + 1000)
          {
            for (auto entry = nodes.begin(); entry != nodes.end();)
              entry = entry->second.expired() ? nodes.erase(entry) : std::next(entry);
            n_alive = nodes.size();
          }
        std::weak_ptr<const Node>  &known  = nodes[key_of(node)];
        std::shared_ptr<const Node> result = known.lock();
        if (!result)
          known = result = std::make_shared<const Node>(std::move(node));
        return result;
      }

    private:
      using Key = std::array<std::uint64_t, 9>;

      struct Hash
      {
        std::size_t
        operator()(const Key &key) const
        {
          return std::accumulate(key.begin(), key.end(), std::uint64_t{0}, mix);
        }
      };

      std::mutex                                               mutex;
      std::unordered_map<Key, std::weak_ptr<const Node>, Hash> nodes;
      std::size_t                                              n_alive = 0;
    };

    /// No rule here moves a number past another, so a formula rounds as it is written.
    std::optional<Expression>
    simplified(const Node &node)
    {
      const std::vector<Expression> &operands = node.operands;
      if (operands.empty())
        return {};
      const Expression &a = operands.front();
      const Expression &b = operands.back();
      if (node.op == Op::choice)
        {
          if (a->op == Op::number || are_same(operands[1], b))
            return a->is(0) ? b : operands[1];
          return {};
        }
      if (a->op == Op::number && b->op == Op::number)
        {
          double value = 0;
          if (node.op == Op::elementary)
            return node.elementary->value(a->number);
          with_operation(node.op, [&](const auto &f) { value = f(a->number, b->number); });
          return value;
        }

      const bool is_product = node.op == Op::multiply || node.op == Op::chain;
      if (((is_product || node.op == Op::divide) && a->is(0)) || (is_product && b->is(0)) ||
          (node.op == Op::subtract && are_same(a, b)))
        return 0.;
      if ((node.op == Op::add && a->is(0)) || (is_product && a->is(1)))
        return b;
      if (((node.op == Op::add || node.op == Op::subtract) && b->is(0)) ||
          ((is_product || node.op == Op::divide) && b->is(1)) ||
          ((node.op == Op::min || node.op == Op::max) && are_same(a, b)))
        return a;
      if (node.op == Op::power && b->op == Op::number)
        for (unsigned int n = 0; n <= 4; ++n)
          if (b->is(n))
            return n == 0 ? 1. :
                   n == 1 ? a :
                   n == 2 ? a * a :
                   n == 3 ? a * a * a :
                            (a * a) * (a * a);
      return {};
    }
  } // namespace

  Expression
  make(Node node)
  {
    if (const std::optional<Expression> simpler = simplified(node))
      return *simpler;

    // The order of these operands does not change the result in any bit.
    if ((node.op == Op::add || node.op == Op::multiply || node.op == Op::chain) &&
        node.operands[1]->signature < node.operands[0]->signature)
      std::swap(node.operands[0], node.operands[1]);

    node.kinds     = node.op != Op::variable ? 0 :
                     node.variable.n_t > 0   ? node.variable.kind | moves :
                                               node.variable.kind;
    node.depth     = 0;
    const auto key = key_of(node);
    node.signature = mix(mix(key[0], key[1]), mix(key[2], key[5]));
    for (const char *c = node.elementary != nullptr ? node.elementary->name : ""; *c != 0; ++c)
      node.signature = mix(node.signature, *c);
    for (const Expression &operand : node.operands)
      {
        node.kinds |= operand->kinds;
        node.signature = mix(node.signature, operand->signature);
        node.depth     = std::max(node.depth, operand->depth + 1);
      }
    if ((node.is_truth() || (node.op == Op::elementary && node.elementary->level_set != nullptr)) &&
        node.has(Variable::field))
      node.kinds |= steps_with_field;
    AssertThrow(node.depth <= deepest,
                ExcBadInput(text("An expression has more than {} operations in a row. Give such "
                                 "data as a Function.",
                                 deepest)));

    static NodeTable table;
    return Expression(table.intern(std::move(node)));
  }

  Expression
  given(const dealii::Function<2> *function, const char *role, const unsigned int component)
  {
    if (function == nullptr)
      return 0.;
    const unsigned int own = function->n_components == 1 ? 0 : component;
    if (typeid(*function) == typeid(dealii::Functions::ZeroFunction<2>) ||
        typeid(*function) == typeid(dealii::Functions::ConstantFunction<2>))
      if (const double value = function->value({}, own); std::isfinite(value))
        return value;
    return make({Op::variable,
                 {},
                 0,
                 {Variable::function, own},
                 nullptr,
                 {std::shared_ptr<void>(), function},
                 role});
  }

  std::vector<Expression>
  nodes_below(const std::vector<Expression> &roots, const unsigned int kinds)
  {
    std::vector<Expression>                                 order;
    std::unordered_set<const Node *>                        seen;
    std::vector<std::pair<const Expression *, std::size_t>> path;
    const auto                                              enter = [&](const Expression &e) {
      if ((kinds == 0 || e->has(kinds)) && seen.insert(e.operator->()).second)
        path.emplace_back(&e, 0);
    };
    for (const Expression &root : roots)
      for (enter(root); !path.empty();)
        if (auto &[e, n_done] = path.back(); n_done < (*e)->operands.size())
          enter((*e)->operands[n_done++]);
        else
          {
            order.push_back(*e);
            path.pop_back();
          }
    return order;
  }

  Expression
  substituted(const Expression                                  &e,
              const unsigned int                                 kinds,
              const std::function<Expression(const Variable &)> &replacement)
  {
    std::unordered_map<const Node *, Expression> images;
    const auto                                   image_of = [&](const Expression &part) {
      return part->has(kinds) ? images.at(part.operator->()) : part;
    };
    for (const Expression &part : nodes_below({e}, kinds))
      {
        Node copy = *part.operator->();
        std::transform(copy.operands.begin(), copy.operands.end(), copy.operands.begin(), image_of);
        images.emplace(part.operator->(),
                       part->op == Op::variable ? replacement(part->variable) :
                                                  make(std::move(copy)));
      }
    return image_of(e);
  }

  std::vector<Variable>
  variables_of(const Expression &e, const unsigned int kinds)
  {
    std::vector<Variable> found;
    for (const Expression &part : nodes_below({e}, kinds))
      if (part->op == Op::variable)
        found.push_back(part->variable);
    std::sort(found.begin(), found.end());
    return found;
  }
} // namespace MacroFE::internal

namespace MacroFE
{
  Expression::Expression(const double value)
    : Expression(internal::make({internal::Op::number, {}, value}))
  {
  }

  Expression
  Expression::position(const unsigned int axis)
  {
    AssertThrow(axis < 2, ExcBadInput("A position has the axes 0 and 1."));
    return internal::leaf({internal::Variable::position, axis});
  }

  Expression
  Expression::normal(const unsigned int axis)
  {
    AssertThrow(axis < 2, ExcBadInput("A normal has the axes 0 and 1."));
    return internal::leaf({internal::Variable::normal, axis});
  }

  Expression
  Expression::load()
  {
    return internal::parameter(internal::Parameter::load);
  }

  Expression
  Expression::time()
  {
    return internal::parameter(internal::Parameter::time);
  }

  Expression
  Expression::field(const unsigned int component)
  {
    return internal::leaf({internal::Variable::field, component});
  }

  std::set<unsigned int>
  tested_fields(const Expression &form)
  {
    std::set<unsigned int> fields;
    for (const internal::Variable &v : internal::variables_of(form, internal::Variable::test))
      if (v.order() == 0)
        fields.insert(v.index);
    return fields;
  }

  Expression
  coefficient(const internal::FunctionHandle &function, const unsigned int component)
  {
    AssertThrow(component < function.function->n_components,
                ExcBadInput(Tools::text("The coefficient has no component {}.", component)));
    return internal::make({internal::Op::variable,
                           {},
                           0,
                           {internal::Variable::function, component},
                           nullptr,
                           function.function,
                           "coefficient"});
  }
} // namespace MacroFE
