// The folds that statistics share. In each, Order 1 and 2 mean the first and second differences.
#pragma once

#include <limits>

#include "statistics/fold.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// A zero that is NaN where x is not finite.
template <class V>
RANVIER_INLINE V nan_unless_finite(V x) {
    return x - x;
}

template <int Order, class V, class T>
RANVIER_INLINE V difference(const Term<V, T>& x) {
    if constexpr (Order == 0) return x[0];
    if constexpr (Order == 1) return x[1] - x[0];
    if constexpr (Order == 2) return (x[2] - x[1]) - (x[1] - x[0]);
}

// What every fold of plain sums has, apart from its add().
template <int Count, int Reach = 0, int GivenCount = 0>
struct SumsFold {
    using Lane = double;
    using State = std::array<Doubles, Count>;
    static constexpr int kReach = Reach, kGiven = GivenCount;
    static constexpr bool kRounds = true;

    RANVIER_INLINE static State start(Doubles) {
        State sums;
        unrolled<Count>([&](auto i) { sums[i] = 0.0; });
        return sums;
    }
    RANVIER_INLINE static void merge(State& sums, const State& other) {
        unrolled<Count>([&](auto i) { sums[i] += other[i]; });
    }
};

struct SumFromOrigin : SumsFold<1, 0, 1> {
    template <class X>
    RANVIER_INLINE static void add(State& sum, const X& x) {
        sum[0] += x[0] - x.given[0];
    }
};

struct SumOfSquares : SumsFold<1> {
    template <class X>
    RANVIER_INLINE static void add(State& sum, const X& x) {
        sum[0] = xsimd::fma(x[0], x[0], sum[0]);
    }
};

// Given the mean.
template <int Order>
struct SquaredDeviations : SumsFold<1, Order, 1> {
    template <class State, class X>
    RANVIER_INLINE static void add(State& sum, const X& x) {
        const Doubles deviation = difference<Order>(x) - x.given[0];
        sum[0] = xsimd::fma(deviation, deviation, sum[0]);
    }
};

// Given the mean and a gain: the sums of |d|, d^2, d^3 and d^4 of the deviations times the gain.
struct CentralMoments : SumsFold<4, 0, 2> {
    template <class X>
    RANVIER_INLINE static void add(State& sums, const X& x) {
        const Doubles deviation = (x[0] - x.given[0]) * x.given[1], square = deviation * deviation;
        sums[0] += xsimd::abs(deviation);
        sums[1] += square;
        sums[2] = xsimd::fma(square, deviation, sums[2]);
        sums[3] = xsimd::fma(square, square, sums[3]);
    }
};

// The least and the greatest, and a zero that is NaN if any is not finite. If Timed, then also a
// time shortly before each first occurs.
template <class T, int Order = 0, bool Timed = false>
struct Extremes {
    using Lane = T;
    using V = Vec<T>;
    using State = std::array<V, Timed ? 5 : 3>;
    enum Part { low, high, check, low_time, high_time };
    static constexpr int kReach = Order, kGiven = 0;
    static constexpr bool kRounds = false;

    RANVIER_INLINE static State start([[maybe_unused]] V time) {
        const V infinity(std::numeric_limits<T>::infinity());
        if constexpr (Timed) {
            return {infinity, -infinity, V(T(0)), time, time};
        } else {
            return {infinity, -infinity, V(T(0))};
        }
    }
    RANVIER_INLINE static void add(State& s, const Term<V, T>& x) {
        const V value = difference<Order>(x);
        s[low] = xsimd::min(s[low], value);
        s[high] = xsimd::max(s[high], value);
        s[check] = xsimd::fma(value, V(T(0)), s[check]);
    }
    RANVIER_INLINE static void merge(State& s, const State& other) {
        if constexpr (Timed) {
            const auto keep_first = [&](Part time, auto beyond, auto level) {
                const V tied = xsimd::select(level, xsimd::min(s[time], other[time]), s[time]);
                s[time] = xsimd::select(beyond, other[time], tied);
            };
            keep_first(low_time, other[low] < s[low], other[low] == s[low]);
            keep_first(high_time, other[high] > s[high], other[high] == s[high]);
        }
        s[low] = xsimd::min(s[low], other[low]);
        s[high] = xsimd::max(s[high], other[high]);
        s[check] += other[check];
    }
};

// NaN for a row that is not finite. Summing from the first sample keeps a large offset out of the
// sum, and makes the mean of a flat row exact.
template <class T>
PerRow means_of(const Folder<T>& fold) {
    const PerRow origin = fold.sample(0);
    const auto sums = fold(SumFromOrigin{}, {&origin});
    return per_row(fold.count(), [&](Index row) {
        const Doubles sum = sums[0].from(row);
        return origin.from(row) + sum / fold.length() + nan_unless_finite(sum);
    });
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
