// Windows that share a sample, the pivot, are each a sum from the pivot back to their onset plus a
// sum from the pivot on to their end. One pass each way therefore serves them all. Unlike the
// difference of two prefix sums, this subtracts nothing and holds nothing from outside the window,
// so it is as accurate as the direct formula whatever offsets and spikes the trial has.
#pragma once

#include "connectivity/search.hpp"

namespace ranvier {

// Windows that share a pivot, and the places where their sums are wanted.
struct SharedPivot {
    struct Member {
        Index span, width, before, after;  // the last two index `stops`
    };
    Index pivot;
    std::vector<Index> stops;  // onsets falling, then ends rising
    Index onsets;
    std::vector<Member> members;

    Index steps() const { return stops.back() - stops[onsets - 1]; }
};

std::vector<SharedPivot> group_by_pivot(const std::vector<Span>& spans);

// The windows of one pivot that fit the trials at one lag, which turn their totals into means.
class PivotCells {
  public:
    // Totals are over the trials, and also over a window's samples if `per_sample`.
    PivotCells(const Trials& trials, const Grid& grid, const SharedPivot& shared, Index lag,
               bool per_sample);

    // `totals` has a value for each of the pivot's members.
    void offer(Index pair, const double* totals, Leaders& leaders);

  private:
    std::vector<Leaders::Entry> entries_;
    std::vector<std::pair<Index, double>> weights_;  // of the member that each entry is
};

}  // namespace ranvier
