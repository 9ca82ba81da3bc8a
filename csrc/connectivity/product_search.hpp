// The timing search of a measure that is an inner product of prepared windows. With the trials laid
// end to end, one matrix product gives a cell's mean for all pairs of channels. That beats running
// sums unless many windows overlap.
#pragma once

#include "connectivity/search.hpp"

namespace ranvier {

// Whether scan_by_products() takes the measure, and is quicker for this grid than scan().
bool products_are_quicker(const Trials& trials, const Grid& grid);

// Writes each ordered pair's best cell and its mean, both (channels, channels). Of equal means the
// earlier cell wins.
void scan_by_products(const Trials& trials, const Grid& grid, Index* cells, double* values,
                      Progress& progress);

}  // namespace ranvier
