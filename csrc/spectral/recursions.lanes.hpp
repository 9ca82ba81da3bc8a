// From autocorrelations to autoregressive models, one signal per lane. Each step waits for the one
// before, so a whole vector of signals takes no longer than one.
#pragma once

#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// v[0..last] += k * v[last..0]. It raises a model whose last coefficient is zero by one order.
RANVIER_INLINE void add_reversed(Doubles* v, Index last, Doubles k) {
    for (Index i = 0, j = last; i <= j; ++i, --j) {
        const Doubles low = v[i], high = v[j];
        v[i] = xsimd::fma(k, high, low);
        v[j] = xsimd::fma(k, low, high);
    }
}

// In these, sums[lag] is the sum of x[t] * x[t + lag], and `a` starts as 1, 0, 0, ...

// Returns what is left of sums[0] unexplained.
inline Doubles levinson_durbin(const Doubles* sums, Index order, Doubles* a, Doubles* reflection) {
    const Doubles one(1.0);
    Doubles error = sums[0];
    for (Index m = 0; m < order; ++m) {
        Doubles unexplained(0.0);
        for (Index i = 0; i <= m; ++i)
            unexplained = xsimd::fnma(a[i], sums[m + 1 - i], unexplained);
        const Doubles k = reflection[m] = xsimd::clip(ratio_or_zero(unexplained, error), -one, one);
        add_reversed(a, m + 1, k);
        error *= (one - k) * (one + k);
    }
    return error;
}

// Burg's model, by correcting the sums for the ends of the signal (Vos 2013). `head` is its first
// order + 1 samples, and `tail` its last, backwards. Returns the energy of the final errors; or 0
// where that cancels to fewer than ten digits, as in a narrow band. `spare` is 2 * (order + 2)
// long.
inline Doubles burg_from_sums(const Doubles* sums, const Doubles* head, const Doubles* tail,
                              Index order, Doubles* a, Doubles* reflection, Doubles* spare) {
    constexpr double kMostCancellation = 1e5;
    const Doubles zero(0.0), one(1.0);
    // With R the sum of the outer products of all forward and backward runs of last + 1 samples,
    // `first` is its first row and g is R times the model.
    Doubles *const g = spare, *const first = g + order + 2;
    g[0] = first[0] = 2.0 * sums[0] - head[0] * head[0] - tail[0] * tail[0];
    g[1] = first[1] = 2.0 * sums[1];
    auto sound = sums[0] > zero;
    for (Index last = 1;; ++last) {
        Doubles cross = zero, energy = zero, size = zero;
        for (Index i = 0; i < last; ++i) {
            cross = xsimd::fnma(a[i], g[last - i], cross);
            energy = xsimd::fma(a[i], g[i], energy);
            size = xsimd::fma(a[i], a[i], size);
        }
        const Doubles k = reflection[last - 1] = cross / energy;
        const Doubles left = (one - k) * (one + k) * energy;
        sound = sound & (energy > zero) & (left > size * sums[0] / kMostCancellation);
        add_reversed(a, last, k);
        if (last == order || xsimd::none(sound)) return xsimd::select(sound, left, zero);

        // The run at either end cannot be lengthened, and drops out.
        add_reversed(g, last, k);
        Doubles forward = zero, backward = zero, corner = first[last + 1] = 2.0 * sums[last + 1];
        for (Index i = 0; i <= last; ++i) {
            const Doubles u = head[last - i], v = tail[last - i];
            forward = xsimd::fma(a[i], u, forward);
            backward = xsimd::fma(a[i], v, backward);
            first[i] = xsimd::fnma(head[last], u, xsimd::fnma(tail[last], v, first[i]));
        }
        for (Index i = 0; i <= last; ++i) {
            g[i] =
                xsimd::fnma(forward, head[last - i], xsimd::fnma(backward, tail[last - i], g[i]));
            if (i) corner = xsimd::fma(a[i], first[last + 1 - i], corner);
        }
        g[last + 1] = corner;
    }
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
