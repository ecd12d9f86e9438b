#pragma once

#include <support/files.h>

#include <functional>

/// The bytes of a file of the project, by its path from the project's root.
std::string
sample_file(const std::string &path);

/// Calls @p read with @p original, which it must accept, and with seeded, damaged copies. For those
/// it must return, or throw ExcBadInput with the file's name. The environment variables
/// MACROFE_MUTATIONS and MACROFE_SEED set their number and the seed.
void
try_mutations(const std::string &original, const std::function<void(const std::string &)> &read);
