#pragma once

#include "filters/section.hpp"
#include "simd/vector.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

constexpr int kChains = 4;  // recurrences in flight: enough to hide the multiply-add latency

struct Biquad {
    Doubles b0, b1, b2, minus_a1, minus_a2;

    static RANVIER_INLINE Biquad of(const Section& s) { return {s.b0, s.b1, s.b2, -s.a1, -s.a2}; }

    // If Unit is not 0, then b0 is 1 and b2 is Unit, as in all but the first section of most
    // designs. Skipping the products with them changes no bit.
    template <int Unit>
    RANVIER_INLINE Doubles step(Doubles x, Doubles& z0, Doubles& z1) const {
        const Doubles y = Unit ? x + z0 : xsimd::fma(b0, x, z0);
        z0 = xsimd::fma(minus_a1, y, xsimd::fma(b1, x, z1));
        z1 = Unit < 0 ? xsimd::fms(minus_a2, y, x) : xsimd::fma(minus_a2, y, Unit ? x : b2 * x);
        return y;
    }
};

}  // namespace RANVIER_TARGET
}  // namespace ranvier
