#include "output/output_folder.h"

#include "common.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <fstream>

namespace MacroFE::Program
{
  namespace
  {
    namespace fs = std::filesystem;

    constexpr const char *staging_prefix = ".unfinished-";
    constexpr const char *summary_name   = "summary.json";

    /// Other ranks may still be adding files, so one pass may not do.
    void
    remove_staging(const fs::path &staging)
    {
      std::error_code error;
      for (unsigned int pass = 0; pass < 100 && fs::exists(staging, error); ++pass)
        fs::remove_all(staging, error);
    }

    /// Renames that can be taken back.
    class Renames
    {
    public:
      void
      move(const fs::path &from, const fs::path &to)
      {
        const std::size_t n_made = made.size();
        for (fs::path folder = to.parent_path(); !fs::exists(folder); folder = folder.parent_path())
          made.insert(made.begin() + static_cast<std::ptrdiff_t>(n_made), folder);
        fs::create_directories(to.parent_path());
        fs::rename(from, to);
        done.emplace_back(from, to);
      }

      void
      take_back() const
      {
        std::error_code ignored;
        for (auto step = done.rbegin(); step != done.rend(); ++step)
          fs::rename(step->second, step->first, ignored);
        for (auto folder = made.rbegin(); folder != made.rend(); ++folder)
          fs::remove(*folder, ignored);
      }

    private:
      std::vector<std::pair<fs::path, fs::path>> done;
      std::vector<fs::path>                      made;
    };

    void
    move_into_place(const fs::path &staging, const fs::path &directory)
    {
      std::vector<fs::path> names;
      for (const auto &entry : fs::recursive_directory_iterator(staging / "new"))
        if (entry.is_regular_file())
          names.push_back(entry.path().lexically_relative(staging / "new"));
      // The old summary goes first and the new one comes last, so that even after a kill none
      // stands beside another run's files.
      std::partition(
        names.begin(), names.end(), [](const fs::path &name) { return name == summary_name; });

      Renames  renames;
      fs::path target;
      try
        {
          for (const fs::path &name : names)
            if (target = fs::absolute(directory / name);
                fs::exists(fs::symlink_status(target)) &&
                !fs::is_directory(fs::symlink_status(target)))
              renames.move(target, staging / "old" / name);
          for (auto name = names.rbegin(); name != names.rend(); ++name)
            renames.move(staging / "new" / *name, target = fs::absolute(directory / *name));
        }
      catch (const fs::filesystem_error &error)
        {
          renames.take_back();
          throw Exception(text("Cannot write {}: {}. Earlier results are as they were. Remove what "
                               "is in the way, or choose another folder with --output.",
                               target.string(),
                               error.code().message()));
        }
    }

    /// A lock need not reach other hosts, so only a job of this one is known to be dead. If it died
    /// while it put its files in place, that is completed.
    void
    clear_if_dead(const fs::path &staging, const fs::path &directory)
    {
      const int owner = open((staging / "owner").c_str(), O_RDWR | O_CLOEXEC);
      if (owner < 0)
        return;
      std::string host;
      std::getline(std::ifstream(staging / "owner") >> std::ws, host);
      try
        {
          if (host == dealii::Utilities::System::get_hostname() &&
              flock(owner, LOCK_EX | LOCK_NB) == 0)
            {
              if (fs::exists(staging / "old") && fs::exists(staging / "new" / summary_name))
                move_into_place(staging, directory);
              remove_staging(staging);
            }
        }
      catch (const std::exception &)
        {
          // It stays for its user to look at, and does not hold up this run.
        }
      close(owner);
    }
  } // namespace

  OutputFolder::OutputFolder(fs::path given)
    : directory(given.empty() ? "." : std::move(given))
  {
    std::string name;
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      std::error_code error;
      fs::create_directories(directory, error);
      for (fs::directory_iterator entry(directory, error); !error && entry != fs::end(entry);
           entry.increment(error))
        if (begins_with(entry->path().filename().string(), staging_prefix))
          clear_if_dead(entry->path(), directory);

      fs::create_directories(directory, error);
      name = fs::absolute(directory / staging_prefix).string() + "XXXXXX";
      if (!error && mkdtemp(name.data()) == nullptr)
        error.assign(errno, std::generic_category());
      AssertThrow(!error,
                  ExcBadInput("Cannot write to the output folder " + directory.string() + ": " +
                              error.message() + ". Choose another with --output."));
      owner = open((name + "/owner").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
      if (flock(owner, LOCK_EX | LOCK_NB) == 0)
        std::ofstream(name + "/owner") << dealii::Utilities::System::get_hostname() << '\n';
    });
    staging = MPI::broadcast(MPI_COMM_WORLD, name);
    // mpirun kills the other ranks as soon as one has ended. So none ends before the folder is
    // gone.
    interrupts.emplace([folder = staging, is_owner = is_root()] {
      std::error_code ignored;
      if (is_owner)
        remove_staging(folder);
      for (unsigned int step = 0; step < 100 && fs::exists(folder, ignored); ++step)
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    });
  }

  OutputFolder::~OutputFolder()
  {
    const auto lock = interrupts->postpone();
    if (!is_root())
      return;
    close(owner);
    remove_staging(staging);
  }

  std::string
  OutputFolder::path_of(const std::string &name) const
  {
    const fs::path path = staging / "new" / name;
    collectively(MPI_COMM_WORLD, [&] {
      if (const auto lock = interrupts->postpone(); is_root())
        fs::create_directories(path.parent_path());
    });
    return path.string();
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
  OutputFolder::withdraw_summary() const
  {
    collectively(MPI_COMM_WORLD, [&] {
      if (is_root())
        fs::remove(directory / summary_name);
    });
  }

  void
  OutputFolder::publish() const
  {
    collectively(MPI_COMM_WORLD, [&] {
      if (const auto lock = interrupts->postpone(); is_root())
        move_into_place(staging, directory);
    });
  }
} // namespace MacroFE::Program
