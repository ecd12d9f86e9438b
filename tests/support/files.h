#pragma once

#include <support/errors.h>

#include <filesystem>
#include <string>
#include <vector>

/// A temporary folder of this process's own, removed with the object.
class ScratchFolder
{
public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder &) = delete;
  ScratchFolder &
  operator=(const ScratchFolder &) = delete;
  ~ScratchFolder();

  /// Writes @p bytes as they are, and returns the file's path.
  std::string
  write(const std::string &name, const std::string &bytes) const;

  std::filesystem::path path;
};

/// @p text with every @p from replaced. There must be one.
std::string
replaced(std::string text, const std::string &from, const std::string &to);

/// The ASCII @p text in each encoding and with each line ending that editors save.
std::vector<std::string>
saved_forms(const std::string &text);
