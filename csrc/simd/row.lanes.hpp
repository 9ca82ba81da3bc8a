// Reading one long signal with time across the lanes. Its stride changes no bit of a result.
#pragma once

#include "simd/convert.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Calls visit(t, x[t, t + lanes) - origin) along x[0..n). Lanes past the end are zero.
template <class T, class Visit>
RANVIER_INLINE void for_each_vector(const T* x, Index n, Index stride, double origin,
                                    Visit&& visit) {
    constexpr Index lanes = kLanes<double>;
    Index t = 0;
    if (stride == 1) {
        const Doubles shift(origin);
        for (; t + lanes <= n; t += lanes) visit(t, load_as(x + t) - shift);
    }
    for (; t < n; t += lanes) {
        alignas(Doubles) double some[lanes] = {};
        for (Index i = 0; i < std::min(lanes, n - t); ++i) some[i] = x[(t + i) * stride] - origin;
        visit(t, Doubles::load_aligned(some));
    }
}

// Exact for a flat signal, and not finite if any sample is not.
template <class T>
RANVIER_INLINE double row_mean(const T* x, Index n, Index stride) {
    // Three sums take turns, so that each addition has time to finish.
    Doubles a(0.0), b(0.0), c(0.0);
    for_each_vector(x, n, stride, x[0], [&](Index, Doubles value) {
        const Doubles sum = a + value;
        a = b;
        b = c;
        c = sum;
    });
    return x[0] + xsimd::reduce_add(a + b + c) / n;
}

// to[0..padded) = x - origin, then zeros. `to` is aligned, and `padded` is whole vectors.
template <class T>
RANVIER_INLINE void copy_shifted(const T* x, Index n, Index stride, double origin, double* to,
                                 Index padded) {
    for_each_vector(x, n, stride, origin, [to](Index t, Doubles v) { v.store_aligned(to + t); });
    std::fill(to + round_up(n, kLanes<double>), to + padded, 0.0);
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
