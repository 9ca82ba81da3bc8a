// Sorting and selection within one long row.
#pragma once

#include "core/rows.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// Up to this length, sort_lanes with a row in each lane is the quicker way to a few quantiles.
constexpr Index kLongestLaneSelection = 512;

// Reorders finite x[0..n) so that x[first, end) is as it would be if all were sorted. What comes
// before that is no greater, and what comes after it no less.
template <simd::Level, class T>
struct SortKernel {
    static void run(T* x, Index n, Index first, Index end);
};

}  // namespace ranvier
