#include "io/solutions/saved_file.h"

#include <boost/crc.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>

namespace MacroFE::internal
{
  namespace
  {
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(SavedCell) == 104 &&
                    sizeof(SavedHead::Segment) == 40 && sizeof(Box) == 32,
                  "Records are written as they lie in memory.");

    constexpr std::string_view signature      = "\x89macrofe";
    constexpr std::uint64_t    format_version = 2;

    /// Version 2 adds the attributes. A file without any stays version 1, which release 1.1 reads.
    std::uint64_t
    version_of(const SavedHead &head)
    {
      return head.attributes.empty() ? 1 : 2;
    }

    /// The signature, the version and the length of the head.
    constexpr std::size_t preamble_size = 24;

    constexpr std::size_t records_at_once = 8192;

    template <typename Record>
    void
    append_bytes(std::string &bytes, const Record *records, const std::size_t count = 1)
    {
      bytes.append(reinterpret_cast<const char *>(records), count * sizeof(Record));
    }

    template <typename Record>
    void
    append_list(std::string &bytes, const std::vector<Record> &records)
    {
      const std::uint64_t count = records.size();
      append_bytes(bytes, &count);
      append_bytes(bytes, records.data(), count);
    }

    /// The CRC-32 of a position and some bytes, so that records cannot change places unnoticed.
    std::uint32_t
    checksum(const std::uint64_t position, const std::string_view bytes)
    {
      boost::crc_32_type crc;
      crc.process_bytes(&position, sizeof(position));
      crc.process_bytes(bytes.data(), bytes.size());
      return crc.checksum();
    }

    void
    append_checksum(std::string &bytes, const std::size_t from, const std::uint64_t position)
    {
      const std::uint32_t sum = checksum(position, std::string_view(bytes).substr(from));
      append_bytes(bytes, &sum);
    }

    std::size_t
    record_size(const SavedHead &head)
    {
      return sizeof(SavedCell) + sizeof(double) * head.n_numbers() + sizeof(std::uint32_t);
    }

    std::string
    bytes_of(const SavedHead &head)
    {
      std::string body;
      append_bytes(body, &head.n_cells);
      append_bytes(body, &head.box);
      std::vector<std::uint64_t> kinds = {
        head.map_space ? static_cast<std::uint64_t>(*head.map_space) + 1 : 0};
      for (const Space space : head.spaces)
        kinds.push_back(static_cast<std::uint64_t>(space) + 1);
      append_list(body, kinds);
      if (const std::uint64_t count = head.attributes.size(); count > 0)
        append_bytes(body, &count);
      for (const auto &[name, value] : head.attributes)
        {
          append_list(body, std::vector<char>(name.begin(), name.end()));
          append_bytes(body, &value);
        }
      append_list(body, head.curves);
      for (const auto &loop : head.loops)
        append_list(body, loop);

      std::string         bytes(signature);
      const std::uint64_t length  = body.size();
      const std::uint64_t version = version_of(head);
      append_bytes(bytes, &version);
      append_bytes(bytes, &length);
      bytes += body;
      append_checksum(bytes, 0, 0);
      return bytes;
    }

    /// A file that takes its name only when it is complete.
    class NewFile
    {
    public:
      explicit NewFile(const std::string &name)
        : name(name)
        , temporary(text("{}.unfinished-{}", name, getpid()))
        , descriptor(open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666))
      {
        AssertThrow(descriptor >= 0, ExcBadInput(complaint()));
      }

      NewFile(const NewFile &) = delete;

      ~NewFile()
      {
        close(descriptor);
        unlink(temporary.c_str());
      }

      void
      write(std::string_view bytes) const
      {
        while (!bytes.empty())
          {
            const ssize_t count = ::write(descriptor, bytes.data(), bytes.size());
            AssertThrow(count > 0 || errno == EINTR, Exception(complaint()));
            bytes.remove_prefix(std::max<ssize_t>(count, 0));
          }
      }

      void
      finish() const
      {
        AssertThrow(fsync(descriptor) == 0 && rename(temporary.c_str(), name.c_str()) == 0,
                    Exception(complaint()));
      }

    private:
      std::string
      complaint() const
      {
        return text(
          "Cannot write {}: {}. Check the folder and the disk.", name, std::strerror(errno));
      }

      std::string name, temporary;
      int         descriptor;
    };

    /// Takes records off the front of some bytes of a file.
    struct ByteReader
    {
      void
      require(const bool condition, const std::string &reason) const
      {
        AssertThrow(condition, damaged(filename, reason));
      }

      template <typename Record>
      void
      take(Record *records, const std::uint64_t count = 1)
      {
        require(count <= rest.size() / sizeof(Record), "it ends too early");
        std::copy_n(rest.data(), count * sizeof(Record), reinterpret_cast<char *>(records));
        rest.remove_prefix(count * sizeof(Record));
      }

      template <typename Record>
      void
      take_list(std::vector<Record> &records)
      {
        std::uint64_t count = 0;
        take(&count);
        records.resize(std::min<std::uint64_t>(count, rest.size() / sizeof(Record)));
        take(records.data(), count);
      }

      /// Drops the checksum from the end, and tells whether it is right.
      bool
      has_checksum(const std::uint64_t position)
      {
        std::uint32_t sum = 0;
        rest.copy(reinterpret_cast<char *>(&sum), sizeof(sum), rest.size() - sizeof(sum));
        rest.remove_suffix(sizeof(sum));
        return sum == checksum(position, rest);
      }

      const std::string &filename;
      std::string_view   rest;
    };

    std::string
    read_bytes(const std::string &filename, const std::uint64_t first, const std::size_t count)
    {
      std::ifstream in(filename, std::ios::binary);
      std::string   bytes(count, 0);
      in.seekg(static_cast<std::streamoff>(first));
      in.read(bytes.data(), static_cast<std::streamsize>(count));
      AssertThrow(
        in,
        ExcBadInput(
          text("Cannot read {}. All ranks must see the file, and it must not change meanwhile.",
               filename)));
      return bytes;
    }

    bool
    is_sound(const Point &p)
    {
      return p.norm() < 1e100;
    }

    /// @p size is that of the file.
    SavedHead
    parse_head(const std::string &filename, const std::string &bytes, const std::uint64_t size)
    {
      ByteReader reader{filename, bytes};
      reader.require(reader.has_checksum(0), "the checksum of its head is wrong");
      std::array<std::uint64_t, 3> preamble{};
      reader.take(preamble.data(), preamble.size());
      SavedHead                  head;
      std::vector<std::uint64_t> kinds;
      reader.take(&head.n_cells);
      reader.take(&head.box);
      reader.take_list(kinds);
      std::uint64_t n_attributes = 0;
      if (preamble[1] > 1)
        reader.take(&n_attributes);
      for (std::vector<char> name; head.attributes.size() < n_attributes;)
        {
          double value = 0;
          reader.take_list(name);
          reader.take(&value);
          reader.require(
            std::isfinite(value) &&
              head.attributes.emplace(std::string(name.begin(), name.end()), value).second,
            "an attribute is repeated or not finite");
        }
      reader.require(preamble[1] == version_of(head), "its head is not that of its version");
      reader.take_list(head.curves);
      while (!reader.rest.empty())
        reader.take_list(head.loops.emplace_back());

      reader.require(kinds.size() > 1 && *std::max_element(kinds.begin(), kinds.end()) <= 3 &&
                       std::count(kinds.begin() + 1, kinds.end(), 0) == 0,
                     "it names an unknown element");
      if (kinds[0] > 0)
        head.map_space = static_cast<Space>(kinds[0] - 1);
      for (std::size_t k = 1; k < kinds.size(); ++k)
        head.spaces.push_back(static_cast<Space>(kinds[k] - 1));
      bool is_finite =
        is_sound(head.box.lower) && is_sound(head.box.upper) && head.box.contains(head.box.lower);
      for (const auto &nodes : head.curves)
        is_finite = is_finite && std::all_of(nodes.begin(), nodes.end(), is_sound);
      for (const auto &loop : head.loops)
        is_finite = is_finite && loop.size() >= 3 &&
                    std::all_of(loop.begin(), loop.end(), [](const auto &segment) {
                      return is_sound(segment.start) && is_sound(segment.middle);
                    });
      reader.require(is_finite, "its boundary is not finite");
      const std::uint64_t rest = size - bytes.size();
      reader.require(head.n_cells > 0 && rest % record_size(head) == 0 &&
                       rest / record_size(head) == head.n_cells,
                     text("its {} bytes do not hold its {} cells exactly", size, head.n_cells));
      return head;
    }
  } // namespace

  std::size_t
  SavedHead::n_numbers() const
  {
    std::size_t count = map_space ? 18 : 0;
    for (const Space space : spaces)
      count += n_ordinates(space);
    return count;
  }

  void
  write_saved(const std::string &filename,
              const SavedHead   &head,
              const SavedCells  &own,
              const MPI_Comm     communicator)
  {
    const unsigned int rank = MPI::this_mpi_process(communicator);
    const auto counts = gather_all(std::vector<std::uint64_t>{own.cells.size()}, communicator);
    std::optional<NewFile> file;
    collectively(communicator, [&] {
      if (rank == 0)
        file.emplace(filename).write(bytes_of(head));
    });

    const std::uint64_t first   = sum_below(own.cells.size(), communicator);
    const auto          records = [&, n = head.n_numbers()](const std::size_t begin) {
      std::string bytes;
      for (std::size_t c = begin; c < std::min(begin + records_at_once, own.cells.size()); ++c)
        {
          const std::size_t from = bytes.size();
          append_bytes(bytes, &own.cells[c]);
          append_bytes(bytes, &own.numbers[n * c], n);
          append_checksum(bytes, from, first + c + 1);
        }
      return bytes;
    };

    // A rank sends when asked, so that rank 0 holds one parcel. After an error it goes on asking.
    constexpr int      tag = 7303;
    std::exception_ptr failure;
    for (std::size_t begin = 0; rank > 0 && begin < own.cells.size(); begin += records_at_once)
      {
        const std::string bytes = records(begin);
        MPI_Recv(nullptr, 0, MPI_BYTE, 0, tag, communicator, MPI_STATUS_IGNORE);
        MPI_Send(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, 0, tag, communicator);
      }
    for (int sender = 0; rank == 0 && sender < static_cast<int>(counts.size()); ++sender)
      for (std::size_t begin = 0; begin < counts[sender]; begin += records_at_once)
        {
          std::string bytes =
            sender == 0 ?
              records(begin) :
              std::string(std::min<std::size_t>(records_at_once, counts[sender] - begin) *
                            record_size(head),
                          0);
          if (sender > 0)
            MPI_Sendrecv(nullptr,
                         0,
                         MPI_BYTE,
                         sender,
                         tag,
                         bytes.data(),
                         static_cast<int>(bytes.size()),
                         MPI_BYTE,
                         sender,
                         tag,
                         communicator,
                         MPI_STATUS_IGNORE);
          try
            {
              if (!failure)
                file->write(bytes);
            }
          catch (const Exception &)
            {
              failure = std::current_exception();
            }
        }
    collectively(communicator, [&] {
      if (failure)
        std::rethrow_exception(failure);
      if (rank == 0)
        file->finish();
    });
  }

  SavedHead
  read_saved_head(const std::string &filename, const MPI_Comm communicator)
  {
    std::string                bytes;
    std::vector<std::uint64_t> size(1);
    collectively(communicator, [&] {
      if (MPI::this_mpi_process(communicator) != 0)
        return;
      std::error_code error;
      size[0] = std::filesystem::file_size(filename, error);
      AssertThrow(
        !error,
        ExcBadInput(text("Cannot read {}: {}. Check its name.", filename, error.message())));
      bytes = read_bytes(filename, 0, std::min<std::uint64_t>(size[0], preamble_size));
      AssertThrow(bytes.rfind(signature, 0) == 0,
                  ExcBadInput(text("{} is no saved solution of macrofe, or its start is damaged. "
                                   "Give a file from Output/Save or MacroFE::save().",
                                   filename)));

      ByteReader    reader{filename, std::string_view(bytes).substr(signature.size())};
      std::uint64_t version = 0;
      std::uint64_t length  = 0;
      reader.take(&version);
      AssertThrow(version <= format_version,
                  ExcBadInput(text("{} has version {} of the format, or is damaged; this macrofe "
                                   "reads up to version {}. Take a newer macrofe.",
                                   filename,
                                   version,
                                   format_version)));
      reader.take(&length);
      reader.require(length < size[0] && preamble_size + length + sizeof(std::uint32_t) <= size[0],
                     "it ends too early");
      bytes = read_bytes(filename, 0, preamble_size + length + sizeof(std::uint32_t));
    });
    broadcast(bytes, 0, communicator);
    broadcast(size, 0, communicator);
    return parse_head(filename, bytes, size[0]);
  }

  SavedCells
  read_saved_cells(const std::string &filename,
                   const SavedHead   &head,
                   const MPI_Comm     communicator,
                   const bool         whole)
  {
    const auto start = [&](const std::uint64_t rank) {
      return head.n_cells * rank / MPI::n_mpi_processes(communicator);
    };
    const std::uint64_t begin = whole ? 0 : start(MPI::this_mpi_process(communicator));
    const std::uint64_t end = whole ? head.n_cells : start(MPI::this_mpi_process(communicator) + 1);
    const std::size_t   size = record_size(head);
    const std::size_t   n    = head.n_numbers();

    SavedCells own;
    collectively(communicator, [&] {
      own.cells.resize(end - begin);
      own.numbers.resize(n * own.cells.size());
      const std::size_t head_size = bytes_of(head).size();
      std::string       bytes;
      for (std::size_t k = 0; k < own.cells.size(); ++k)
        {
          if (k % records_at_once == 0)
            bytes = read_bytes(filename,
                               head_size + (begin + k) * size,
                               std::min(records_at_once, own.cells.size() - k) * size);
          ByteReader reader{filename,
                            std::string_view(bytes).substr(k % records_at_once * size, size)};
          if (!reader.has_checksum(begin + k + 1))
            reader.require(false, text("the checksum of cell {} is wrong", begin + k));
          const SavedCell &cell = own.cells[k];
          reader.take(&own.cells[k]);
          reader.take(&own.numbers[n * k], n);
          const auto is_known = [&](const std::uint32_t curve) {
            return curve == none || curve < head.curves.size();
          };
          if (!std::all_of(cell.corners.begin(), cell.corners.end(), is_sound) ||
              !std::isnormal(determinant(cell.corners)) ||
              !std::all_of(cell.curves.begin(), cell.curves.end(), is_known))
            reader.require(false, text("cell {} is no triangle", begin + k));
        }
    });
    return own;
  }
} // namespace MacroFE::internal
