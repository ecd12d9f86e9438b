#pragma once

#include "forms/assembler.h"

namespace MacroFE::internal
{
  /// A function of the position as a Load; it keeps that function alive.
  struct OwnedLoad : Load
  {
    explicit OwnedLoad(const Expression &e, const char *name = "source");

    std::shared_ptr<const dealii::Function<2>> function;
  };

  /// The terms of a linear form in the domain, sorted into those that System::add() takes a
  /// register of cells at a time, in closed form where it can; and the rest.
  struct ClosedTerms
  {
    /// The @p terms are those at zero, without any Variable::parameter.
    ClosedTerms(const Setting &setting, const Integrand &terms);

    /// By field. Each is a symmetric form in the derivatives of one order.
    std::vector<std::vector<Form>> forms;
    std::vector<OwnedLoad>         loads;

    Integrand rest;

  private:
    void
    take_forms(unsigned int f, unsigned int order, bool may_vary);

    std::vector<OwnedLoad> coefficients;
  };
} // namespace MacroFE::internal
