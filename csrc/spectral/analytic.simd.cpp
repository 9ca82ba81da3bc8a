#include "spectral/analytic.hpp"

#include "spectral/long_fft.lanes.hpp"

namespace ranvier {
namespace {

// Filters the signal whose packed transform is `z`, by `gains` or for Imaginary by i times them.
// The result's element t holds sample 2t in `im`, and sample 2t + 1 in `re`.
template <bool Imaginary, class T>
Scrambled<T> filter_packed(const RealFftPlan<T>& plan, const Scrambled<T> z, const T* gains,
                           ComplexLanes<T>* tile) {
    using V = Vec<T>;
    using Z = ComplexLanes<T>;
    const auto scaled = [](const Z& a, T gain) {
        return Imaginary ? Z{a.im * V(-gain), a.re * V(gain)} : Z{a.re * V(gain), a.im * V(gain)};
    };
    const Index n = plan.fft.length;
    const Complex<T>* const twiddles = plan.unpack_twiddles.data();
    for (Index k = 0; 2 * k <= n; ++k) {
        const auto bins = unpack_bins(z, n, k, twiddles[k]);
        const Z low = scaled(bins.first, gains[k]);
        const Z high = scaled(bins.second, Imaginary ? -gains[n - k] : gains[n - k]);
        const Z even = low + high;
        const Z odd = (low - high) * Complex<T>{twiddles[k].re, -twiddles[k].im};
        tile[k] = swap_parts(even + odd);
        if (k > 0) tile[n - k] = {odd.im - even.im, even.re - odd.re};
    }
    return scrambled_fft(plan.fft, tile);
}

// The real part is not finite wherever the imaginary part is not.
template <class V>
RANVIER_INLINE V spoiled_by(V real, V imaginary) {
    return real - (imaginary - imaginary);
}

// Compilers find one shuffle for each vector here, where xsimd's zip takes eight on AVX-512.
template <class T>
RANVIER_INLINE void store_interleaved(Vec<T> a, Vec<T> b, T* to) {
    alignas(kMaxVectorBytes) T first[kLanes<T>], second[kLanes<T>];
    a.store_aligned(first);
    b.store_aligned(second);
    for (Index i = 0; i < kLanes<T>; ++i) {
        to[2 * i] = first[i];
        to[2 * i + 1] = second[i];
    }
}

}  // namespace

template <simd::Level Level, class T>
void AnalyticKernel<Level, T>::run(const AnalyticPlan<T>& plan, const RowGroup<const T>& in,
                                   const RowGroup<T>& real, const RowGroup<T>& imaginary,
                                   void* scratch) {
    using V = Vec<T>;
    using Z = ComplexLanes<T>;
    const RealFftPlan<T>& fft = *plan.in_lanes;
    const Index n = plan.length;
    Z* const result = static_cast<Z*>(scratch);
    Z* const forward = result + n;
    Z* const backward = forward + 2 * fft.fft.padded_length;
    const bool interleaved = real.stride == 2 && imaginary.rows[0] == real.rows[0] + 1;
    const V zero(T(0));
    for (Index first = 0; first < in.count; first += kLanes<T>) {
        load_lanes(in.rows + first, in.stride, 0, n, &result->re, 2);
        // The first sample stays out of the transform, so that an offset costs no digits.
        const V origin = result[0].re;
        const bool sloped = plan.loses_line();
        const V slope = sloped ? (result[n - 1].re - origin) / V(T(n - 1)) : zero;
        const Scrambled<T> spectrum = packed_fft(fft, n, forward, [=](Index t) {
            const V shifted = result[t].re - origin;
            return sloped ? xsimd::fnma(slope, V(T(t)), shifted) : shifted;
        });
        if (plan.banded()) {
            const V level = plan.first_bin == 0 ? origin : zero;
            const auto z = filter_packed<false>(fft, spectrum, plan.real_gains.data(), backward);
            for (Index t = 0; t < n; ++t)
                result[t].re = (t % 2 ? z[t / 2].re : z[t / 2].im) + level;
        }
        const auto z = filter_packed<true>(fft, spectrum, plan.imaginary_gains.data(), backward);
        const auto finish = [result](Index t, V part) {
            result[t] = {spoiled_by(result[t].re, part), part};
        };
        for (Index t = 0; t < n / 2; ++t) {
            finish(2 * t, z[t].im);
            finish(2 * t + 1, z[t].re);
        }
        if (n % 2) finish(n - 1, z[n / 2].im);

        // One call stores both parts of complex numbers, and two store the parts apart.
        const Index parts = interleaved ? 1 : 2;
        for (Index part = 0; part < parts; ++part) {
            store_lanes(&result->re + part, parts, 2 * n / parts,
                        (part ? imaginary : real).rows + first, in.count - first,
                        interleaved ? 1 : real.stride, 0);
        }
    }
}

template <simd::Level Level, class T>
void AnalyticRowKernel<Level, T>::run(const AnalyticPlan<T>& plan, const LongAnalyticRow<T>& row,
                                      Index begin, Index end, void* tiles) {
    const LongFftPlan<T>& fft = *plan.across_lanes;
    const Index width = fft.width;
    ComplexLanes<T>* const filtered = nth_tile(fft, tiles, 1);
    for_each_row_vector(fft, begin, end, [&](Index first) {
        const auto z = transform_rows(fft, row.imaginary_matrix, first, nth_tile(fft, tiles, 0));
        if (plan.banded()) {
            const TableRows<T> gains(fft, plan.real_gains.data(), first);
            for (Index k = 0; k < width; ++k)
                filtered[k] = {z[k].im * gains[k], z[k].re * gains[k]};
            restore_rows(fft, filtered, row.real_matrix, first);
        }
        const TableRows<T> gains(fft, plan.imaginary_gains.data(), first);
        for (Index k = 0; k < width; ++k) filtered[k] = {z[k].re * gains[k], -z[k].im * gains[k]};
        restore_rows(fft, filtered, row.imaginary_matrix, first);
    });
}

template <simd::Level Level, class T>
void AnalyticColumnKernel<Level, T>::run(const AnalyticPlan<T>& plan,
                                         const LongAnalyticRow<T>& given, Index begin, Index end,
                                         void* tiles) {
    using V = Vec<T>;
    const LongFftPlan<T>& fft = *plan.across_lanes;
    const LongAnalyticRow<T> row = given;
    const bool banded = plan.banded();
    const bool interleaved = row.stride == 2 && row.imaginary == row.real + 1;
    const T level = plan.first_bin == 0 ? row.origin : 0;
    for_each_column_pair(fft, begin, end, [&](Index first) {
        const auto imaginary =
            restore_column_pair(fft, row.imaginary_matrix, first, nth_tile(fft, tiles, 0));
        const auto real =
            banded ? restore_column_pair(fft, row.real_matrix, first, nth_tile(fft, tiles, 1))
                   : imaginary;
        const auto store = [&](Index t, Index n, Index r, bool second) RANVIER_INLINE_LAMBDA {
            const T* const im = imaginary.samples(r, second);
            const T* const re = banded ? real.samples(r, second) : row.samples + t;
            const T shift = banded ? level : 0;
            if (n < kLanes<T> || !(interleaved || row.stride == 1)) {
                for (Index i = 0; i < n; ++i) {
                    row.real[(t + i) * row.stride] = spoiled_by(re[i] + shift, im[i]);
                    row.imaginary[(t + i) * row.stride] = im[i];
                }
                return;
            }
            const V b = V::load_aligned(im), a = spoiled_by(V::load_unaligned(re) + V(shift), b);
            if (interleaved) {
                // Stores wait for memory one by one, so those of the next columns are announced.
                if (t + 4 * kLanes<T> < plan.length) {
                    prefetch(row.real + 2 * t + 5 * kLanes<T>);
                    prefetch(row.real + 2 * t + 6 * kLanes<T>);
                }
                store_interleaved(a, b, row.real + 2 * t);
            } else {
                a.store_unaligned(row.real + t);
                b.store_unaligned(row.imaginary + t);
            }
        };
        for_each_restored(fft, first, plan.length, store);
    });
}

template struct AnalyticKernel<kTarget, float>;
template struct AnalyticKernel<kTarget, double>;
template struct AnalyticRowKernel<kTarget, float>;
template struct AnalyticRowKernel<kTarget, double>;
template struct AnalyticColumnKernel<kTarget, float>;
template struct AnalyticColumnKernel<kTarget, double>;

}  // namespace ranvier
