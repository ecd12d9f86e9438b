#include "expression/tape.h"

#include "base/lanes.h"

#include <macrofe/base/tools.h>

#include <unordered_map>

namespace MacroFE::internal
{
  namespace
  {
    /// Borrows an array of this thread's. A leaf may run a tape of its own, so there are several.
    class Workspace
    {
    public:
      explicit Workspace(const std::size_t size)
      {
        if (!spare().empty())
          {
            numbers.swap(spare().back());
            spare().pop_back();
          }
        numbers.resize(std::max(numbers.size(), size));
      }

      Workspace(const Workspace &) = delete;

      ~Workspace()
      {
        spare().push_back(std::move(numbers));
      }

      std::vector<double> numbers;

    private:
      static std::vector<std::vector<double>> &
      spare()
      {
        thread_local std::vector<std::vector<double>> arrays;
        return arrays;
      }
    };
  } // namespace

  Tape::Tape(std::vector<Expression> given)
    : outputs(std::move(given))
  {
    std::unordered_map<const Node *, unsigned int> step_of;
    for (const Expression &e : nodes_below(outputs))
      {
        step_of[e.operator->()] = steps.size();
        Step &step =
          steps.emplace_back(Step{e->op == Op::number ? nullptr : e.operator->(), e->number, {}});
        for (std::size_t k = 0; k < e->operands.size(); ++k)
          step.operands[k] = step_of.at(e->operands[k].operator->());
        has_comparisons = has_comparisons || e->is_truth();
      }
    for (const Expression &e : outputs)
      output_steps.push_back(step_of.at(e.operator->()));
    allocate();
  }

  void
  Tape::allocate()
  {
    // Backwards, an array is taken at the last use of a step, and is free again before that step.
    constexpr unsigned int    unused = -1;
    std::vector<unsigned int> places(steps.size(), unused);
    std::vector<unsigned int> free;
    n_places       = 0;
    const auto use = [&](const unsigned int step) {
      if (places[step] != unused)
        return;
      places[step] = free.empty() ? n_places++ : free.back();
      free.resize(std::max<std::size_t>(free.size(), 1) - 1);
    };
    std::for_each(output_steps.begin(), output_steps.end(), use);
    for (std::size_t s = steps.size(); s-- > 0;)
      if (places[s] != unused)
        {
          for (std::size_t k = 0; k < steps[s].n_operands(); ++k)
            use(steps[s].operands[k]);
          free.push_back(places[s]);
        }

    std::vector<unsigned int> number(steps.size());
    unsigned int              n_kept = 0;
    for (std::size_t s = 0; s < steps.size(); ++s)
      if (places[s] != unused)
        {
          Step &step = steps[n_kept] = steps[s];
          step.place                 = places[s];
          for (unsigned int &operand : step.operands)
            operand = number[operand];
          number[s] = n_kept++;
        }
    steps.resize(n_kept);
    for (unsigned int &step : output_steps)
      step = number[step];
  }

  void
  Tape::run(const std::size_t n, const Fill &fill, double *results) const
  {
    Workspace  space(n * n_places);
    const auto values_of = [&](const unsigned int s) {
      return space.numbers.data() + n * steps[s].place;
    };
    vectorized([&] {
      for (unsigned int s = 0; s < steps.size(); ++s)
        {
          const Step &step        = steps[s];
          double *__restrict own  = values_of(s);
          const double *const a   = values_of(step.operands[0]);
          const double *const b   = values_of(step.operands[1]);
          const double *const c   = values_of(step.operands[2]);
          const auto          set = [&](const auto &entry) {
            if (n > 0 && !step.node->has(~Variable::parameter))
              std::fill_n(own, n, entry(0));
            else
              for (std::size_t q = 0; q < n; ++q)
                own[q] = entry(q);
          };
          if (step.node == nullptr)
            std::fill_n(own, n, step.number);
          else if (step.node->op == Op::variable)
            fill(*step.node, own);
          else if (step.node->op == Op::elementary)
            set([&, f = step.node->elementary->value](const std::size_t q) { return f(a[q]); });
          else if (step.node->op == Op::choice)
            set([&](const std::size_t q) { return a[q] != 0 ? b[q] : c[q]; });
          else
            with_operation(step.node->op, [&](const auto &operation) {
              set([&](const std::size_t q) { return operation(a[q], b[q]); });
            });
        }
    });
    for (std::size_t k = 0; k < output_steps.size(); ++k)
      std::copy_n(values_of(output_steps[k]), n, results + k * n);
  }

  std::string
  Tape::explain(const std::size_t output,
                const std::size_t n,
                const Fill       &fill,
                const std::size_t q) const
  {
    const Tape          all(nodes_below({outputs[output]}));
    std::vector<double> values(n * all.outputs.size());
    all.run(n, fill, values.data());
    std::unordered_map<const Node *, double> value_at;
    for (std::size_t k = 0; k < all.outputs.size(); ++k)
      value_at[all.outputs[k].operator->()] = values[k * n + q];
    const auto value = [&](const Expression &e) { return value_at.at(e.operator->()); };

    for (Expression e = outputs[output];;)
      {
        const std::vector<Expression> operands = e->operands;
        const auto                    worse    = e->op == Op::choice ?
                                                   operands.begin() + (value(operands[0]) != 0 ? 1 : 2) :
                                                   std::find_if(operands.begin(), operands.end(), [&](const auto &part) {
                               return !std::isfinite(value(part));
                             });
        if (worse != operands.end())
          e = *worse;
        else if (e->op == Op::elementary)
          return text("{}({})", e->elementary->name, value(operands[0]));
        else if (e->op == Op::divide || e->op == Op::power)
          return text(
            e->op == Op::divide ? "{}/{}" : "({})^{}", value(operands[0]), value(operands[1]));
        else
          return e->op == Op::number ? "a constant that is not finite" : "an overflow";
      }
  }
} // namespace MacroFE::internal
