// Measures of the difference in phase. A complex row is its real parts, then its imaginary parts.
#include "connectivity/phase.lanes.hpp"

#include <cstdint>

#include "connectivity/factoring.hpp"
#include "connectivity/wavelets.hpp"
#include "core/constants.hpp"
#include "spectral/analytic.hpp"

namespace ranvier {
namespace {

void load_complex(const Window& window, Index n, double* z) {
    copy_shifted(window.samples, n, 1, 0, z, padded(n));
    copy_shifted(window.quadrature, n, 1, 0, z + padded(n), padded(n));
}

void to_phasors(double* z, Index length) {
    for (Index t = 0; t < length; t += kWidth) {
        Doubles re = at(z + t), im = at(z + length + t);
        to_phasor(re, im);
        re.store_aligned(z + t);
        im.store_aligned(z + length + t);
    }
}

RANVIER_INLINE Doubles cross_at(const double* a, const double* b, Index length, Index t) {
    return cross(at(a + t), at(a + length + t), at(b + t), at(b + length + t));
}

// Of rows of phasors. Nearly every pair shows within a few samples that it is not.
bool is_without_lag(const double* a, const double* b, Index n) {
    const Index length = padded(n);
    double sizes = 0;
    for (Index t = 0; t < length && sizes <= kLeastMeanSine * n; t += kWidth)
        sizes += xsimd::reduce_add(xsimd::abs(cross_at(a, b, length, t)));
    return sizes <= kLeastMeanSine * n;
}

double locking_value(const double* a, const double* b, Index n) {
    const Index length = padded(n);
    Doubles re_re(0.0), im_im(0.0), sines(0.0);
    for (Index t = 0; t < length; t += kWidth) {
        re_re = xsimd::fma(at(a + t), at(b + t), re_re);
        im_im = xsimd::fma(at(a + length + t), at(b + length + t), im_im);
        sines += cross_at(a, b, length, t);
    }
    const double re = xsimd::reduce_add(re_re + im_im), im = xsimd::reduce_add(sines);
    return std::min(std::sqrt(re * re + im * im) / n, 1.0);
}

MeasurePointer weighted_lag_index(Index n) {
    const Index length = padded(n);
    return make_measure(
        {2 * length, 0, 1.0 * n, 0.4 * n},
        [=](const Window& window, double* z, Arena) {
            load_complex(window, n, z);
            rescale(z, 2 * length, false, 1, z);
        },
        [=](const double* a, const double* b, Arena) {
            Doubles sum(0.0), sizes(0.0);
            for (Index t = 0; t < length; t += kWidth) {
                const Doubles lead = cross_at(a, b, length, t);
                sum += lead;
                sizes += xsimd::abs(lead);
            }
            const double size = xsimd::reduce_add(sizes);
            return size > kLeastMeanSine ? std::abs(xsimd::reduce_add(sum)) / size : 0;
        });
}

MeasurePointer phase_coherence(const MeasureSpec& spec, Index n) {
    spec.check_length(n, 8);
    const Index length = padded(n);
    const Index bins =
        spec.whole("n_bins", Index(std::exp(0.626 + 0.4 * std::log(n - 1.0)) + 0.5), 2, n);
    const Index scratch_vectors =
        std::max(Arena::vectors(2 * length),
                 Arena::vectors<std::int32_t>(length) + Arena::vectors<std::int32_t>(2 * bins + 1));
    return make_measure(
        {kHeader + length, scratch_vectors, 5.0 * n, 1.2 * n + 10.0 * bins},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const z = scratch.take(2 * length);
            load_complex(window, n, z);
            set_header(prepared, {dot(z, z, 2 * length) > 0, 0, 0});
            for (Index t = 0; t < length; t += kWidth) {
                const Doubles re = at(z + t), im = at(z + length + t);
                const auto has_phase = (re != Doubles(0.0)) | (im != Doubles(0.0));
                const Doubles phase = xsimd::select(has_phase, xsimd::atan2(im, re), Doubles(0.0));
                (phase * (bins / kTwoPi)).store_aligned(body_of<double>(prepared) + t);
            }
        },
        [=](const double* a, const double* b, Arena scratch) {
            if (!both_vary(a, b)) return 0.0;
            // Bins are centred on their multiples of the width, so that rounding does not split a
            // difference of zero between two. Each turn of the circle has its own counts.
            auto* const places = scratch.take<std::int32_t>(length);
            auto* const counts = scratch.take<std::int32_t>(2 * bins + 1);
            const double *x = body_of<double>(a), *y = body_of<double>(b), offset = bins + 0.5;
            for (Index t = 0; t < length; ++t) places[t] = std::int32_t(x[t] - y[t] + offset);
            std::fill_n(counts, 2 * bins + 1, 0);
            for (Index t = 0; t < n; ++t) ++counts[places[t]];
            counts[0] += counts[2 * bins];
            double entropy = 0;
            for (Index bin = 0; bin < bins; ++bin) {
                const double share = double(counts[bin] + counts[bins + bin]) / n;
                if (share > 0) entropy -= share * std::log(share);
            }
            return std::max(0.0, 1 - entropy / std::log(double(bins)));
        });
}

Index wavelet_vectors(const Wavelets& wavelets, Index n) {
    return Arena::vectors(padded(n)) + wavelets.scratch_vectors();
}

// The complex row of coefficients at frequency k, of x less its mean.
void wavelet_row(const Wavelets& wavelets, const double* x, Index n, Index k, double* z,
                 Arena scratch) {
    const Index length = padded(n);
    double* const centered = scratch.take(length);
    rescale(x, n, true, 1, centered);
    wavelets.transform(centered, k, z, z + length, scratch);
    std::fill(z + n, z + length, 0.0);
    std::fill(z + length + n, z + 2 * length, 0.0);
}

MeasurePointer wavelet_bicoherence(const MeasureSpec& spec, Index n) {
    Wavelets wavelets(spec, n);
    const Index length = padded(n), count = wavelets.count();
    const Measure::Costs costs{2 * count * length, wavelet_vectors(wavelets, n),
                               wavelets.nanoseconds(), 0.5 * n * count};
    return make_measure(
        costs,
        [=, wavelets = std::move(wavelets)](const Window& window, double* z, Arena scratch) {
            for (Index k = 0; k < count; ++k, z += 2 * length) {
                wavelet_row(wavelets, window.samples, n, k, z, scratch);
                to_phasors(z, length);
            }
        },
        [=](const double* a, const double* b, Arena) {
            double sum = 0;
            for (Index k = 0; k < count; ++k)
                sum += locking_value(a + 2 * k * length, b + 2 * k * length, n);
            return sum / count;
        });
}

// The tangent of half of each phase, or NaN where there is none. One number then stands for a
// phasor, so the phases take no more memory than the signal. All rows are whole vectors.
template <class T>
void store_half_tangents(const T* real, const T* imaginary, Index n, T* tangents) {
    using V = Vec<T>;
    const V zero(T(0)), steepest(T(1e18));  // whose square is still a float
    for (Index t = 0; t < n; t += kLanes<T>) {
        V re = V::load_aligned(real + t), im = V::load_aligned(imaginary + t);
        if constexpr (std::is_same_v<T, float>) {  // whose squares might be out of range
            const V gain = ratio_or_zero(V(T(1)), xsimd::max(xsimd::abs(re), xsimd::abs(im)));
            re *= gain;
            im *= gain;
        }
        const V modulus = xsimd::sqrt(xsimd::fma(re, re, im * im));
        // Of the two formulas, the one in which nothing cancels.
        const V sum = modulus + xsimd::abs(re);
        const V tangent = xsimd::select(re < zero, sum, im) / xsimd::select(re < zero, im, sum);
        const V limited = xsimd::min(xsimd::max(tangent, -steepest), steepest);
        xsimd::select(modulus > zero, limited, V(std::numeric_limits<T>::quiet_NaN()))
            .store_aligned(tangents + t);
    }
}

}  // namespace

template <simd::Level Level, class T>
Factoring LockingFactoring<Level, T>::run(const MeasureSpec& spec, Index channels, Index n) {
    spec.expect_one_of({"plv"});
    const auto [first_bin, last_bin] = spec.phase_bins(n);
    AnalyticPlan<T> analytic(n, first_bin, last_bin, AnalyticUse::phase);
    Factoring factoring(PairTerm::phasor_product, Reading::mean_modulus, n);
    factoring.single = factoring.stores_floats = std::is_same_v<T, float>;
    factoring.grain = std::min(analytic.grain(), channels);
    factoring.scratch_vectors = analytic.scratch_vectors(1, factoring.grain);
    factoring.nanoseconds = analytic.row_nanoseconds() + 2.0 * n;
    factoring.write = [analytic = std::move(analytic), n](const GramTile& signals, Index,
                                                          const GramTile& phases, Arena scratch) {
        const Index pitch = signals.pitch_bytes / sizeof(T), count = signals.rows;
        const auto rows_from = [&](auto* first) { return Rows(first, n, 1).repeat(count, pitch); };
        analytic.compute(rows_from(signals.row<const T>(0)), 0, count, rows_from(signals.row<T>(0)),
                         rows_from(phases.row<T>(0)), scratch);
        for (Index i = 0; i < count; ++i)
            store_half_tangents(signals.row<T>(i), phases.row<T>(i), n, phases.row<T>(i));
    };
    return factoring;
}

template <simd::Level Level, class T>
Factoring WaveletFactoring<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"wavelet_bicoherence"});
    Wavelets wavelets(spec, n);
    Factoring factoring(PairTerm::phasor_product, Reading::mean_modulus, n);
    factoring.bands = wavelets.count();
    factoring.scratch_vectors = Arena::vectors(2 * padded(n)) + wavelet_vectors(wavelets, n);
    factoring.nanoseconds = wavelets.nanoseconds() / wavelets.count();
    factoring.write = [wavelets = std::move(wavelets), n](const GramTile& signal, Index frequency,
                                                          const GramTile& phases, Arena scratch) {
        double* const z = scratch.take(2 * padded(n));
        wavelet_row(wavelets, signal.row<double>(0), n, frequency, z, scratch);
        store_half_tangents(z, z + padded(n), n, phases.row<double>(0));
    };
    return factoring;
}

template <simd::Level Level, class T>
MeasurePointer PhaseMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"wpli", "phase_coherence", "wavelet_bicoherence", "plv", "pli"});
    if (spec.name() == "wpli") return weighted_lag_index(n);
    if (spec.name() == "phase_coherence") return phase_coherence(spec, n);
    if (spec.name() == "wavelet_bicoherence") return wavelet_bicoherence(spec, n);
    const Index length = padded(n);
    const bool locking = spec.name() == "plv";
    return make_measure(
        {2 * length, 0, 1.5 * n, 0.4 * n},
        [=](const Window& window, double* z, Arena) {
            load_complex(window, n, z);
            to_phasors(z, length);
        },
        [=](const double* a, const double* b, Arena) {
            if (locking) return locking_value(a, b, n);
            if (is_without_lag(a, b, n)) return 0.0;
            const auto add_sign = [&](Doubles sum, Index t) {
                return sum + sign_of_sine(cross_at(a, b, length, t));
            };
            return std::abs(sum_row(length, add_sign)) / n;
        });
}

template struct PhaseMeasures<kTarget, double>;
template struct LockingFactoring<kTarget, float>;
template struct LockingFactoring<kTarget, double>;
template struct WaveletFactoring<kTarget, double>;

}  // namespace ranvier
