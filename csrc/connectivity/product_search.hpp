// The timing search of a measure that is an inner product of prepared windows. With the trials laid
// end to end, one matrix product gives a cell's mean for all pairs of channels. That beats running
// sums unless many windows overlap.
#pragma once

#include "connectivity/search.hpp"

namespace ranvier {

enum class ScanMethod { products, running_sums };

// Writes each ordered pair's best cell and its mean, both (channels, channels), by the method that
// is quicker for this grid, and returns that. Of equal means the earlier cell wins.
ScanMethod scan_inner_products(const Trials& trials, const Grid& grid, Index* cells, double* values,
                               Progress& progress);

}  // namespace ranvier
