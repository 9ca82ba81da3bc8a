// The sEMG features that need a pass of their own over the window, x[0..n).
#pragma once

#include <array>
#include <cmath>

#include "features/burg.lanes.hpp"
#include "features/emg_formulas.lanes.hpp"
#include "simd/sort.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

template <class Value>
RANVIER_INLINE Doubles sum_of(Index n, Value&& value) {
    Doubles sum(0.0);
    for (Index t = 0; t < n; ++t) sum += value(t);
    return sum;
}

template <class Value>
RANVIER_INLINE Doubles variance_of(Index n, Value&& value) {
    if (n < 1) return 0.0;
    const Doubles origin = value(0);
    const Doubles mean = origin + sum_of(n, [&](Index t) { return value(t) - origin; }) / double(n);
    return sum_of(n, [&](Index t) { return (value(t) - mean) * (value(t) - mean); }) / double(n);
}

inline void hjorth(const Doubles* x, Index n, Doubles* values) {
    const auto step = [x](Index t) { return x[t + 1] - x[t]; };
    const Doubles level = variance_of(n, [x](Index t) { return x[t]; });
    const Doubles slope = variance_of(n - 1, step);
    const Doubles bend = variance_of(n - 2, [&](Index t) { return step(t + 1) - step(t); });
    std::copy_n(hjorth_parameters(level, slope, bend).data(), 3, values + emg::activity);
}

// Half the mean distance between two samples, from their ranks.
inline Doubles l_scale(const Doubles* x, Index n, Doubles* sorted) {
    std::copy_n(x, n, sorted);
    sort_lanes(sorted, n);
    const auto spread = [&](Index i) { return (sorted[n - 1 - i] - sorted[i]) * (n - 1. - 2 * i); };
    return sum_of(n / 2, spread) / (n * (n - 1.0));
}

inline std::array<Doubles, 6> log_descriptors(const Doubles* x, Index n) {
    Doubles energy[3] = {0.0, 0.0, 0.0}, slope_length(0.0), bend_length(0.0);
    for (Index t = 0; t < n; ++t) {
        energy[0] = xsimd::fma(x[t], x[t], energy[0]);
        if (t < 1) continue;
        const Doubles slope = x[t] - x[t - 1];
        energy[1] = xsimd::fma(slope, slope, energy[1]);
        slope_length += xsimd::abs(slope);
        if (t < 2) continue;
        const Doubles bend = slope - (x[t - 1] - x[t - 2]);
        energy[2] = xsimd::fma(bend, bend, energy[2]);
        bend_length += xsimd::abs(bend);
    }
    return log_descriptors(energy, slope_length, bend_length, n);
}

// Each descriptor of the window, compared with the same descriptor of its log power.
inline void spectral_descriptors(const Doubles* x, Index n, Doubles* spare, Doubles* values) {
    for (Index t = 0; t < n; ++t) spare[t] = log_power(x[t]);
    const auto a = log_descriptors(x, n), b = log_descriptors(spare, n);
    for (int i = 0; i < 6; ++i) values[emg::m0 + i] = compare_descriptors(a[i], b[i]);
}

// Templates of two samples.
inline Doubles sample_entropy(const Doubles* x, Index n) {
    const Doubles tolerance =
        xsimd::sqrt(variance_of(n, [x](Index t) { return x[t]; })) * kEntropyTolerance;
    Counter<double> pairs, triples;
    for (Index lag = 1; lag < n - 2; ++lag) {
        const auto near = [&](Index t) { return xsimd::abs(x[t] - x[t + lag]) <= tolerance; };
        auto previous = near(1), pair = near(0) & previous;
        for (Index t = 2; t + lag < n; ++t) {
            const auto current = near(t);
            pairs.add(pair);
            triples.add(pair & current);
            pair = previous & current;
            previous = current;
        }
    }
    return entropy_of_matches(pairs.total(), triples.total(), n);
}

// `spare` is 2n vectors, and enough for a sort.
inline void further_features(const EmgPlan& plan, const Doubles* x, Doubles* spare,
                             Doubles* values) {
    using namespace emg;
    const Index n = plan.size;
    if (plan.work & kLogDetector) {
        SizeProduct::State product = SizeProduct::one();
        for (Index t = 0; t < n; ++t) SizeProduct::multiply(product, x[t]);
        values[ld] = SizeProduct::root(product, double(n));
    }
    if (plan.work & kRoots) {
        values[msr] = sum_of(n, [x](Index t) { return xsimd::sqrt(xsimd::abs(x[t])); }) / double(n);
    }
    if (plan.work & kFractalLength) {
        values[mfl] = fractal_length(values[dasdv] * std::sqrt(n - 1.0));
    }
    if (plan.work & kLScale) values[ls] = l_scale(x, n, spare);
    if (plan.work & kHjorth) hjorth(x, n, values);
    if (plan.work & kDescriptors) spectral_descriptors(x, n, spare, values);
    if (plan.work & kSampleEntropy) values[sampen] = sample_entropy(x, n);
    if (plan.work & kAutoregression) {
        std::copy_n(x, n, spare);
        burg_lanes(spare, spare + n, n, plan.ar_order,
                   [values](Index m, Doubles k) { step_up(values + ar1, m, k); });
    }
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
