#pragma once

#include <cstdint>
#include <limits>

#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// The polynomials with the least relative error from 2^x on [-1/2, 1/2] that are exact at 0.
constexpr double kPowersOfTwo9[] = {1.0,
                                    0.6931471805598851,
                                    0.2402265069572282,
                                    0.055504108668415736,
                                    0.009618129181164111,
                                    0.0013333557625471713,
                                    0.0001540344088431765,
                                    1.5252990014814195e-05,
                                    1.3258335435665843e-06,
                                    1.014834076924403e-07};
constexpr double kPowersOfTwo5[] = {1.0,
                                    0.6931469775985432,
                                    0.2402224208466116,
                                    0.05550733743927057,
                                    0.009671512682467288,
                                    0.0013264727094170294};

// Each x >= 0 becomes 2^-x, at half the cost of a general exponential. The relative error is below
// 2e-14 in double and 3e-7 in float. Results are not allowed below 2^-1000 and 2^-100 respectively.
template <class T, int N>
RANVIER_INLINE void exp2_of_minus(Vec<T> (&x)[N]) {
    using V = Vec<T>;
    using Bits = xsimd::as_unsigned_integer_t<T>;
    constexpr bool kDouble = sizeof(T) == 8;
    constexpr int kMantissa = std::numeric_limits<T>::digits - 1, kDegree = kDouble ? 9 : 5;
    // Adding this rounds to a whole number, which is left in the lowest bits.
    const V rounder(T(1.5) * T(Bits{1} << kMantissa));

    V shifted[N], sum[N];
    unrolled<N>([&](auto v) {
        x[v] = xsimd::min(x[v], V(T(kDouble ? 1000 : 100)));
        shifted[v] = rounder - x[v];
        x[v] = (rounder - shifted[v]) - x[v];
    });
    unrolled<kDegree + 1>([&](auto i) {
        constexpr Index k = kDegree - decltype(i)::value;
        constexpr T kTerm = T(kDouble ? kPowersOfTwo9[k] : kPowersOfTwo5[k % 6]);
        unrolled<N>(
            [&](auto v) { sum[v] = i == 0 ? V(kTerm) : xsimd::fma(sum[v], x[v], V(kTerm)); });
    });
    unrolled<N>([&](auto v) {
        const auto exponent = xsimd::bitwise_cast<Bits>(shifted[v]) << kMantissa;
        x[v] = xsimd::bitwise_cast<T>(xsimd::bitwise_cast<Bits>(sum[v]) + exponent);
    });
}

template <class T>
RANVIER_INLINE Vec<T> exp2_of_minus(Vec<T> x) {
    Vec<T> one[1] = {x};
    exp2_of_minus<T>(one);
    return one[0];
}

// exp(-d^2 / (2 sigma^2)) is exp2_of_minus((d * gaussian_gain(sigma))^2).
inline double gaussian_gain(double sigma) { return 0.8493218002880191 / sigma; }

}  // namespace RANVIER_TARGET
}  // namespace ranvier
