// Vasicek's estimate of differential entropy, in nats: the mean over the sorted samples of
// log(n / 2m * (x[i + m] - x[i - m])), with the indices clamped.
#pragma once

#include <cmath>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// The nearest whole number to the root of n, kept below half of n.
inline Index default_spacing(Index n) {
    return std::min(Index(std::sqrt(double(n)) + 0.5), (n - 1) / 2);
}

// Up to this length a row is sorted in one lane, and beyond it across all lanes.
constexpr Index kLongestLaneEntropy = 2048;

// Returns the first row that is not finite, or -1. A row with a spacing of zero has its ties
// spread; a flat one gives minus infinity.
template <simd::Level, class T>
struct EntropyKernel {
    static Index run(const RowGroup<const T>& in, Index m, T* out, Arena scratch);
};

template <class T>
void vasicek_entropy(const Rows<const T>& in, Index m, T* out);

}  // namespace ranvier
