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

// The loops over a whole row take so many vectors at a step, so that no addition waits for another.
constexpr int kRowVectors = 6;
constexpr Index kRowStep = kRowVectors * kWidth;

// Exact for a flat signal, and not finite if any sample is not.
template <class T>
double row_mean(const T* x, Index n, Index stride) {
    const Index whole = n / kRowStep * kRowStep;
    const Doubles origin{double(x[0])};
    Doubles sums[kRowVectors];
    unrolled<kRowVectors>([&](auto i) { sums[i] = 0.0; });
    for (Index t = 0; t < whole; t += kRowStep) {
        unrolled<kRowVectors>([&](auto i) RANVIER_INLINE_LAMBDA {
            const T* const from = x + (t + i * kWidth) * stride;
            const auto sample = [&](Index lane) { return from[lane * stride]; };
            sums[i] += (stride == 1 ? load_as(from) : from_lanes(sample)) - origin;
        });
    }
    Doubles rest(0.0);
    for_each_vector(x + whole * stride, n - whole, stride, x[0],
                    [&](Index, Doubles value) { rest += value; });
    const Doubles total = (sums[0] + sums[1] + sums[2]) + (sums[3] + sums[4] + sums[5]);
    return x[0] + xsimd::reduce_add(total + rest) / n;
}

// to[0..padded) = x - origin, then zeros. `to` is aligned and may be `x`; `padded` is whole
// vectors.
template <class T>
void copy_shifted(const T* x, Index n, Index stride, double origin, double* to, Index padded) {
    const Index whole = stride == 1 ? n / kRowStep * kRowStep : 0;
    for (Index t = 0; t < whole; t += kRowStep) {
        unrolled<kRowVectors>([&](auto i) {
            (load_as(x + t + i * kWidth) - origin).store_aligned(to + t + i * kWidth);
        });
    }
    for_each_vector(x + whole, n - whole, stride, origin,
                    [rest = to + whole](Index t, Doubles v) { v.store_aligned(rest + t); });
    for (Index t = round_up(n, kWidth); t < padded; t += kWidth) Doubles(0.0).store_aligned(to + t);
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
