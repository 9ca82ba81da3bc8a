// Fourier transforms with one signal per lane. No butterfly needs a shuffle, so every length is as
// well vectorised as a power of two.
#pragma once

#include <utility>

#include "simd/vector.hpp"
#include "spectral/fft.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

template <class T>
using ComplexLanes = Complex<Vec<T>>;

template <class V>
RANVIER_INLINE Complex<V> operator+(const Complex<V>& a, const Complex<V>& b) {
    return {a.re + b.re, a.im + b.im};
}

template <class V>
RANVIER_INLINE Complex<V> operator-(const Complex<V>& a, const Complex<V>& b) {
    return {a.re - b.re, a.im - b.im};
}

template <class T>
RANVIER_INLINE ComplexLanes<T> operator*(const ComplexLanes<T>& a, const Complex<T>& b) {
    const Vec<T> re(b.re), im(b.im);
    return {xsimd::fms(a.re, re, a.im * im), xsimd::fma(a.re, im, a.im * re)};
}

template <class V>
RANVIER_INLINE Complex<V> complex_product(const Complex<V>& a, const Complex<V>& b) {
    return {xsimd::fms(a.re, b.re, a.im * b.im), xsimd::fma(a.re, b.im, a.im * b.re)};
}

// Swapping real and imaginary parts before and after a transform inverts it.
template <class V>
RANVIER_INLINE Complex<V> swap_parts(const Complex<V>& z) {
    return {z.im, z.re};
}

// a - ib and a + ib
template <class V>
RANVIER_INLINE Complex<V> minus_i(const Complex<V>& a, const Complex<V>& b) {
    return {a.re + b.im, a.im - b.re};
}

template <class V>
RANVIER_INLINE Complex<V> plus_i(const Complex<V>& a, const Complex<V>& b) {
    return {a.re - b.im, a.im + b.re};
}

template <class V>
RANVIER_INLINE V norm(const Complex<V>& z) {
    return xsimd::fma(z.re, z.re, z.im * z.im);
}

// The DFT of in[0], in[gap], ... given to emit(k, value), which may overwrite them. Radix 0 stands
// for any odd pass.radix.
template <int Radix, class T, class Emit>
RANVIER_INLINE void butterfly(const typename FftPlan<T>::Pass& pass, const ComplexLanes<T>* in,
                              Index gap, Emit&& emit) {
    using Z = ComplexLanes<T>;
    if constexpr (Radix == 2) {
        const Z sum = in[0] + in[gap], difference = in[0] - in[gap];
        emit(0, sum);
        emit(1, difference);
    } else if constexpr (Radix == 4) {
        const Z even_sum = in[0] + in[2 * gap], even_difference = in[0] - in[2 * gap];
        const Z odd_sum = in[gap] + in[3 * gap], odd_difference = in[gap] - in[3 * gap];
        emit(0, even_sum + odd_sum);
        emit(1, minus_i(even_difference, odd_difference));
        emit(2, even_sum - odd_sum);
        emit(3, plus_i(even_difference, odd_difference));
    } else if constexpr (Radix == 8) {
        const Z s0 = in[0] + in[4 * gap], d0 = in[0] - in[4 * gap];
        const Z s2 = in[2 * gap] + in[6 * gap], d2 = in[2 * gap] - in[6 * gap];
        const Z s1 = in[gap] + in[5 * gap], d1 = in[gap] - in[5 * gap];
        const Z s3 = in[3 * gap] + in[7 * gap], d3 = in[3 * gap] - in[7 * gap];
        emit(0, (s0 + s2) + (s1 + s3));
        emit(4, (s0 + s2) - (s1 + s3));
        emit(2, minus_i(s0 - s2, s1 - s3));
        emit(6, plus_i(s0 - s2, s1 - s3));
        const Vec<T> root_half(T(0.70710678118654752440));
        const auto emit_pair = [&](Index k, const Z& even, const Z& odd) RANVIER_INLINE_LAMBDA {
            emit(k,
                 Z{xsimd::fma(root_half, odd.re, even.re), xsimd::fma(root_half, odd.im, even.im)});
            emit(k ^ 4, Z{xsimd::fnma(root_half, odd.re, even.re),
                          xsimd::fnma(root_half, odd.im, even.im)});
        };
        const Z first = minus_i(d1, d3), third = plus_i(d1, d3);
        emit_pair(1, minus_i(d0, d2), minus_i(first, first));
        emit_pair(7, plus_i(d0, d2), plus_i(third, third));
    } else {
        // Outputs k and radix - k share their cosine and sine sums.
        const Index radix = Radix ? Radix : pass.radix, half = radix / 2;
        const Complex<T>* roots = pass.roots.data();
        constexpr Index kPairs = (Radix ? Radix : kLargestRadix) / 2;
        Z sums[kPairs], differences[kPairs];
        const Z first{in[0].re, in[0].im};
        Z total = first;
        for (Index r = 1; r <= half; ++r) {
            sums[r - 1] = in[r * gap] + in[(radix - r) * gap];
            differences[r - 1] = in[r * gap] - in[(radix - r) * gap];
            total = total + sums[r - 1];
        }
        emit(0, total);
        for (Index k = 1; k <= half; ++k) {
            Z even = first, odd = {Vec<T>(T(0)), Vec<T>(T(0))};
            for (Index r = 0, turn = 0; r < half; ++r) {
                turn += turn + k < radix ? k : k - radix;
                const Vec<T> cosine(roots[turn].re), sine(roots[turn].im);
                even = {xsimd::fma(cosine, sums[r].re, even.re),
                        xsimd::fma(cosine, sums[r].im, even.im)};
                odd = {xsimd::fma(sine, differences[r].re, odd.re),
                       xsimd::fma(sine, differences[r].im, odd.im)};
            }
            emit(k, plus_i(even, odd));
            emit(radix - k, minus_i(even, odd));
        }
    }
}

// One pass, in place, over each of the transforms that make up data[0..points).
template <int Radix, class T>
void fft_pass(const typename FftPlan<T>::Pass& pass, ComplexLanes<T>* data, Index points) {
    using Z = ComplexLanes<T>;
    const Index radix = Radix ? Radix : pass.radix, gap = pass.butterflies;
    const Complex<T>* const table = pass.twiddles.data();
    for (Z* block = data; block < data + points; block += radix * gap) {
        butterfly<Radix, T>(pass, block, gap,
                            [&](Index k, const Z& z) RANVIER_INLINE_LAMBDA { block[k * gap] = z; });
        for (Index j = 1; j < gap; ++j) {
            const Complex<T>* twiddles = table + j * (radix - 1);
            Z* const x = block + j;
            butterfly<Radix, T>(pass, x, gap, [&](Index k, const Z& z) RANVIER_INLINE_LAMBDA {
                x[k * gap] = k == 0 ? z : z * twiddles[k - 1];
            });
        }
    }
}

// The last pass, which may as well put the frequencies in order in `out`.
template <int Radix, class T>
void last_fft_pass(const FftPlan<T>& plan, const ComplexLanes<T>* data, ComplexLanes<T>* out) {
    const auto& pass = plan.passes.back();
    const Index gap = plan.padded_length / pass.radix;
    const std::int32_t* const places = plan.places.data();
    for (Index j = 0; j < gap; ++j) {
        butterfly<Radix, T>(pass, data + places[j], 1,
                            [&](Index k, const ComplexLanes<T>& z)
                                RANVIER_INLINE_LAMBDA { out[j + k * gap] = z; });
    }
}

// Calls body(integral_constant<int, Radix>) with the Radix of `butterfly` that serves `radix`.
template <class Body>
RANVIER_INLINE void with_radix(Index radix, Body&& body) {
    if (radix == 8) return body(std::integral_constant<int, 8>{});
    if (radix == 4) return body(std::integral_constant<int, 4>{});
    if (radix == 5) return body(std::integral_constant<int, 5>{});
    if (radix == 3) return body(std::integral_constant<int, 3>{});
    if (radix == 2) return body(std::integral_constant<int, 2>{});
    body(std::integral_constant<int, 0>{});
}

// Passes [first, end) of one transform of `points`. A pass leaves shorter transforms, and each is
// finished before the next is begun, so that most passes find their data in the nearest cache.
template <class T>
void fft_passes_in_place(const FftPlan<T>& plan, Index first, Index end, ComplexLanes<T>* data,
                         Index points) {
    constexpr Index kCachedPoints = 24 * 1024 / sizeof(ComplexLanes<T>);
    for (Index p = first; p < end; ++p) {
        const auto& pass = plan.passes[p];
        with_radix(pass.radix,
                   [&](auto radix) { fft_pass<decltype(radix)::value, T>(pass, data, points); });
        if (points <= kCachedPoints) continue;
        for (Index k = 0; k < pass.radix; ++k) {
            fft_passes_in_place(plan, p + 1, end, data + k * pass.butterflies, pass.butterflies);
        }
        return;
    }
}

// A spectrum as the passes leave it.
template <class T>
struct Scrambled {
    RANVIER_INLINE ComplexLanes<T>& operator[](Index k) const { return data[places[k]]; }

    ComplexLanes<T>* data;
    const std::int32_t* places;
};

template <class T>
Scrambled<T> scrambled_passes(const FftPlan<T>& plan, ComplexLanes<T>* data) {
    fft_passes_in_place(plan, 0, plan.passes.size(), data, plan.padded_length);
    return {data, plan.places.data()};
}

// Bluestein's algorithm, but for its last multiplication. The result is in `spare`.
template <class T>
Scrambled<T> convolve_with_chirp(const FftPlan<T>& plan, ComplexLanes<T>* data,
                                 ComplexLanes<T>* spare) {
    const Vec<T> zero(T(0));
    const Index length = plan.length, padded = plan.padded_length;
    const Complex<T>*chirp = plan.chirp.data(), *response = plan.chirp_spectrum.data();
    for (Index k = 0; k < length; ++k) data[k] = data[k] * chirp[k];
    for (Index k = length; k < padded; ++k) data[k] = {zero, zero};
    const Scrambled<T> spectrum = scrambled_passes(plan, data);
    for (Index k = 0; k < padded; ++k) spare[k] = swap_parts(spectrum[k] * response[k]);
    return scrambled_passes(plan, spare);
}

// The DFT of data[0..plan.length), somewhere in data[0..2 * plan.padded_length). Without Bluestein
// only the first half of that is touched, which makes this the quickest form.
template <class T>
Scrambled<T> scrambled_fft(const FftPlan<T>& plan, ComplexLanes<T>* data) {
    if (plan.chirp.empty()) return scrambled_passes(plan, data);
    const Scrambled<T> z = convolve_with_chirp(plan, data, data + plan.padded_length);
    for (Index k = 0; k < plan.length; ++k) z[k] = swap_parts(z[k]) * plan.chirp[k];
    return z;
}

// Runs the plan's passes. The result is in `data` afterwards: the two pointers may be swapped.
template <class T>
void fft_passes(const FftPlan<T>& plan, ComplexLanes<T>*& data, ComplexLanes<T>*& spare) {
    if (plan.passes.empty()) return;
    fft_passes_in_place(plan, 0, plan.passes.size() - 1, data, plan.padded_length);
    with_radix(plan.passes.back().radix,
               [&](auto radix) { last_fft_pass<decltype(radix)::value, T>(plan, data, spare); });
    std::swap(data, spare);
}

// The DFT of data[0..plan.length). Both buffers are plan.padded_length long; one is returned.
template <class T>
ComplexLanes<T>* fft(const FftPlan<T>& plan, ComplexLanes<T>* data, ComplexLanes<T>* spare) {
    if (plan.chirp.empty()) {
        fft_passes(plan, data, spare);
        return data;
    }
    const Scrambled<T> z = convolve_with_chirp(plan, data, spare);
    for (Index k = 0; k < plan.length; ++k) data[k] = swap_parts(z[k]) * plan.chirp[k];
    return data;
}

// The transform of the `size` real values sample(0), sample(1), ..., padded with zeros. Sample t
// may be read from vector t of the scratch.
template <class T, class Sample>
RANVIER_INLINE Scrambled<T> packed_fft(const RealFftPlan<T>& plan, Index size, void* scratch,
                                       Sample&& sample) {
    const Vec<T> zero(T(0));
    auto* const data = static_cast<ComplexLanes<T>*>(scratch);
    Index filled = 0;
    if (plan.packed()) {
        for (; filled < size / 2; ++filled) {
            data[filled] = {sample(2 * filled), sample(2 * filled + 1)};
        }
        if (size % 2) data[filled++] = {sample(size - 1), zero};
    } else {
        for (Index t = size - 1; t >= 0; --t) data[t] = {sample(t), zero};
        filled = size;
    }
    for (const Index n = plan.fft.length; filled < n; ++filled) data[filled] = {zero, zero};
    return scrambled_fft(plan.fft, data);
}

// From a packed transform of n points: twice bin k, and twice the conjugate of bin n - k.
template <class T>
RANVIER_INLINE std::pair<ComplexLanes<T>, ComplexLanes<T>> unpack_bins(const Scrambled<T>& z,
                                                                       Index n, Index k,
                                                                       const Complex<T>& twiddle) {
    using Z = ComplexLanes<T>;
    const Z &a = z[k], &b = z[k ? n - k : 0];
    const Z even = {a.re + b.re, a.im - b.im};
    const Z odd = Z{a.re - b.re, a.im + b.im} * twiddle;
    return {even + odd, even - odd};
}

// Calls emit(k, amplitude) once for each bin of a packed_fft, in no set order.
template <class T, class Emit>
RANVIER_INLINE void for_each_bin(const RealFftPlan<T>& plan, const Scrambled<T> z, Emit&& emit) {
    const Index n = plan.fft.length;
    if (!plan.packed()) {
        for (Index k = 0; 2 * k < n; ++k) emit(k, z[k]);
        return;
    }
    const Complex<T>* twiddles = plan.unpack_twiddles.data();
    for (Index k = 0; 2 * k <= n; ++k) {
        const auto bins = unpack_bins(z, n, k, twiddles[k]);
        emit(k, bins.first);
        if (2 * k < n) emit(n - k, ComplexLanes<T>{bins.second.re, -bins.second.im});
    }
}

// Calls emit(k, power) once for each bin of the signal sample(0), sample(1), ..., in no set order.
template <class T, class Sample, class Emit>
RANVIER_INLINE void periodogram(const PeriodogramPlan<T>& plan, void* scratch, Sample&& sample,
                                Emit&& emit) {
    using V = Vec<T>;
    const T *taper = plan.taper.data(), *weights = plan.weights.data();
    const auto tapered = [&](Index t) { return sample(t) * V(taper[t]); };
    for_each_bin<T>(plan, packed_fft<T>(plan, plan.taper.size(), scratch, tapered),
                    [&](Index k, const ComplexLanes<T>& z) { emit(k, norm(z) * V(weights[k])); });
}

}  // namespace RANVIER_TARGET
}  // namespace ranvier
