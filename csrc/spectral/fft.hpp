// Plans for Fourier transforms of any length, run with one signal per lane by fft.lanes.hpp.
// long_fft.hpp builds on them to lay one long signal across the lanes.
#pragma once

#include <cstdint>
#include <vector>

#include "core/rows.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// A radix p costs about p / 2 multiply-adds per point; beyond this the convolution is cheaper.
constexpr Index kLargestRadix = 97;

template <class T>
struct Complex {
    T re, im;
};

template <class T>
Complex<T> rounded_to(Complex<double> z) {
    return {T(z.re), T(z.im)};
}

// exp(-2 pi i k / n) for k in [0, n), each the product of entries of two short tables.
class UnitRoots {
  public:
    explicit UnitRoots(Index n);

    Complex<double> operator[](Index k) const {
        const Complex<double> a = coarse_[k >> shift_], b = fine_[k & ((Index{1} << shift_) - 1)];
        return {a.re + (a.re * b.re - a.im * b.im), a.im + (a.re * b.im + a.im * b.re)};
    }

  private:
    int shift_ = 0;
    std::vector<Complex<double>> coarse_;
    std::vector<Complex<double>> fine_;  // less 1, so that the product is rounded only once
};

// Calls visit(k, exp(-pi i k^2 / n)) for k in [0, count), where count <= n.
template <class Visit>
void for_each_chirp(Index n, Index count, Visit&& visit) {
    const UnitRoots roots(2 * n);
    for (Index k = 0, square = 0; k < count; ++k) {
        visit(k, roots[square]);
        square += 2 * k + 1;
        if (square >= 2 * n) square -= 2 * n;
    }
}

// Roughly the vector operations of one transform.
double fft_operations(Index length);

// The length of at least `minimum` that is quickest to transform.
Index quick_fft_length(Index minimum);

// FftPlan's padded_length.
Index padded_fft_length(Index length);

// `settled` is slower, and its radices and twiddles never change. It is for results that even the
// last bit can sway, such as the angle of an amplitude that cancels, in a saved decoder.
enum class FftRounding { any, settled };

// A mixed-radix transform in place, by decimation in frequency. A length with a large prime factor
// becomes a convolution of a smoother length (Bluestein's algorithm), and the passes then belong
// to that length.
template <class T>
struct FftPlan {
    struct Pass {
        Index radix, butterflies;
        std::vector<Complex<T>> twiddles;  // (butterflies, radix - 1)
        std::vector<Complex<T>> roots;     // the radix's own roots of unity, if it is odd
    };

    explicit FftPlan(Index length, FftRounding rounding = FftRounding::any);

    Index length, padded_length;
    std::vector<Pass> passes;
    std::vector<std::int32_t> places;               // where the passes leave each frequency
    std::vector<Complex<T>> chirp, chirp_spectrum;  // empty without Bluestein
};

// Replaces `values` by their DFT. It is for making tables: it allocates, and uses one lane.
void transform_table(std::vector<Complex<double>>& values);

template <simd::Level, class T>
struct TableFftKernel {
    static void run(const FftPlan<T>& plan, Complex<T>* values);
};

// The DFT of a real signal, for k <= nfft / 2.
template <class T>
struct RealFftPlan {
    explicit RealFftPlan(Index nfft);

    // Pairs of samples then become complex numbers, and unpacking yields twice each amplitude.
    bool packed() const { return nfft % 2 == 0; }
    Index bins() const { return nfft / 2 + 1; }
    Index scratch_vectors() const { return 4 * fft.padded_length; }

    Index nfft;
    FftPlan<T> fft;
    std::vector<Complex<T>> unpack_twiddles;
};

// power[k] = weights[k] * |DFT of the tapered, zero-padded signal at k|^2, for k <= nfft / 2.
template <class T>
struct PeriodogramPlan : RealFftPlan<T> {
    // `scale` multiplies every bin; those with a mirror image are doubled too.
    PeriodogramPlan(const std::vector<double>& taper, Index nfft, double scale);

    std::vector<T> taper, weights;
};

}  // namespace ranvier
