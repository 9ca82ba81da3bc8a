#pragma once

#include "connectivity/measure.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Below this mean sine, in radians, a lag is only the rounding of a channel's copy to float32.
constexpr double kLeastMeanSine = 1e-4;

// Scales re + i im to unit length. Zero has no phase, and stays zero.
RANVIER_INLINE void to_phasor(Doubles& re, Doubles& im) {
    const Doubles gain = ratio_or_zero(Doubles(1.0), xsimd::sqrt(xsimd::fma(re, re, im * im)));
    re *= gain;
    im *= gain;
}

// The imaginary part of a times the conjugate of b: unfused, so that a = b gives exactly zero.
RANVIER_INLINE Doubles cross(Doubles a_re, Doubles a_im, Doubles b_re, Doubles b_im) {
    return a_im * b_re - a_re * b_im;
}

RANVIER_INLINE Doubles sign_of_sine(Doubles sine) {
    return xsimd::select(xsimd::abs(sine) > Doubles(kLeastSine),
                         xsimd::copysign(Doubles(1.0), sine), Doubles(0.0));
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
