#include "spectral/segments.hpp"

#include <numeric>

#include "spectral/long_fft.lanes.hpp"

namespace ranvier {
namespace {

// Sums term(0..n) in blocks, which keeps float sums of long segments accurate.
template <class V, class Term>
RANVIER_INLINE V blocked_sum(Index n, Term&& term) {
    V total(0);
    Index t = 0;
    for (; t + 16 <= n; t += 16) {
        V block = term(t);
        for (Index i = 1; i < 16; ++i) block += term(t + i);
        total += block;
    }
    for (; t < n; ++t) total += term(t);
    return total;
}

// The packed_fft of the segments that start `begin` samples into a vector of rows.
template <class T>
Scrambled<T> transform_segments(const SegmentPlan<T>& plan, const RowGroup<const T>& rows,
                                Index first, Index begin, void* tile) {
    using V = Vec<T>;
    const Index n = plan.size;
    V* const x = static_cast<V*>(tile);
    load_lanes(rows.rows + first, rows.stride, begin, n, x);
    // The first sample is taken off before the rest of the mean, so an offset costs no digits.
    V origin(0), mean(0);
    if (plan.detrend != Detrend::none) {
        origin = x[0];
        mean = blocked_sum<V>(n, [&](Index t) { return x[t] - origin; }) / V(T(n));
    }
    if (plan.detrend == Detrend::linear && n > 1) {
        const auto time = [n](Index t) { return V(T(t - (n - 1) / 2.0)); };
        const auto moment = [&](Index t) { return (x[t] - origin - mean) * time(t); };
        const V slope = blocked_sum<V>(n, moment) / V(T(n * (double(n) * n - 1) / 12));
        for (Index t = 0; t < n; ++t) x[t] = xsimd::fnma(slope, time(t), x[t] - origin);
        origin = V(0);
    }
    const T* const taper = plan.taper.data();
    return packed_fft(*plan.in_lanes, n, tile,
                      [=](Index t) { return (x[t] - origin - mean) * V(taper[t]); });
}

// Calls emit(place, value) with each part of the product of x(k) and y(k), for k in [0, n).
template <class T, class X, class Y, class Emit>
RANVIER_INLINE void multiply_spectra(const SegmentPlan<T>& plan, Index n, X&& x, Y&& y,
                                     Emit&& emit) {
    const Vec<T> gain(plan.gain);
    const Index parts = plan.parts();
    if (plan.product == Product::power) {
        for (Index k = 0; k < n; ++k) emit(k, norm(x(k)) * gain);
    } else if (plan.product == Product::amplitude) {
        for (Index k = 0; k < n; ++k) {
            emit(2 * k, x(k).re * gain);
            emit(2 * k + 1, x(k).im * gain);
        }
    } else {
        for (Index k = 0; k < n; ++k) {
            const ComplexLanes<T> a{x(k).re, x(k).im}, b{y(k).re, y(k).im};
            emit(parts * k, xsimd::fma(a.re, b.re, a.im * b.im) * gain);
            // Not fused, so that it is zero where the signals are equal.
            emit(parts * k + 1, (a.re * b.im - a.im * b.re) * gain);
            if (parts == 2) continue;
            emit(4 * k + 2, norm(a) * gain);
            emit(4 * k + 3, norm(b) * gain);
        }
    }
}

template <class V, std::size_t... Lane>
RANVIER_INLINE V reversed_lanes(const V& v, std::index_sequence<Lane...>) {
    using Place = xsimd::as_unsigned_integer_t<typename V::value_type>;
    return xsimd::swizzle(v, xsimd::batch_constant<Place, Arch, Place(V::size - 1 - Lane)...>{});
}

// Writes or adds the lanes [begin, end) of a product's parts. Lane i is the bin `bin + i`, or if
// Mirrored the conjugate of the bin `bin - i`.
template <bool Mirrored, class T>
RANVIER_INLINE void put_bins(const Vec<T>* values, Index parts, Index begin, Index end, Index bin,
                             T* out, bool add) {
    using V = Vec<T>;
    constexpr Index kCount = kLanes<T>;
    const T* const lanes = reinterpret_cast<const T*>(values);
    if (parts == 1 && end - begin == kCount) {
        T* const to = Mirrored ? out + bin - (kCount - 1) : out + bin;
        const V value =
            Mirrored ? reversed_lanes(*values, std::make_index_sequence<V::size>{}) : *values;
        return (add ? V::load_unaligned(to) + value : value).store_unaligned(to);
    }
    for (Index part = 0; part < parts; ++part) {
        const T sign = Mirrored && part == 1 ? -1 : 1;
        for (Index i = begin; i < end; ++i) {
            T& to = out[(Mirrored ? bin - i : bin + i) * parts + part];
            const T value = sign * lanes[part * kCount + i];
            to = add ? to + value : value;
        }
    }
}

}  // namespace

template <simd::Level Level, class T>
void SegmentKernel<Level, T>::run(const SegmentPlan<T>& plan, const RunBatch<T>& batch,
                                  void* scratch) {
    using V = Vec<T>;
    using Z = ComplexLanes<T>;
    const RealFftPlan<T>& fft = *plan.in_lanes;
    const Index bins = plan.bins();
    V* const sums = static_cast<V*>(scratch);
    V* const tile = sums + plan.width();
    Z* const x = reinterpret_cast<Z*>(tile + fft.scratch_vectors());
    Z* const y = x + bins;
    const V gain(plan.gain);
    for (Index first = 0; first < batch.x.count; first += kLanes<T>) {
        std::fill_n(sums, plan.width(), V(T(0)));
        for (Index segment = 0; segment < batch.repeats; ++segment) {
            const Index begin = segment * plan.step;
            if (plan.product == Product::power) {
                for_each_bin(fft, transform_segments(plan, batch.x, first, begin, tile),
                             [=](Index k, const Z& z) { sums[k] += norm(z) * gain; });
                continue;
            }
            for (Index signal = 0; signal < (plan.paired() ? 2 : 1); ++signal) {
                const auto& rows = signal ? batch.y : batch.x;
                for_each_bin(fft, transform_segments(plan, rows, first, begin, tile),
                             [to = signal ? y : x](Index k, const Z& z) { to[k] = z; });
            }
            multiply_spectra(
                plan, bins, [x](Index k) -> auto& { return x[k]; },
                [y](Index k) -> auto& { return y[k]; },
                [sums](Index place, V value) { sums[place] += value; });
        }
        store_lanes(sums, batch.out, first);
    }
}

template <simd::Level Level, class T>
LongSignal<T> TrendKernel<Level, T>::run(const T* x, Index n, Detrend detrend) {
    using V = Vec<T>;
    if (detrend == Detrend::none) return {x, n};
    // Short blocks are summed in the lanes, and their sums as doubles.
    constexpr Index kBlock = 32 * kLanes<T>;
    alignas(kMaxVectorBytes) T first_times[V::size];
    std::iota(first_times, first_times + V::size, T(0));
    const bool linear = detrend == Detrend::linear && n > 1;
    const double middle = (n - 1) / 2.0;
    const T origin = x[0];
    double total = 0, moment = 0;
    Index start = 0;
    for (; start + kBlock <= n; start += kBlock) {
        V sums(T(0)), moments(T(0)), times = V::load_aligned(first_times);
        for (Index t = start; t < start + kBlock; t += kLanes<T>) {
            const V value = V::load_unaligned(x + t) - V(origin);
            sums += value;
            if (!linear) continue;
            moments = xsimd::fma(value, times, moments);
            times += V(T(V::size));
        }
        const double sum = xsimd::reduce_add(sums);
        total += sum;
        if (linear) moment += xsimd::reduce_add(moments) + sum * (start - middle);
    }
    for (Index t = start; t < n; ++t) {
        total += x[t] - origin;
        moment += (x[t] - origin) * (t - middle);
    }
    const double slope = linear ? moment / (n * (double(n) * n - 1) / 12) : 0;
    return {x, n, origin, T(total / n - slope * middle), T(slope)};
}

template <simd::Level Level, class T>
void RowProductKernel<Level, T>::run(const SegmentPlan<T>& plan, const T* x_matrix,
                                     const T* y_matrix, Index begin, Index end, T* out, bool add,
                                     void* tiles) {
    const LongFftPlan<T>& fft = *plan.across_lanes;
    const Index height = fft.height, width = fft.width, parts = plan.parts();
    Vec<T>* const values = &nth_tile(fft, tiles, 2)->re;
    for_each_row_vector(fft, begin, end, [&](Index first) {
        const Scrambled<T> x = transform_rows(fft, x_matrix, first, nth_tile(fft, tiles, 0));
        const Scrambled<T> y =
            plan.paired() ? transform_rows(fft, y_matrix, first, nth_tile(fft, tiles, 1)) : x;
        multiply_spectra(
            plan, width, [x](Index k) -> auto& { return x[k]; },
            [y](Index k) -> auto& { return y[k]; },
            [values](Index place, Vec<T> value) { values[place] = value; });

        const Index rows = std::min(kLanes<T>, fft.rows() - first);
        for (Index k = 0; 2 * k < width; ++k) {
            put_bins<false>(values + k * parts, parts, 0, rows, first + k * height, out, add);
        }
        if (first == 0 && width % 2 == 0) {
            put_bins<false>(values + width / 2 * parts, parts, 0, 1, fft.length / 2, out, add);
        }
        // The upper frequencies stand for the rows that were left out. The first row, and the
        // middle one, hold their own mirror images.
        const Index mirrored = std::min(kLanes<T>, (height + 1) / 2 - first);
        for (Index k = (width + 1) / 2; k < width; ++k) {
            put_bins<true>(values + k * parts, parts, first == 0, mirrored,
                           fft.length - first - k * height, out, add);
        }
    });
}

template <simd::Level Level, class T>
void BinProductKernel<Level, T>::run(const SegmentPlan<T>& plan, Complex<T*> x, Complex<T*> y,
                                     T* out, bool add) {
    using V = Vec<T>;
    for (Index bin = 0, bins = plan.bins(); bin < bins; bin += kLanes<T>) {
        const auto at_bin = [bin](Complex<T*> spectrum) {
            return [=](Index) {
                return ComplexLanes<T>{V::load_aligned(spectrum.re + bin),
                                       V::load_aligned(spectrum.im + bin)};
            };
        };
        V values[4];
        multiply_spectra(plan, 1, at_bin(x), at_bin(y),
                         [&](Index place, V value) { values[place] = value; });
        put_bins<false>(values, plan.parts(), 0, std::min(kLanes<T>, bins - bin), bin, out, add);
    }
}

template struct SegmentKernel<kTarget, float>;
template struct SegmentKernel<kTarget, double>;
template struct TrendKernel<kTarget, float>;
template struct TrendKernel<kTarget, double>;
template struct RowProductKernel<kTarget, float>;
template struct RowProductKernel<kTarget, double>;
template struct BinProductKernel<kTarget, float>;
template struct BinProductKernel<kTarget, double>;

}  // namespace ranvier
