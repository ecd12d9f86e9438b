#pragma once

#include "boundary/outline_geometry.h"
#include "grid/edge_curve.h"

// The bytes of a saved solution; see doc/files.md. All calls are collective.
namespace MacroFE::internal
{
  /// All that is not about a single cell.
  struct SavedHead
  {
    /// The numbers in a cell's record: those of each component, then those of the map.
    std::size_t
    n_numbers() const;

    /// An attribute of this name tells that the second half of the #spaces hold the derivative in
    /// time of the first.
    static constexpr const char *rate_mark = "macrofe rate";

    bool
    has_rate() const
    {
      return attributes.count(rate_mark) != 0 && spaces.size() % 2 == 0;
    }

    /// Without those of a rate.
    std::vector<Space>
    own_spaces() const
    {
      return {spaces.begin(), spaces.end() - (has_rate() ? spaces.size() / 2 : 0)};
    }

    std::vector<Space>   spaces;
    std::optional<Space> map_space;
    std::uint64_t        n_cells = 0;
    Box                  box;

    std::map<std::string, double> attributes;

    /// Each with its ends and its inner nodes, in order.
    std::vector<std::array<Point, EdgeCurve::n_inner_nodes + 2>> curves;

    /// A segment of the outline: its start, and its middle if that is on a curve.
    struct Segment
    {
      Point         start, middle;
      std::uint32_t id;
      std::uint32_t is_curved;
    };
    std::vector<std::vector<Segment>> loops;
  };

  struct SavedCell
  {
    Triangle                     corners;
    std::array<std::uint64_t, 3> vertices;

    /// By side; all bits are set where there is none.
    std::array<std::uint32_t, 3> boundary_ids, curves;
    std::uint32_t                material;

    /// Bit i is set if side i is a wall.
    std::uint32_t walls;
  };

  /// Some cells, and SavedHead::n_numbers() numbers for each.
  struct SavedCells
  {
    std::vector<SavedCell> cells;
    std::vector<double>    numbers;
  };

  /// The error for a file that is not as it was saved.
  inline ExcBadInput
  damaged(const std::string &filename, const std::string &reason)
  {
    return ExcBadInput(
      text("{} is damaged: {}. Take another copy, or save it again.", filename, reason));
  }

  /// The cells of all ranks pass through rank 0, a few at a time.
  void
  write_saved(const std::string &filename,
              const SavedHead   &head,
              const SavedCells  &own,
              MPI_Comm           communicator);

  SavedHead
  read_saved_head(const std::string &filename, MPI_Comm communicator);

  /// This rank's share of the cells, or all of them if @p whole.
  SavedCells
  read_saved_cells(const std::string &filename,
                   const SavedHead   &head,
                   MPI_Comm           communicator,
                   bool               whole = false);
} // namespace MacroFE::internal
