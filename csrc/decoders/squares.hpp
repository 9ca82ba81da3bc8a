#pragma once

#include "core/rows.hpp"

namespace ranvier {

// In four sums, so that no addition waits for the one before it.
inline double sum_of_squares(const double* x, Index n) {
    double sums[4] = {};
    Index i = 0;
    for (; i + 4 <= n; i += 4) {
        for (Index lane = 0; lane < 4; ++lane) sums[lane] += x[i + lane] * x[i + lane];
    }
    for (; i < n; ++i) sums[0] += x[i] * x[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace ranvier
