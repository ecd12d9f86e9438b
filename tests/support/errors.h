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

/// The warnings that @p action gives, in one string. Any others fail their test.
template <typename Action>
std::string
warnings_of(const Action &action)
{
  std::string all;
  const auto  before =
    MacroFE::set_warning_handler([&all](const std::string &warning) { all += warning; });
  EXPECT_EQ(error_of(action), "no error");
  MacroFE::set_warning_handler(before);
  return all;
}

/// A result or a solver's report, whose warnings fail the test.
template <typename Report>
Report
without_warnings(Report report)
{
  EXPECT_THAT(report.warnings, testing::IsEmpty());
  return report;
}

#define EXPECT_WARNING(statement, text)                                                            \
  EXPECT_THAT(warnings_of([&] { statement; }), testing::HasSubstr(text))

#define EXPECT_ERROR(statement, text)                                                              \
  EXPECT_THAT(error_of([&] { statement; }), testing::HasSubstr(text))
