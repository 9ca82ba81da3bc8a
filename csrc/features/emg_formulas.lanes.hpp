// The parts of the sEMG features' formulas that short and long windows share.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>

#include "features/emg.hpp"
#include "simd/row.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Stands for zero under a logarithm, so that flat windows give finite values in either precision.
constexpr double kLogOfZeroAt = std::numeric_limits<float>::min();
constexpr double kEntropyTolerance = 0.2;  // in standard deviations

inline Doubles finite_log(Doubles x) { return xsimd::log(xsimd::max(x, Doubles(kLogOfZeroAt))); }

inline Doubles fractal_length(Doubles norm_of_steps) {
    return finite_log(norm_of_steps) / std::log(10.0);
}

// What the product of two steps must not exceed. The smallest positive limit makes a threshold of
// zero count strict changes only.
template <class W>
Vec<W> turn_limit(const emg::Thresholds& limits) {
    return -std::max(W(limits.ssc), std::numeric_limits<W>::min());
}

// The product of the sizes of many samples, so that their logarithms become one. It is a mantissa,
// an exponent of two, and the least size, which shows a zero.
struct SizeProduct {
    using State = std::array<Doubles, 3>;

    RANVIER_INLINE static State one() { return {1.0, 0.0, 1.0}; }

    RANVIER_INLINE static void multiply(State& product, Doubles sample) {
        const Doubles size = xsimd::abs(sample);
        product[2] = xsimd::min(product[2], size);
        set(product, product[0] * size);
    }

    RANVIER_INLINE static void merge(State& product, const State& other) {
        product[1] += other[1];
        product[2] = xsimd::min(product[2], other[2]);
        set(product, product[0] * other[0]);
    }

    static Doubles root(const State& product, double n) {
        const Doubles log = xsimd::fma(product[1], Doubles(std::log(2.0)), xsimd::log(product[0]));
        return xsimd::select(product[2] > Doubles(0.0), xsimd::exp(log / n), Doubles(0.0));
    }

  private:
    RANVIER_INLINE static void set(State& product, Doubles value) {
        using Bits = Vec<std::uint64_t>;
        const Bits bits = xsimd::bitwise_cast<std::uint64_t>(value);
        // In the mantissa of 2^52, the exponent's bits are a whole number.
        product[1] += (xsimd::bitwise_cast<double>(bits >> 52) | Doubles(0x1p52)) - (0x1p52 + 1023);
        product[0] =
            xsimd::bitwise_cast<double>(bits & Bits((std::uint64_t{1} << 52) - 1)) | Doubles(1.0);
    }
};

// Activity, mobility and complexity, from the variances of a window and of its differences.
inline std::array<Doubles, 3> hjorth_parameters(Doubles level, Doubles slope, Doubles bend) {
    const Doubles mobility = xsimd::sqrt(ratio_or_zero(slope, level));
    return {level, mobility, ratio_or_zero(xsimd::sqrt(ratio_or_zero(bend, slope)), mobility)};
}

inline Doubles log_power(Doubles x) {
    return xsimd::log(x * x + std::numeric_limits<double>::epsilon());
}

// `energy` is the sums of squares of a window and of its first and second differences.
inline std::array<Doubles, 6> log_descriptors(const Doubles (&energy)[3], Doubles slope_length,
                                              Doubles bend_length, Index n) {
    const double steps = n - 1.0;
    const auto log_moment = [](Doubles square) {
        return finite_log(xsimd::sqrt(square)) * 0.1 + std::log(10.0);
    };
    const Doubles log0 = log_moment(energy[0] / (steps * steps));
    const Doubles log2 = log_moment(energy[1] / steps), log4 = log_moment(energy[2] / steps);
    const Doubles gap2 = finite_log(xsimd::abs(xsimd::exp(log0) - xsimd::exp(log2)));
    const Doubles gap4 = finite_log(xsimd::abs(xsimd::exp(log0) - xsimd::exp(log4)));
    return {log0,
            gap2,
            gap4,
            log0 - (gap2 + gap4) * 0.5,
            log2 - (log0 + log4) * 0.5,
            finite_log(slope_length) - finite_log(bend_length)};
}

inline Doubles compare_descriptors(Doubles a, Doubles b) {
    return ratio_or_zero(a * b * -2.0, a * a + b * b);
}

inline Doubles entropy_of_matches(Doubles pairs, Doubles triples, Index n) {
    const Doubles all_pairs((n - 2.0) * (n - 3.0) / 2);
    return xsimd::log(xsimd::select(triples > Doubles(0.0), pairs / triples, all_pairs));
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
