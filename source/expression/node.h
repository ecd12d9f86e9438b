#pragma once

#include <macrofe/expression/expression.h>

#include <array>
#include <functional>
#include <optional>
#include <tuple>

// The graph behind an Expression. Equal formulas are one node, so they are evaluated once, and
// compared by their addresses.
namespace MacroFE::internal
{
  /// A leaf of the graph that is not a number.
  struct Variable
  {
    /// Each is a bit of Node::kinds.
    enum Kind : unsigned int
    {
      position = 1,
      normal   = 2,
      /// A user's Function, of which the index is the component.
      function = 4,
      /// The same at all points; see Parameter.
      parameter = 8,
      /// What a point of the boundary knows of its cell; see Local.
      local = 16,
      field = 32,
      test  = 64,
      /// A field as it was some steps of Newton's method ago, and as it was before the first.
      lagged = 128,
      start  = 256
    };

    /// Of the derivative in space.
    unsigned int
    order() const
    {
      return n_x + n_y;
    }

    friend bool
    operator<(const Variable &a, const Variable &b)
    {
      return std::tuple(a.kind, a.index, a.n_t, a.order(), a.n_y, a.is_gap) <
             std::tuple(b.kind, b.index, b.n_t, b.order(), b.n_y, b.is_gap);
    }

    Kind         kind;
    unsigned int index = 0;

    /// How often it is differentiated.
    unsigned int n_x = 0, n_y = 0, n_t = 0;

    /// On a curved bank of an interface: the function less the trace that both banks share.
    bool is_gap = false;
  };

  /// The kinds that stand for a finite element function.
  constexpr unsigned int any_field = Variable::field | Variable::lagged | Variable::start;

  /// Further bits of Node::kinds: it has a derivative in time; it jumps as a field changes, which
  /// no derivative shows.
  constexpr unsigned int moves = 512, steps_with_field = 1024;

  struct Parameter
  {
    enum : unsigned int
    {
      load,
      /// The share of the start's residual that a homotopy still takes off.
      relief,
      /// 1 if Newton's matrix has the terms that vanish with the misfit on the boundary, else 0.
      exactness,
      /// The factor on the mass, or on the pressure, of an eigenvalue problem.
      eigenvalue,
      time,
      /// In a stage of a step in time: by how much a derivative in time changes with its function.
      rate,
      count
    };
  };

  using ParameterValues = std::array<double, Parameter::count>;

  enum class Op
  {
    number,
    variable,
    elementary,
    add,
    subtract,
    multiply,
    /// The product in the chain rule. It is zero where one factor is, even if the other is not
    /// finite, as in the branch of a choice that is not taken.
    chain,
    divide,
    power,
    atan2,
    min,
    max,
    less,
    less_equal,
    equal,
    both,
    either,
    choice
  };

  /// A function of one argument.
  struct Elementary
  {
    /// What its values at the ends of an interval tell of those within.
    enum class Shape
    {
      monotone,
      even,
      wave,
      other
    };

    const char *name;
    double (*value)(double);
    Shape shape;

    /// From its argument and its value; null if it is constant between its jumps.
    Expression (*derivative)(const Expression &, const Expression &);

    /// From its argument, what changes sign at each jump; null if it has none.
    Expression (*level_set)(const Expression &) = nullptr;
  };

  /// Null if there is none of this name.
  const Elementary *
  find_elementary(const std::string &name);

  /// The names of all functions that Expression::call() knows.
  std::vector<std::string>
  function_names();

  struct Node
  {
    bool
    has(const unsigned int some_kinds) const
    {
      return (kinds & some_kinds) != 0;
    }

    bool
    is(const double value) const
    {
      return op == Op::number && number == value;
    }

    bool
    is_leaf_of(const unsigned int some_kinds) const
    {
      return op == Op::variable && (variable.kind & some_kinds) != 0;
    }

    /// Whether it is 1 or 0.
    bool
    is_truth() const
    {
      return op >= Op::less && op <= Op::either;
    }

    Op                      op;
    std::vector<Expression> operands   = {};
    double                  number     = 0;
    Variable                variable   = {};
    const Elementary       *elementary = nullptr;

    /// Of a Variable::function, with what messages call it.
    std::shared_ptr<const dealii::Function<2>> function = {};
    const char                                *role     = nullptr;

    /// Of all variables below it.
    unsigned int kinds = 0;
    unsigned int depth = 0;

    /// A hash of its structure, which is the same on all ranks and in all runs.
    std::uint64_t signature = 0;
  };

  inline bool
  are_same(const Expression &a, const Expression &b)
  {
    return a.operator->() == b.operator->();
  }

  /// The one node that is like @p node, or something simpler of the same value.
  Expression
  make(Node node);

  inline Expression
  leaf(const Variable &variable)
  {
    return make({Op::variable, {}, 0, variable});
  }

  inline Expression
  parameter(const unsigned int index)
  {
    return leaf({Variable::parameter, index});
  }

  /// coefficient(), for a function that messages call @p role. Null stands for zero.
  Expression
  given(const dealii::Function<2> *function, const char *role, unsigned int component = 0);

  /// Calls use(operation) with the function of two numbers that @p op stands for.
  template <typename Use>
  void
  with_operation(const Op op, const Use &use)
  {
    using D = const double;
    switch (op)
      {
        case Op::add:
          return use(std::plus<>());
        case Op::subtract:
          return use(std::minus<>());
        case Op::multiply:
          return use(std::multiplies<>());
        case Op::chain:
          // Without a branch, so that loops over it take vector instructions.
          return use([](D a, D b) { return (b == 0 ? 0 : a) * (a == 0 ? 0 : b); });
        case Op::divide:
          return use(std::divides<>());
        case Op::power:
          return use([](D a, D b) { return std::pow(a, b); });
        case Op::atan2:
          return use([](D a, D b) { return std::atan2(a, b); });
        case Op::min:
          return use([](D a, D b) { return std::min(a, b); });
        case Op::max:
          return use([](D a, D b) { return std::max(a, b); });
        case Op::less:
          return use(std::less<>());
        case Op::less_equal:
          return use(std::less_equal<>());
        case Op::equal:
          return use(std::equal_to<>());
        case Op::both:
          return use([](D a, D b) { return a != 0 && b != 0; });
        default:
          return use([](D a, D b) { return a != 0 || b != 0; });
      }
  }

  /// Each node below the @p roots once, after its operands. With @p kinds, only those that have
  /// one of them.
  std::vector<Expression>
  nodes_below(const std::vector<Expression> &roots, unsigned int kinds = 0);

  /// Puts replacement(variable) for each leaf of these @p kinds.
  Expression
  substituted(const Expression                                  &e,
              unsigned int                                       kinds,
              const std::function<Expression(const Variable &)> &replacement);

  /// With zero for the leaves of these @p kinds.
  inline Expression
  without(const Expression &e, const unsigned int kinds)
  {
    return substituted(e, kinds, [](const Variable &) { return 0.; });
  }

  /// With the fields turned into variables of another @p kind.
  inline Expression
  with_fields_as(const Variable::Kind kind, const Expression &e)
  {
    return substituted(e, Variable::field, [kind](Variable v) {
      v.kind = kind;
      return leaf(v);
    });
  }

  /// The variables of these @p kinds in it.
  std::vector<Variable>
  variables_of(const Expression &e, unsigned int kinds);

  inline bool
  has_parameter(const Expression &e, const unsigned int index)
  {
    const std::vector<Variable> all = variables_of(e, Variable::parameter);
    return std::any_of(all.begin(), all.end(), [=](const Variable &v) { return v.index == index; });
  }
} // namespace MacroFE::internal
