#include "output/output_folder.h"

#include "common.h"

#include <cstring>
#include <fstream>

namespace MacroFE::Program
{
  OutputFolder::OutputFolder(std::filesystem::path given)
    : directory(given.empty() ? "." : std::move(given))
  {
    std::string name = (directory / ".unfinished-XXXXXX").string();
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      std::error_code error;
      std::filesystem::create_directories(directory, error);
      if (!error && mkdtemp(name.data()) == nullptr)
        error.assign(errno, std::generic_category());
      AssertThrow(!error,
                  ExcBadInput("Cannot write to the output folder " + directory.string() + ": " +
                              error.message() + ". Choose another with --output."));
    });
    staging = MPI::broadcast(MPI_COMM_WORLD, name);
  }

  OutputFolder::~OutputFolder()
  {
    std::error_code ignored;
    if (is_root())
      std::filesystem::remove_all(staging, ignored);
  }

  std::string
  OutputFolder::path_of(const std::string &name) const
  {
    collectively(MPI_COMM_WORLD, [&] {
      if (is_root())
        std::filesystem::create_directories((staging / name).parent_path());
    });
    return (staging / name).string();
  }

  void
  OutputFolder::write(const std::string &name, const std::string &contents) const
  {
    const std::string path  = path_of(name);
    const auto        sizes = MPI::all_gather(MPI_COMM_WORLD, contents.size());
    for (unsigned int rank = 0; rank < sizes.size(); ++rank)
      if (rank == 0 || sizes[rank] > 0)
        collectively(MPI_COMM_WORLD, [&] {
          if (rank != MPI::this_mpi_process(MPI_COMM_WORLD))
            return;
          std::ofstream out(path, std::ios::binary | (rank == 0 ? std::ios::trunc : std::ios::app));
          out << contents;
          out.close();
          AssertThrow(
            out,
            Exception("Cannot write " + (directory / name).string() +
                      ". Check that the disk has room and that all ranks see the folder."));
        });
  }

  void
  OutputFolder::publish() const
  {
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      std::vector<std::filesystem::path> names;
      for (const auto &entry : std::filesystem::recursive_directory_iterator(staging))
        if (entry.is_regular_file())
          names.push_back(entry.path().lexically_relative(staging));
      // The summary comes last, so that it never names a file that is not there.
      std::partition(
        names.begin(), names.end(), [](const auto &name) { return name != "summary.json"; });
      for (const auto &name : names)
        {
          std::filesystem::create_directories((directory / name).parent_path());
          std::filesystem::rename(staging / name, directory / name);
        }
    });
  }
} // namespace MacroFE::Program
