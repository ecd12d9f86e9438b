#include "problems/plate_base.h"

#include "input/outline_input.h"

namespace MacroFE::Program
{
  void
  PlateBase::describe(Description &about, const bool declares)
  {
    const Patterns::Anything words;
    about.declare_or_borrow(
      {{"Boundary conditions/Clamped",
        "",
        words,
        "Entries with a function that gives the deflection and the slope; for equation, such as "
        "'rim: w = 0'. For a plate with no "
        "condition at all: the exact solution, else 0, everywhere."},
       {"Boundary conditions/Simply supported",
        "",
        words,
        "Entries with the deflection. A side that no entry names is free."},
       {"Plate/Stiffness", "1", words, "The bending stiffness D, an expression."},
       {"Plate/Young modulus",
        "",
        words,
        "E. With Thickness t, in place of Stiffness: D = E t^3 / (12 (1 - nu^2))."},
       {"Plate/Thickness", "", words, "An expression."},
       {"Plate/Poisson ratio", "0.3", words, "nu, an expression."},
       {"Plate/Orthotropic",
        "",
        words,
        "D11; D22; D12; D66; angle in degrees: expressions, in place of Stiffness. The angle may "
        "be left out."},
       {"Plate/Beams",
        "",
        words,
        "Entries 'where: EI, GJ, mass a length' on sides and walls; the later numbers may be left "
        "out."},
       {"Plate/Springs",
        "",
        words,
        "Entries 'where: against deflection, against rotation' on sides and walls, for each "
        "length, or on named points or a point (x, y)."},
       {"Plate/Foundation", "0", words, "Winkler's modulus, an expression."},
       {"Plate/Point supports",
        "",
        words,
        "Entries 'x, y', anywhere in the plate, or names of the mesh's physical "
        "points; separated by ';'. With any, or with beams or springs, a side that nothing names "
        "is free."}},
      declares);
    about.borrowed.insert(about.borrowed.end(),
                          {"Mesh/Map",
                           "Boundary conditions/Symmetry",
                           "Boundary conditions/Periodic",
                           "Boundary conditions/Free",
                           "Boundary conditions/Corner angle",
                           "Immersed/Boundary file",
                           "Immersed/Boundary curves"});
    about.has_estimate   = true;
    about.rates_its_mesh = true;
  }

  PlateBase::PlateBase(Inputs &inputs)
    : inputs(inputs)
    , parameters(inputs.parameters)
    , outline(read_outline(inputs))
  {
    inputs.interfaces.emplace();
    read_members();
    sides = inputs.sides({"Clamped", "Simply supported"},
                         problem.supports,
                         parameters.is_changed("Plate/Point supports") ||
                           parameters.is_changed("Plate/Beams") ||
                           parameters.is_changed("Plate/Springs"));
    parameters.require(inputs.elements == std::vector<std::string>{"clough-tocher"},
                       "Elements",
                       "A plate needs clough-tocher (S3). S1 and S2 are only C0: their kinks at "
                       "the edges would cost no bending energy.");
    problem.domain = outline ? &*outline : nullptr;
    inputs.names.emplace("w", Expression::field(0));
    // Curves have their manifolds, so a corner that is left is a true one, unless it is rounding.
    problem.supports.set_corner_angle(std::min(problem.supports.get_corner_angle(), 0.1));
    for (const auto &[id, side] : sides)
      if (side.kind == "Clamped")
        problem.supports.set_clamped(id, *side.data);
      else
        problem.supports.set_value(id, *side.data);

    const std::string  supports = "Plate/Point supports";
    const std::string &list     = parameters.text_of(supports);
    // Quotes round a whole value are gone by now.
    for (const std::string &entry :
         inputs.points_named(list).empty() ? parts_of(list, ';') : std::vector{list})
      if (const std::vector<Point> named = inputs.points_named(unquoted(entry)); !named.empty())
        problem.point_supports.insert(problem.point_supports.end(), named.begin(), named.end());
      else if (!entry.empty())
        {
          const std::vector<double> xy = parameters.row(supports, entry, "x, y");
          problem.point_supports.emplace_back(xy[0], xy[1]);
        }

    read_material("Plate/Foundation",
                  parameters.formula("Plate/Foundation"),
                  problem.foundation,
                  problem.foundation_factor,
                  true);
    if (problem.foundation > 0 && inputs.has_default_sides && !inputs.exact)
      parameters.notes.emplace_back(
        "No boundary condition is given, so all sides are clamped, although the plate lies on a "
        "Foundation. For a slab that only the soil holds, set Boundary conditions/Free = all; if "
        "clamped sides are meant, set Clamped = all: 0.");
    if (parameters.is_changed("Plate/Orthotropic"))
      read_orthotropic();
    else
      read_stiffness();
  }

  void
  PlateBase::read_orthotropic()
  {
    const std::string path = "Plate/Orthotropic";
    parameters.require(!parameters.is_changed("Plate/Stiffness") &&
                         !parameters.is_changed("Plate/Young modulus"),
                       path,
                       "There is a Stiffness or a Young modulus too. Give one of them.");
    parameters.ignore("Plate/Poisson ratio", "by an orthotropic plate, whose D12 has it");
    const std::vector<std::string> parts = parts_of(parameters.text_of(path), ';');
    parameters.require((parts.size() == 4 || parts.size() == 5) &&
                         std::none_of(parts.begin(),
                                      parts.end(),
                                      [](const std::string &part) { return named_entry(part); }),
                       path,
                       "Give D11; D22; D12; D66; angle. Write a number that differs by region as "
                       "in '2 + 3*in(ribs)'.");
    std::array<const dealii::Function<2> *, 5> own{};
    for (std::size_t k = 0; k < parts.size(); ++k)
      {
        FunctionPointer &function = factors.emplace_back(parameters.parse(path, parts[k]));
        inputs.add_material(parts[k], function);
        // The library has closed forms for a constant.
        if (is_constant(parts[k]))
          function = std::make_shared<dealii::Functions::ConstantFunction<2>>(function->value({}));
        own[k] = function.get();
      }
    problem.orthotropic = {own[0], own[1], own[2], own[3], own[4]};
    if (const auto at = [&own](const unsigned int k) { return own[k]->value({}); };
        is_constant(parameters.text_of(path)))
      parameters.require(
        at(0) > 0 && at(3) > 0 && at(2) * at(2) < at(0) * at(1),
        path,
        "D11, D22 and D66 must be positive, and the square of D12 under D11 times D22.");
  }

  void
  PlateBase::read_stiffness()
  {
    const std::string nu = parameters.formula("Plate/Poisson ratio");
    read_poisson_ratio(nu);
    if (!parameters.is_changed("Plate/Young modulus") &&
        (!parameters.is_changed("Plate/Thickness") ||
         (parameters.is_changed("Plate/Density") && parameters.is_changed("Plate/Stiffness"))))
      {
        read_material("Plate/Stiffness",
                      parameters.formula("Plate/Stiffness"),
                      problem.stiffness,
                      problem.stiffness_factor);
        inputs.add_material(parameters.formula("Plate/Stiffness"), factors.back());
        return;
      }
    parameters.require(!parameters.is_changed("Plate/Stiffness"),
                       "Plate/Stiffness",
                       "There is a Young modulus or a Thickness too. Give this, or those two.");
    for (const char *path : {"Plate/Young modulus", "Plate/Thickness"})
      {
        parameters.require(
          parameters.is_changed(path), path, "Give both Young modulus and Thickness.");
        read_material(path, parameters.formula(path), problem.stiffness, problem.stiffness_factor);
      }
    const std::string product =
      text("({})*({})^3{}",
           parameters.formula("Plate/Young modulus"),
           parameters.formula("Plate/Thickness"),
           problem.poisson_factor != nullptr ? "/(1 - (" + nu + ")^2)" : "");
    read_material("Plate/Thickness", product, problem.stiffness, problem.stiffness_factor);
    inputs.add_material(product, factors.back());
    problem.stiffness /= problem.poisson_factor != nullptr ?
                           12 :
                           12 * (1 - problem.poisson_ratio * problem.poisson_ratio);
  }

  void
  PlateBase::read_poisson_ratio(const std::string &expression)
  {
    const std::string path     = "Plate/Poisson ratio";
    const bool        is_fixed = is_constant(expression);
    // The library takes a number between -1 and 1, times a factor.
    problem.poisson_ratio = is_fixed ? parameters.parse(path, expression)->value({}) : 0.5;
    parameters.require(
      std::abs(problem.poisson_ratio) < 1, path, "Give a number between -1 and 1.");
    if (is_fixed)
      return;
    parameters.parse(path, expression);
    problem.poisson_factor =
      factors.emplace_back(parameters.parse(path, "2*(" + expression + ')')).get();
    inputs.add_material(expression, factors.back());
  }

  void
  PlateBase::read_material(const std::string          &path,
                           const std::string          &expression,
                           double                     &number,
                           const dealii::Function<2> *&factor,
                           const bool                  may_vanish)
  {
    const FunctionPointer &function = factors.emplace_back(parameters.parse(path, expression));
    factor                          = is_constant(expression) ? nullptr : function.get();
    number                          = factor != nullptr ? 1 : function->value({});
    parameters.require(number > 0 || (may_vanish && number == 0),
                       path,
                       may_vanish ? "Give a number that is not negative." :
                                    "Give a positive number.");
  }

  Solution
  PlateBase::solution_of(Result result, const dealii::DoFHandler<2> & /*dof_handler*/) const
  {
    Solution solution{std::move(result), {}, {}, outline};
    if (MPI::max(solution.supports.size(), MPI_COMM_WORLD) > 0)
      solution.tables = {{"supports", "kind,x0,y0,x1,y1", {}}};
    for (const auto &[kind, from, to] : solution.supports)
      solution.tables[0].rows.push_back(
        {static_cast<double>(kind), from[0], from[1], to[0], to[1]});
    return solution;
  }

  void
  add_modes(const EigenResult &result, Solution &solution)
  {
    solution.lists        = {{"eigenvalues", result.eigenvalues}};
    solution.has_extremes = false;
    for (const SolutionVector &mode : result.modes)
      solution.functions.emplace_back(text("mode_{}", solution.functions.size() + 1), mode);
  }

  void
  add_frequencies(const EigenResult &result, Solution &solution)
  {
    for (double &value :
         solution.lists.emplace_back(List{"frequencies", solution.lists[0].values}).values)
      value = std::sqrt(value) / (2 * dealii::numbers::PI);
    if (!result.total_mass)
      return;
    solution.lists.push_back({"effective_masses", result.effective_masses});
    solution.figures.push_back({"total_mass", *result.total_mass, Figure::plain});
  }

  void
  read_frequency_bound(Inputs &inputs)
  {
    inputs.options.eigenvalues_below = std::pow(
      2 * dealii::numbers::PI * inputs.parameters.number("Eigenvalues/Maximum frequency"), 2);
    if (inputs.options.eigenvalues_below > 0)
      inputs.parameters.ignore("Eigenvalues/Count", "beside a Maximum frequency");
  }

  void
  describe_eigenvalues(Description &about, const bool declares)
  {
    about.declare_or_borrow(
      {{"Eigenvalues/Count", "6", Patterns::Integer(1, 1000), "How many of the lowest."}},
      declares);
  }
} // namespace MacroFE::Program
