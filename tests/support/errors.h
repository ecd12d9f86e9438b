#pragma once

// GoogleMock has a function Assert, so every test includes this file before deal.II's macro.
#include <gmock/gmock.h>

#include <macrofe/base/tools.h>

/// The message that @p action throws; "no error" if it returns.
template <typename Action>
std::string
error_of(const Action &action)
{
  try
    {
      action();
    }
  catch (const std::exception &error)
    {
      return MacroFE::Tools::message_of(error);
    }
  return "no error";
}

#define EXPECT_ERROR(statement, text)                                                              \
  EXPECT_THAT(error_of([&] { statement; }), testing::HasSubstr(text))
