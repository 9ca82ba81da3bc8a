// Reading one long signal with time across the lanes. Its stride changes no bit of a result.
#pragma once

#include "simd/convert.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// x[0..n) - origin and then zeros, for `n` below the number of lanes.
template <class T>
RANVIER_INLINE Doubles last_vector(const T* x, Index n, Index stride, double origin) {
    const Doubles samples = from_lanes([&](Index i) { return x[std::min(i, n - 1) * stride]; });
    return xsimd::select(first_lanes(n), samples - origin, Doubles(0.0));
}

// Calls visit(t, x[t, t + lanes) - origin) along x[0..n). Lanes past the end are zero.
template <class T, class Visit>
RANVIER_INLINE void for_each_vector(const T* x, Index n, Index stride, double origin,
                                    Visit&& visit) {
    Index t = 0;
    if (stride == 1) {
        for (; t + kWidth <= n; t += kWidth) visit(t, load_as(x + t) - origin);
    }
    for (; t < n; t += kWidth) {
        const T* const from = x + t * stride;
        const bool is_whole = stride != 1 && t + kWidth <= n;
        visit(t, is_whole ? from_lanes([&](Index i) { return from[i * stride]; }) - origin
                          : last_vector(from, n - t, stride, origin));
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

// to[0..padded) = x - origin, then zeros. `to` is aligned and may be `x`; `padded` is whole
// vectors.
template <class T>
RANVIER_INLINE void copy_shifted(const T* x, Index n, Index stride, double origin, double* to,
                                 Index padded) {
    for_each_vector(x, n, stride, origin, [to](Index t, Doubles v) { v.store_aligned(to + t); });
    for (Index t = round_up(n, kWidth); t < padded; t += kWidth) Doubles(0.0).store_aligned(to + t);
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
