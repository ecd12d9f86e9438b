#include "output/series.h"

#include "output/probes.h"
#include "output/result_files.h"

#include <fstream>
#include <iomanip>

namespace MacroFE::Program
{
  namespace
  {
    namespace fs = std::filesystem;

    constexpr std::string_view picture_start = "<DataSet timestep=\"";

    /// But a last one that a kill has cut short.
    std::vector<std::string>
    whole_lines(const fs::path &path)
    {
      std::vector<std::string> lines;
      std::ifstream            in(path);
      for (std::string line; std::getline(in, line) && !in.eof();)
        lines.push_back(line + '\n');
      return lines;
    }

    bool
    is_earlier(const char *number, const double time)
    {
      return std::strtod(number, nullptr) < time * (1 - 1e-12);
    }

    /// A reader never sees half of a new file.
    void
    put(const fs::path &path, const std::string &contents, const bool appends)
    {
      const fs::path target = appends ? path : fs::path(path.string() + ".new");
      std::ofstream  out(target, std::ios::binary | (appends ? std::ios::app : std::ios::trunc));
      out << contents;
      out.close();
      std::error_code error;
      if (out && !appends)
        fs::rename(target, path, error);
      AssertThrow(out && !error,
                  Exception("Cannot write " + path.string() + ". Check that the disk has room."));
    }
  } // namespace

  Series::Series(const OutputFolder &folder,
                 std::string         prefix,
                 std::string         element,
                 const std::string  &restart)
    : folder(folder)
    , prefix(std::move(prefix))
    , element(std::move(element))
  {
    std::error_code ignored;
    goes_on =
      !restart.empty() &&
      fs::equivalent(fs::path(restart).parent_path(), folder.directory / this->prefix, ignored);
  }

  void
  Series::begin(const double time)
  {
    folder.withdraw_summary();
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      const fs::path home = folder.directory / prefix;
      for (const std::string &line : whole_lines(home / text("solution-{}.pvd", element)))
        if (goes_on && begins_with(line, picture_start) &&
            is_earlier(&line[picture_start.size()], time))
          pictures.push_back(line);
      fs::create_directories(home);
      fs::remove(home / text("solution-{}.pvd", element));

      const std::string start = "solution-";
      std::error_code   absent;
      for (const auto &entry : fs::directory_iterator(home / ("series-" + element), absent))
        if (const std::string name = entry.path().filename().string();
            begins_with(name, start) &&
            std::strtoul(&name[start.size()], nullptr, 10) >= pictures.size())
          fs::remove(entry.path());
    });
  }

  void
  Series::add_fields(const Cycle &cycle)
  {
    const std::string  name = text("solution-{}.pvd", element);
    const fs::path     home = folder.directory / prefix;
    std::ostringstream stem;
    stem << "series-" << element << "/solution-" << std::setfill('0') << std::setw(4)
         << MPI::max(pictures.size(), MPI_COMM_WORLD);
    collectively(MPI_COMM_WORLD, [&] {
      if (is_root())
        fs::create_directories((home / stem.str()).parent_path());
    });
    const fs::path file = write_solution(cycle, (home / stem.str()).string());
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      std::ostringstream line;
      line << picture_start << std::setprecision(15) << *cycle.time << R"(" file=")" << stem.str()
           << file.extension().string() << "\"/>\n";
      pictures.push_back(line.str());
      std::string all =
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
      for (const std::string &picture : pictures)
        all += picture;
      put(home / name, all + "</Collection>\n</VTKFile>\n", false);
    });
    written["series"] = prefix + name;
  }

  void
  Series::add_rows(const std::string &kind, const double time, const std::string &rows)
  {
    const std::string name     = text("{}{}-{}.csv", prefix, kind, element);
    const bool        is_first = written.emplace(kind, name).second;
    const auto        parts    = MPI::gather(MPI_COMM_WORLD, rows);
    collectively(MPI_COMM_WORLD, [&] {
      if (!is_root())
        return;
      const std::string header = rows.substr(0, rows.find('\n') + 1);
      std::string       all    = is_first ? header : "";
      if (is_first && goes_on)
        if (const auto lines = whole_lines(folder.directory / name); !lines.empty())
          {
            // Other columns cannot go on in that file, and what it holds is not to be lost.
            if (lines[0] != header)
              fs::rename(folder.directory / name, folder.directory / (name + ".earlier"));
            for (std::size_t k = 1; k < lines.size() && lines[0] == header; ++k)
              all += is_earlier(lines[k].c_str(), time) ? lines[k] : "";
          }
      for (std::size_t rank = 0; rank < parts.size(); ++rank)
        all += parts[rank].substr(rank == 0 ? header.size() : 0);
      put(folder.directory / name, all, !is_first);
    });
  }

  void
  Series::add(const Cycle &cycle)
  {
    const Parameters &parameters = cycle.inputs.parameters;
    if (written.empty())
      begin(*cycle.time);
    if (parameters.flag("Output/Fields"))
      add_fields(cycle);
    add_rows("history", *cycle.time, history_rows(cycle));
    if (parameters.is_changed("Output/Probe file"))
      add_rows("probe-history", *cycle.time, probe_rows(cycle, cycle.all_fields(), cycle.time));

    // It comes last, so that a run that goes on from it finds all earlier times in the others.
    written["saved"] = text("{}solution-{}.macrofe", prefix, element);
    cycle.save_to((folder.directory / written["saved"]).string());
  }
} // namespace MacroFE::Program
