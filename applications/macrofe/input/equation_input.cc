#include "input/equation_input.h"

#include "input/formulas.h"

namespace MacroFE::Program
{
  namespace
  {
    class EquationReader
    {
    public:
      explicit EquationReader(Inputs &inputs)
        : inputs(inputs)
        , parameters(inputs.parameters)
      {
        const std::vector<std::string> names = parts_of(parameters.text_of("Equation/Fields"), ',');
        parameters.require(!names.empty() && names.size() <= most_fields,
                           "Equation/Fields",
                           text("Give from 1 to {} names, separated by commas.", most_fields));
        name_fields(inputs, names);
        for (const std::string &name : names)
          equation.add_field(name);
        named.resize(names.size());

        read_domain();
        for (const char *kind : {"Boundary energy", "Boundary weak form"})
          read_terms(kind);
        for (const char *kind : {"Dirichlet", "Clamped"})
          read_conditions(kind);
        read_mirrors();
        read_other_sides();
        spread_over_all();
        read_initial_values();
        equation.load_steps = parameters.count("Equation/Load steps");
        open_walls();
        read_vectors();
        inputs.interfaces = interfaces_of(equation);
      }

      Equation equation;

    private:
      /// The work on a cell grows with their square.
      static constexpr std::size_t most_fields = 32;

      /// What one entry says of any place.
      struct Statement
      {
        std::string                                  path, entry;
        std::set<unsigned int>                       fields;
        std::function<void(const Equation::Place &)> apply;
      };

      Expression
      parsed(const std::string &path, const std::string &words) const
      {
        return parameters.expression(path, words, inputs.names);
      }

      void
      read_domain()
      {
        parameters.require(parameters.is_changed("Equation/Energy") ||
                             parameters.is_changed("Equation/Weak form"),
                           "Equation/Energy",
                           "Give an energy or a weak form, as in '(u_x^2 + u_y^2)/2 - u'.");
        if (const std::string path = "Equation/Energy"; parameters.is_changed(path))
          parameters.within(
            path, [&, e = parsed(path, parameters.formula(path))] { equation.add_energy(e); });
        if (const std::string path = "Equation/Weak form"; parameters.is_changed(path))
          parameters.within(
            path, [&, e = parsed(path, parameters.formula(path))] { equation.add_weak_form(e); });
        parameters.within("Equation/Fields", [&] {
          for (unsigned int f = 0; f < named.size(); ++f)
            highest_order = std::max(highest_order, equation.get_order(f));
        });
        parameters.require(highest_order < 4 ||
                             inputs.elements == std::vector<std::string>{"clough-tocher"},
                           "Elements",
                           "A fourth-order equation needs clough-tocher (S3). S1 and S2 are only "
                           "C0: their kinks at the edges would not count.");

        // Curves have their manifolds, so a corner that is left is a true one to a plate, unless it
        // is rounding.
        const double angle = parameters.number("Boundary conditions/Corner angle");
        equation.conditions.set_corner_angle(highest_order == 4 ? std::min(angle, 0.1) : angle);
      }

      /// Splits "where: rest".
      std::pair<std::string, std::string>
      split(const std::string &path, const std::string &entry, const char *example) const
      {
        const std::size_t colon = find_separator(entry, ':');
        parameters.require(colon < entry.size(),
                           path,
                           text("{} names no place. Write entries such as '{}', separated by ';'.",
                                in_quotes(entry),
                                example));
        return {std::string(trimmed(entry.substr(0, colon))),
                std::string(trimmed(entry.substr(colon + 1)))};
      }

      /// Applies a statement to the sides or the points of @p where; to all, once the others are
      /// known.
      void
      place(const std::string &where, const Statement &statement)
      {
        const std::vector<Point> points = inputs.points_at(statement.path, where);
        for (const Point &p : points)
          apply(statement, p);
        if (!points.empty())
          return;

        const std::optional<BoundaryIds> ids = inputs.sides_named(statement.path, where);
        if (!ids)
          elsewhere.push_back(statement);
        for (const auto id : ids.value_or(BoundaryIds()))
          {
            apply(statement, id);
            inputs.used_sides.insert(id);
            for (const unsigned int f : statement.fields)
              named[f].insert(id);
          }
      }

      void
      apply(const Statement &statement, const Equation::Place &where) const
      {
        parameters.within(
          statement.path, [&] { statement.apply(where); }, statement.entry);
      }

      void
      spread_over_all()
      {
        for (const Statement &statement : elsewhere)
          for (const auto id : inputs.outer_ids())
            if (std::none_of(statement.fields.begin(),
                             statement.fields.end(),
                             [&](const unsigned int f) { return named[f].count(id) != 0; }))
              apply(statement, id);
        parameters.within(parameters.is_changed("Boundary conditions/Dirichlet") ||
                              !parameters.is_changed("Boundary conditions/Clamped") ?
                            "Boundary conditions/Dirichlet" :
                            "Boundary conditions/Clamped",
                          [&] { equation.get_order(0); });
      }

      void
      read_terms(const std::string &kind)
      {
        const std::string path      = "Equation/" + kind;
        const bool        is_energy = kind == "Boundary energy";
        for (const std::string &entry : entries_of(parameters, path))
          {
            const auto [where, words] =
              split(path, entry, is_energy ? "top: h*(u - 20)^2/2" : "right: -q*test(u)");
            const Expression term = parsed(path, words);
            Statement        statement{
              path, entry, {}, [this, term, is_energy](const Equation::Place &at) {
                is_energy ? equation.add_energy(at, term) : equation.add_weak_form(at, term);
              }};
            parameters.within(
              path,
              [&] { statement.fields = tested_fields(is_energy ? test(term) : term); },
              entry);
            place(where, statement);
          }
      }

      void
      read_conditions(const std::string &kind)
      {
        const std::string path = "Boundary conditions/" + kind;
        for (const std::string &entry : entries_of(parameters, path))
          {
            const auto [where, list] =
              split(path, entry, kind == "Clamped" ? "rim: w = 0" : "left: u = 0, v = 0");
            const std::vector<std::string> parts = parts_of(list, ',');
            parameters.require(!parts.empty(), path, in_quotes(entry) + " has no condition.");
            for (const std::string &part : parts)
              {
                const std::size_t equals = find_equals(part);
                parameters.require(equals < part.size() || named.size() == 1 || part == "0",
                                   path,
                                   text("{} does not say which field it is for. Write '{} = {}'.",
                                        in_quotes(part),
                                        inputs.fields[0],
                                        part));
                for (unsigned int f = 0; f < (equals < part.size() ? 1 : named.size()); ++f)
                  read_condition(
                    where,
                    {path, entry, {}, {}},
                    equals < part.size() ? parsed(path, part.substr(0, equals)) :
                                           Expression::field(f),
                    parsed(path, equals < part.size() ? part.substr(equals + 1) : part));
              }
          }
      }

      void
      read_condition(const std::string &where,
                     Statement          statement,
                     const Expression  &left,
                     const Expression  &right)
      {
        const bool is_clamp = statement.path == "Boundary conditions/Clamped";
        parameters.within(
          statement.path,
          [&] { statement.fields = tested_fields(test(left - right)); },
          statement.entry);
        statement.apply =
          [this, is_clamp, left, right, fields = statement.fields](const Equation::Place &at) {
            if (!at.point && fields.size() == 1)
              fixed[at.id].insert(*fields.begin());
            if (is_clamp && !at.point)
              return equation.add_clamp(at.id, left, right);
            equation.add_condition(at, left, right);
            for (unsigned int k = 0; k < 2 && is_clamp; ++k)
              equation.add_condition(at, k == 0 ? dx(left - right) : dy(left - right));
          };
        place(where, statement);
      }

      void
      read_mirrors()
      {
        const std::string path = "Boundary conditions/Symmetry";
        for (const std::string &entry : entries_of(parameters, path))
          {
            const std::size_t colon =
              inputs.is_side(entry) ? entry.size() : find_separator(entry, ':');
            const auto &all = inputs.fields;
            for (const std::string &name :
                 colon < entry.size() ? parts_of(entry.substr(colon + 1), ',') : all)
              {
                const unsigned int f = std::find(all.begin(), all.end(), name) - all.begin();
                parameters.require(f < all.size(),
                                   path,
                                   text("{} is no field. Take {}.", in_quotes(name), listed(all)));
                place(std::string(trimmed(entry.substr(0, colon))),
                      {path, entry, {f}, [this, f](const Equation::Place &at) {
                         AssertThrow(!at.point, ExcBadInput("A mirror is a side, and no point."));
                         // A value that the side has for this field stays.
                         dealii::ComponentMask mask(named.size(), false);
                         mask.set(f, true);
                         if (fixed[at.id].count(f) == 0)
                           equation.conditions.set_symmetry(at.id, mask);
                       }});
              }
          }
      }

      void
      read_other_sides()
      {
        const auto claim = [&](const std::string &path, const std::string &where) {
          BoundaryIds ids = inputs.sides_named(path, where).value_or(BoundaryIds());
          for (const auto id : ids)
            {
              parameters.require(
                fixed[id].empty(),
                path,
                text("{} has a condition too. Give each side one.", in_quotes(where)));
              for (auto &own : named)
                own.insert(id);
            }
          return ids;
        };
        for (const std::string &entry : entries_of(parameters, "Boundary conditions/Free"))
          claim("Boundary conditions/Free", entry);
        const std::string path = "Boundary conditions/Periodic";
        for (const std::string &entry : entries_of(parameters, path))
          {
            for (const auto &pair :
                 periodic_pairs(parameters, entry, claim(path, entry), inputs.is_side(entry)))
              {
                equation.conditions.set_periodic(pair[0], pair[1]);
                inputs.periodic.push_back(pair);
              }
          }
      }

      void
      read_initial_values()
      {
        const std::string path = "Equation/Initial values";
        for (const std::string &entry : entries_of(parameters, path))
          {
            const bool       is_plain = named.size() == 1 && find_equals(entry) == entry.size();
            const Assignment own(parameters,
                                 path,
                                 is_plain ? inputs.fields[0] + '=' + entry : entry,
                                 inputs.fields[0] + " = 1");
            parameters.within(
              path,
              [&, field = parsed(path, own.name), value = parsed(path, own.rest)] {
                equation.set_initial_value(field, value);
              },
              entry);
          }
      }

      void
      read_vectors()
      {
        const std::string path = "Equation/Vectors";
        for (const std::string &entry : entries_of(parameters, path))
          {
            const std::vector<std::string> pair = parts_of(entry, ',');
            const auto                     first =
              std::search(inputs.fields.begin(), inputs.fields.end(), pair.begin(), pair.end());
            parameters.require(pair.size() == 2 && first != inputs.fields.end(),
                               path,
                               in_quotes(entry) +
                                 " is not a field and the next one. Write 'u, v'.");
            equation.conditions.set_vector(first - inputs.fields.begin());
            parameters.within(path, [&] { equation.get_order(0); });
          }
      }

      /// The gradients of second-order fields jump at a wall that gives them all a value.
      void
      open_walls()
      {
        Sides sides;
        for (const auto &[id, fields] : fixed)
          if (highest_order == 2 && fields.size() == named.size())
            sides[id].kind = "Dirichlet";
        inputs.open_walls(sides, "Dirichlet");
      }

      Inputs      &inputs;
      Parameters  &parameters;
      unsigned int highest_order = 0;

      /// By field, the sides that an entry names for it.
      std::vector<std::set<dealii::types::boundary_id>> named;

      /// By side, the fields with a condition of their own.
      std::map<dealii::types::boundary_id, std::set<unsigned int>> fixed;

      std::vector<Statement> elsewhere;
    };
  } // namespace

  Equation
  read_equation(Inputs &inputs)
  {
    return EquationReader(inputs).equation;
  }
} // namespace MacroFE::Program
