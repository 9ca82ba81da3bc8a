// Correntropy's terms, in as few operations as each instruction set allows.
#pragma once

#include "simd/exp.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// 2^(i / 32)
constexpr double kRootsOfTwo[32] = {1.0,
                                    1.0218971486541166,
                                    1.0442737824274138,
                                    1.0671404006768237,
                                    1.0905077326652577,
                                    1.1143867425958924,
                                    1.1387886347566916,
                                    1.1637248587775775,
                                    1.189207115002721,
                                    1.215247359980469,
                                    1.241857812073484,
                                    1.2690509571917332,
                                    1.2968395546510096,
                                    1.3252366431597413,
                                    1.3542555469368927,
                                    1.383909881963832,
                                    1.4142135623730951,
                                    1.4451808069770467,
                                    1.4768261459394993,
                                    1.5091644275934228,
                                    1.5422108254079407,
                                    1.5759808451078865,
                                    1.6104903319492543,
                                    1.645755478153965,
                                    1.681792830507429,
                                    1.718619298122478,
                                    1.7562521603732995,
                                    1.7947090750031072,
                                    1.8340080864093424,
                                    1.8741676341103,
                                    1.9152065613971474,
                                    1.9571441241754002};

// As many of those as two of the widest vectors hold.
template <class T>
struct RootsOfTwo {
    static constexpr Index kCount = 2 * kMaxVectorBytes / sizeof(T);
    constexpr RootsOfTwo() {
        for (Index i = 0; i < kCount; ++i) values[i] = T(kRootsOfTwo[i * 32 / kCount]);
    }
    alignas(kMaxVectorBytes) T values[kCount] = {};
};

// The polynomials with the least relative error from 2^x that are exact at 0, within 1/32 and
// within 1/64 of it.
constexpr double kNearPowersOfTwo5[] = {1.0,
                                        0.6931471805599331,
                                        0.2402265068958229,
                                        0.055504108714499706,
                                        0.009618338541681518,
                                        0.0013333286603282638};
constexpr double kNearPowersOfTwo2[] = {1.0, 0.6931573314216832, 0.24022660113314317};

// Gives 2^-(d^2) as a power from a coarse scale, times a polynomial of what that leaves.
template <class T>
struct Gaussian {
    using V = Vec<T>;
    using Bits = xsimd::as_unsigned_integer_t<T>;
    static constexpr bool kDouble = sizeof(T) == 8;
    static constexpr int kMantissa = std::numeric_limits<T>::digits - 1;
#ifdef __AVX512DQ__
    static constexpr bool kTabulated = sizeof(V) == 64;
#else
    static constexpr bool kTabulated = false;
#endif
    static constexpr int kDegree = kTabulated ? (kDouble ? 5 : 2) : (kDouble ? 9 : 5);
    static constexpr const double* kPolynomial =
        kTabulated ? (kDouble ? kNearPowersOfTwo5 : kNearPowersOfTwo2)
                   : (kDouble ? kPowersOfTwo9 : kPowersOfTwo5);

    // Adding this rounds to the coarse scale, and leaves in the lowest bits what power() needs:
    // a place in the table, or else a biased exponent.
    static constexpr T kRounder =
        kTabulated ? T(1.5) * T(Bits{1} << kMantissa) / RootsOfTwo<T>::kCount
                   : T(1.5) * T(Bits{1} << kMantissa) + (std::numeric_limits<T>::max_exponent - 1);

    // |d|, but not so large that its power would be subnormal.
    static RANVIER_INLINE V limited(V d) {
        const V limit(T(kDouble ? 31.625 : 10));
#ifdef __AVX512DQ__
        constexpr int kLeastMagnitude = 0xA;
        if constexpr (kTabulated && kDouble) return _mm512_range_pd(d, limit, kLeastMagnitude);
        if constexpr (kTabulated && !kDouble) return _mm512_range_ps(d, limit, kLeastMagnitude);
#endif
        return xsimd::min(xsimd::abs(d), limit);
    }

    // 2^coarse, where `shifted` is coarse + kRounder.
    static RANVIER_INLINE V power(V shifted, [[maybe_unused]] V coarse) {
        const auto bits = xsimd::bitwise_cast<Bits>(shifted);
#ifdef __AVX512DQ__
        if constexpr (kTabulated) {
            static constexpr RootsOfTwo<T> kRoots;
            const V low = V::load_aligned(kRoots.values),
                    high = V::load_aligned(kRoots.values + V::size);
            if constexpr (kDouble) {
                return _mm512_scalef_pd(_mm512_permutex2var_pd(low, bits, high), coarse);
            } else {
                return _mm512_scalef_ps(_mm512_permutex2var_ps(low, bits, high), coarse);
            }
        }
#endif
        return xsimd::bitwise_cast<T>(bits << kMantissa);
    }
};

// sums[i] += 2^-(distances[i]^2), to the accuracy of exp2_of_minus. Several series in step hide the
// latency of each.
template <class T, int N>
RANVIER_INLINE void add_gaussians(const Vec<T> (&distances)[N], Vec<T> (&sums)[N]) {
    using V = Vec<T>;
    using G = Gaussian<T>;
    const V rounder(G::kRounder);
    V power[N], excess[N], series[N];
    unrolled<N>([&](auto v) RANVIER_INLINE_LAMBDA {
        const V d = G::limited(distances[v]);
        const V shifted = xsimd::fnma(d, d, rounder), coarse = shifted - rounder;
        excess[v] = xsimd::fma(d, d, coarse);
        power[v] = G::power(shifted, coarse);
    });
    unrolled<G::kDegree + 1>([&](auto i) RANVIER_INLINE_LAMBDA {
        constexpr int k = G::kDegree - decltype(i)::value;
        const V term(T(k % 2 ? -G::kPolynomial[k] : G::kPolynomial[k]));
        unrolled<N>(
            [&](auto v) { series[v] = i == 0 ? term : xsimd::fma(series[v], excess[v], term); });
    });
    unrolled<N>([&](auto v) { sums[v] = xsimd::fma(power[v], series[v], sums[v]); });
}

// The factor from a difference of samples to a distance, within the range of T.
template <class T>
T distance_gain(double sigma) {
    return T(std::min<double>(gaussian_gain(sigma), std::numeric_limits<T>::max()));
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
