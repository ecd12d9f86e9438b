#include "lac/coupled_system.h"

namespace MacroFE::internal
{
  namespace
  {
    std::deque<System>
    copies_of(const std::vector<System *> &systems)
    {
      std::deque<System> copies;
      for (const System *system : systems)
        copies.push_back(*system);
      return copies;
    }

    std::vector<System *>
    addresses_of(std::deque<System> &systems)
    {
      std::vector<System *> addresses;
      addresses.reserve(systems.size());
      for (System &system : systems)
        addresses.push_back(&system);
      return addresses;
    }
  } // namespace

  CoupledSystem::CoupledSystem(std::vector<System *> given)
    : fields(std::move(given))
    , stacked(fields.size() == 1 ? VertexLayout() :
                                   VertexLayout(fields.size() * fields[0]->layout.n_owned,
                                                {},
                                                fields[0]->layout.communicator))
    , layout(fields.size() == 1 ? fields[0]->layout : stacked)
    , couplings(fields.size() * fields.size())
    , cell_unknowns(fields.size())
    , rooms(fields.size())
  {
  }

  CoupledSystem::CoupledSystem(const CoupledSystem &other)
    : copies(copies_of(other.fields))
    , fields(addresses_of(copies))
    , links(other.links)
    , stacked(other.stacked)
    , layout(fields.size() == 1 ? fields[0]->layout : stacked)
    , couplings(other.couplings)
    , have_couplings_changed(true)
    , plain_pattern(other.plain_pattern)
    , edge_columns(other.edge_columns)
    , cell_unknowns(fields.size())
    , rooms(fields.size())
  {
  }

  bool
  CoupledSystem::constrain()
  {
    bool has_changed = false;
    for (System *field : fields)
      has_changed = field->constrain() || has_changed;
    return (fields.size() > 1 && share_parts()) || has_changed;
  }

  bool
  CoupledSystem::share_parts()
  {
    const unsigned int  n     = fields.size();
    std::vector<double> found = {have_couplings_changed ? 1. : 0.};
    for (const Coupling &coupling : couplings)
      found.insert(found.end(), {coupling.symmetric ? 1. : 0., coupling.skew ? 1. : 0.});
    sum_over_ranks(found, layout.communicator);
    for (unsigned int k = 0; k + 1 < found.size(); ++k)
      if (found[k + 1] > 0)
        part_of(k / 2 / n, k / 2 % n, k % 2 == 1);
    have_couplings_changed = false;
    return found[0] > 0;
  }

  bool
  CoupledSystem::is_symmetric() const
  {
    return std::none_of(fields.begin(),
                        fields.end(),
                        [](const System *field) { return field->skew.has_value(); }) &&
           std::none_of(couplings.begin(), couplings.end(), [](const Coupling &c) {
             return c.skew.has_value();
           });
  }

  std::uint64_t
  CoupledSystem::n_free() const
  {
    std::uint64_t count = 0;
    for (const System *field : fields)
      count += field->boundary.n_free();
    return count - links.n_rows;
  }

  Unknowns
  CoupledSystem::field_of(const Unknowns &x, const unsigned int f) const
  {
    Unknowns          own(fields[f]->layout.size());
    const std::size_t n = fields.size();
    for_owned(fields[f]->layout, [&](const unsigned int i) { own[i] = x[n * i + f]; });
    return own;
  }

  void
  CoupledSystem::add_to_field(Unknowns          &x,
                              const unsigned int f,
                              const double       factor,
                              const Unknowns    &own) const
  {
    const std::size_t n = fields.size();
    for_owned(fields[f]->layout, [&](const unsigned int i) { x[n * i + f] += factor * own[i]; });
  }

  void
  CoupledSystem::for_each_link(
    Unknowns &x, const std::function<void(const VertexLink &, VertexLink::Numbers &)> &visit) const
  {
    const std::size_t     n = fields.size();
    std::vector<Unknowns> whole;
    for (unsigned int f = 0; f < n && links.are_spread; ++f)
      fields[f]->layout.update_ghosts(whole.emplace_back(field_of(x, f)));
    const auto is_owned = [this](const VertexLink::Member &member) {
      return member.vertex < fields[0]->layout.n_owned;
    };
    VertexLink::Numbers own;
    for (const VertexLink &link : links.all)
      if (std::any_of(link.members.begin(), link.members.end(), is_owned))
        {
          own.clear();
          for (const auto &[f, i] : link.members)
            own.push_back(links.are_spread ? whole[f][i] : x[n * i + f]);
          visit(link, own);
          for (std::size_t k = 0; k < own.size(); ++k)
            if (const VertexLink::Member &member = link.members[k]; is_owned(member))
              x[n * member.vertex + member.field] = own[k];
        }
  }

  void
  CoupledSystem::project_links(Unknowns &x) const
  {
    for_each_link(x, [](const VertexLink &link, VertexLink::Numbers &own) {
      for (const VertexLink::Numbers &row : link.rows)
        own.add(-dot(row, own), row);
    });
  }

  void
  CoupledSystem::add_links_particular(Unknowns &x) const
  {
    for (const VertexLink &link : links.all)
      for (std::size_t k = 0; k < link.members.size(); ++k)
        if (const auto &[f, i] = link.members[k]; i < fields[0]->layout.n_owned)
          x[fields.size() * i + f] += link.particular[k];
  }

  void
  CoupledSystem::project(Unknowns &x) const
  {
    for (unsigned int f = 0; f < fields.size(); ++f)
      for (const auto &[n, constraint] : fields[f]->boundary.vertices)
        if (const std::size_t k = fields.size() * n + f; k < layout.size())
          x[k] = combine_rows(constraint.projector(), x[k]);
    project_links(x);
  }

  void
  CoupledSystem::add_particular(Unknowns &x) const
  {
    for (unsigned int f = 0; f < fields.size(); ++f)
      for (const auto &[n, constraint] : fields[f]->boundary.vertices)
        if (const std::size_t k = fields.size() * n + f; k < layout.size())
          x[k] += constraint.particular;
    add_links_particular(x);
  }

  template <typename Visit>
  void
  CoupledSystem::for_each_coupled(const unsigned int g,
                                  Unknowns          &x,
                                  const double       skew_sign,
                                  const Visit       &visit) const
  {
    Unknowns image;
    for (unsigned int f = 0; f < fields.size(); ++f)
      {
        const Coupling &coupling = couplings[std::min(f, g) * fields.size() + std::max(f, g)];
        for (const auto &[part, sign] :
             {std::pair(&coupling.symmetric, 1.), {&coupling.skew, f < g ? skew_sign : -skew_sign}})
          if (*part && sign != 0)
            {
              (*part)->multiply(image, x, g < f);
              visit(f, sign, image);
            }
      }
  }

  void
  CoupledSystem::add_coupled(Unknowns          &result,
                             const double       factor,
                             const unsigned int g,
                             Unknowns          &x,
                             const double       skew_sign) const
  {
    for_each_coupled(
      g, x, skew_sign, [&](const unsigned int f, const double sign, Unknowns &image) {
        fields[f]->project(image);
        add_to_field(result, f, factor * sign, image);
      });
  }

  Unknowns
  CoupledSystem::assembled_product(const Unknowns &x, const bool transpose) const
  {
    Unknowns   result(layout.size());
    const auto add = [&](const unsigned int f, const double sign, const Unknowns &image) {
      add_to_field(result, f, sign, image);
    };
    for (unsigned int g = 0; g < fields.size(); ++g)
      {
        Unknowns own = field_of(x, g);
        Unknowns image;
        fields[g]->multiply_assembled(image, own, transpose);
        add(g, 1, image);
        for_each_coupled(g, own, transpose ? -1 : 1, add);
      }
    return result;
  }

  Unknowns
  CoupledSystem::assembled_rhs() const
  {
    Unknowns b(layout.size());
    for (unsigned int f = 0; f < fields.size(); ++f)
      {
        add_to_field(b, f, 1, fields[f]->edge_lifted_rhs());
        subtract_edge_columns(b, f);
      }
    return b;
  }

  void
  CoupledSystem::transpose()
  {
    for (System *field : fields)
      field->transpose();
    for (Coupling &coupling : couplings)
      if (coupling.skew)
        {
          have_couplings_changed = true;
          for (auto &block : coupling.skew->blocks)
            add_to(block, Block(block), -2);
        }
  }

  void
  CoupledSystem::subtract_edge_columns(Unknowns &b, const unsigned int f) const
  {
    const BoundaryConstraints &boundary = fields[f]->boundary;
    Unknowns                   data(boundary.layout.size());
    for (const auto &[key, column] : edge_columns)
      for (auto [edge, end] = fields[key[0]]->boundary.edges.equal_range(key[1]); edge != end;
           ++edge)
        for (unsigned int v = 0; v < 6 && key[3] == f && edge->second.side == key[2]; ++v)
          if (const unsigned int n = boundary.slots(key[1])[v]; n != none)
            data[n] += edge->second.value * column[v];
    boundary.layout.collect_sum(data);
    add_to_field(b, f, -1, data);
  }

  void
  CoupledSystem::multiply_fields(Unknowns &result, const Unknowns &x, const double skew_sign) const
  {
    result.assign(layout.size(), Triple());
    Unknowns image;
    for (unsigned int g = 0; g < fields.size(); ++g)
      {
        Unknowns own = field_of(x, g);
        fields[g]->project(own);
        if (skew_sign == 0)
          internal::multiply(fields[g]->matrix, image, own);
        else
          fields[g]->multiply(image, own, skew_sign < 0);
        add_to_field(result, g, 1, image);
        add_coupled(result, 1, g, own, skew_sign);
      }
  }

  void
  CoupledSystem::multiply(Unknowns &result, Unknowns &x, const bool transpose) const
  {
    if (is_plain())
      return fields[0]->multiply(result, x, transpose);
    project_links(x);
    multiply_fields(result, x, transpose ? -1 : 1);
    project_links(result);
  }

  void
  CoupledSystem::multiply_symmetric(Unknowns &result, Unknowns &x) const
  {
    project_links(x);
    multiply_fields(result, x, 0);
    project_links(result);
  }

  Unknowns
  CoupledSystem::lifted_rhs() const
  {
    if (is_plain())
      return fields[0]->lifted_rhs();
    Unknowns b(layout.size());
    for (unsigned int f = 0; f < fields.size(); ++f)
      {
        const BoundaryConstraints &boundary = fields[f]->boundary;
        add_to_field(b, f, 1, fields[f]->lifted_rhs());

        Unknowns data(boundary.layout.size());
        for (const auto &[n, constraint] : boundary.vertices)
          data[n] = constraint.particular;
        add_coupled(b, -1, f, data, 1);
        subtract_edge_columns(b, f);
      }
    if (links.n_rows > 0)
      {
        Unknowns data(layout.size());
        Unknowns image;
        add_links_particular(data);
        multiply_fields(image, data, 1);
        for_owned(layout, [&](const unsigned int i) { b[i] -= image[i]; });
      }
    project(b);
    return b;
  }

  double
  CoupledSystem::reduction_for_all_fields(const Unknowns &defect,
                                          const Unknowns &y,
                                          const Unknowns &b,
                                          const double    tolerance) const
  {
    // With random signs nothing cancels, so the product shows the size of its own rounding.
    Unknowns scrambled(layout.size());
    for (unsigned int i = 0; i < layout.n_owned; ++i)
      scrambled[i] = (Tools::noise(1, layout.global(i)) < 0 ? -1. : 1.) * y[i];
    Unknowns terms;
    multiply(terms, scrambled);

    double factor = 1;
    for (unsigned int f = 0; f < fields.size(); ++f)
      {
        const auto size = [&](const Unknowns &x) {
          return norm(fields[f]->layout, field_of(x, f));
        };
        Unknowns own = field_of(y, f);
        Unknowns image;
        fields[f]->multiply(image, own);
        const double aim =
          tolerance * (size(b) + norm(fields[f]->layout, image)) + 1e-15 * size(terms);
        if (size(defect) > 30 * aim)
          factor = std::min(factor, std::max(aim / norm(layout, defect), 1e-14));
      }
    return factor;
  }

  std::vector<double>
  CoupledSystem::sizes_of(const Unknowns &x) const
  {
    const std::size_t   n = fields.size();
    std::vector<double> sizes(n);
    for (unsigned int k = 0; k < layout.n_owned; ++k)
      sizes[k % n] += dot(x[k], x[k]);
    sum_over_ranks(sizes, layout.communicator);
    for (double &size : sizes)
      size = std::sqrt(size / (3. * fields[0]->layout.n_global));
    return sizes;
  }

  std::vector<double>
  CoupledSystem::coupled_sizes(const Unknowns &x) const
  {
    const unsigned int  n = fields.size();
    std::vector<double> sizes(n);
    if (n == 1)
      return sizes;

    // With random signs nothing cancels.
    Unknowns terms(layout.size());
    for (unsigned int g = 0; g < n; ++g)
      {
        Unknowns own = field_of(x, g);
        for (unsigned int i = 0; i < fields[g]->layout.n_owned; ++i)
          own[i] = (Tools::noise(g, fields[g]->layout.global(i)) < 0 ? -1. : 1.) * own[i];
        add_coupled(terms, 1, g, own, 1);
      }
    const std::vector<Block> own = diagonal();
    for (unsigned int k = 0; k < layout.n_owned; ++k)
      if (const double size = own[k][0][0] + own[k][1][1] + own[k][2][2]; size != 0)
        sizes[k % n] += dot(terms[k], terms[k]) / (size * size);
    sum_over_ranks(sizes, layout.communicator);
    for (double &size : sizes)
      size = std::sqrt(size / fields[0]->layout.n_global);
    return sizes;
  }

  std::vector<Block>
  CoupledSystem::diagonal() const
  {
    if (fields.size() == 1)
      return fields[0]->matrix.diagonal();
    std::vector<Block> all(layout.n_owned);
    for (unsigned int f = 0; f < fields.size(); ++f)
      for (auto [own, i] = std::pair(fields[f]->matrix.diagonal(), std::size_t{0}); i < own.size();
           ++i)
        all[fields.size() * i + f] = own[i];
    return all;
  }
} // namespace MacroFE::internal
