// A bitonic sorting network with one list per lane. Its comparisons do not depend on the data, so
// no value can make it slow or hang. Each pass over memory does three of its steps in registers.
#pragma once

#include <limits>

#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Minima and maxima have half of the vector units to themselves. With ByBits the larger is found on
// the others, which is right only if neither value is subnormal.
template <bool ByBits = false, class V>
RANVIER_INLINE void order(V& low, V& high) {
    const V least = xsimd::min(low, high);
    high = ByBits ? low ^ high ^ least : xsimd::max(low, high);
    low = least;
}

// The steps of a merge with gaps of Gap, Gap / 2, ... 1 registers.
template <int Gap, bool Normal, class V, int N>
RANVIER_INLINE void halve(V (&v)[N]) {
    if constexpr (Gap > 0) {
        unrolled<N>([&](auto i) {
            if constexpr ((decltype(i)::value & Gap) == 0)
                order<Normal && Gap != 2>(v[i], v[i + Gap]);
        });
        halve<Gap / 2, Normal>(v);
    }
}

// Steps steps of the merges within each `span`. The first step of a merge is Mirrored.
template <int Steps, bool Mirrored, bool Normal, class V>
RANVIER_INLINE void merge_pass(V* x, Index n, Index span) {
    constexpr int kCount = 1 << Steps, kHalf = kCount / 2;
    const Index gap = span >> Steps;
    // Spans that hold only padding, and merges whose upper half does, are in order already.
    for (V* base = x; base + (Mirrored ? span / 2 : 0) < x + n; base += span) {
        for (Index j = 0; j < gap; ++j) {
            const auto place = [&](int i) {
                return i * gap + (Mirrored && i >= kHalf ? gap - 1 - j : j);
            };
            V v[kCount];
            unrolled<kCount>([&](auto i) { v[i] = base[place(i)]; });
            unrolled<kHalf>(
                [&](auto i) { order<Normal>(v[i], v[Mirrored ? kCount - 1 - i : i + kHalf]); });
            halve<kHalf / 2, Normal>(v);
            unrolled<kCount>([&](auto i) { base[place(i)] = v[i]; });
        }
    }
}

// Batcher's network for eight.
constexpr int kNetwork[19][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3}, {4, 6},
                                 {5, 7}, {1, 2}, {5, 6}, {0, 4}, {1, 5}, {2, 6}, {3, 7},
                                 {2, 4}, {3, 5}, {1, 2}, {3, 4}, {5, 6}};

// Sorts each lane of x[0..n). `x` has room for sort_capacity(n). Normal promises that no value
// is subnormal, as none is that a kernel has computed.
template <bool Normal = false, class V>
void sort_lanes(V* x, Index n) {
    const Index capacity = sort_capacity(n);
    std::fill(x + n, x + capacity, V(std::numeric_limits<typename V::value_type>::infinity()));
    for (V* block = x; block < x + n; block += 8) {
        V v[8];
        unrolled<8>([&](auto i) { v[i] = block[i]; });
        unrolled<19>([&](auto i) {
            order<Normal&& decltype(i)::value % 2>(v[kNetwork[i][0]], v[kNetwork[i][1]]);
        });
        unrolled<8>([&](auto i) { block[i] = v[i]; });
    }
    for (Index size = 16, first_steps = 1; size <= capacity;
         size *= 2, first_steps = first_steps % 3 + 1) {
        with_constant<3>(first_steps, [&](auto steps) {
            merge_pass<decltype(steps)::value, true, Normal>(x, n, size);
        });
        // Apart, so that the last pass, which has the shortest loops, knows its gaps.
        for (Index span = size >> first_steps; span > 8; span /= 8) {
            merge_pass<3, false, Normal>(x, n, span);
        }
        merge_pass<3, false, Normal>(x, n, 8);
    }
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
