// Measures of the difference in phase. A complex row is its real parts, then its imaginary parts.
#include "connectivity/phase.lanes.hpp"

#include <cstdint>

#include "core/constants.hpp"
#include "core/require.hpp"
#include "filters/fir.hpp"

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
            return size > kLeastSine ? std::abs(xsimd::reduce_add(sum)) / size : 0;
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

// The real and imaginary parts of a Morlet wavelet whose deviation is one period, out to four.
void add_wavelet(std::vector<FirPlan>& filters, double frequency) {
    const Index reach = Index(std::ceil(4 / frequency - 1e-9));
    std::vector<double> re, im;
    for (Index t = -reach; t <= reach; ++t) {
        const double periods = frequency * t, envelope = std::exp(-periods * periods / 2);
        re.push_back(envelope * std::cos(kTwoPi * periods));
        im.push_back(envelope * std::sin(kTwoPi * periods));
    }
    filters.emplace_back(std::move(re), 1);
    filters.emplace_back(std::move(im), 1);
}

MeasurePointer wavelet_bicoherence(const MeasureSpec& spec, Index n) {
    spec.check_length(n, 32);
    const Index length = padded(n), count = spec.whole("n_frequencies", 8, 1, 64);
    const double high = spec.real("high", 0.4, 0, 0.5),
                 low = spec.real("low", std::min(8.0 / n, high), 0, high);
    require(low * n >= 1, "a window of ", n,
            " samples is shorter than one period at the band's low edge");
    std::vector<FirPlan> filters;
    double taps = 0;
    for (Index k = 0; k < count; ++k) {
        add_wavelet(filters, low + (high - low) * (count > 1 ? k / (count - 1.0) : 0.5));
        taps += 2.0 * filters.back().history();
    }
    Index fir_vectors = 0;
    for (const FirPlan& filter : filters)
        fir_vectors = std::max(fir_vectors, filter.scratch_vectors());
    return make_measure(
        {2 * count * length, Arena::vectors(length) + fir_vectors, n * (0.05 * taps + 2.0 * count),
         0.5 * n * count},
        [=, filters = std::move(filters)](const Window& window, double* z, Arena scratch) {
            double* const centered = scratch.take(length);
            rescale(window.samples, n, true, 1, centered);
            for (Index k = 0; k < 2 * count; ++k) {
                FirKernel<kTarget, double>::run(filters[k], centered, n, 1, nullptr,
                                                filters[k].history() / 2, z + k * length, n, 1,
                                                scratch.borrow<double>(fir_vectors));
                std::fill(z + k * length + n, z + (k + 1) * length, 0.0);
                if (k % 2) to_phasors(z + (k - 1) * length, length);
            }
        },
        [=](const double* a, const double* b, Arena) {
            double sum = 0;
            for (Index k = 0; k < count; ++k)
                sum += locking_value(a + 2 * k * length, b + 2 * k * length, n);
            return sum / count;
        });
}

}  // namespace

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
            const auto add_sign = [&](Doubles sum, Index t) {
                return sum + sign_of_sine(cross_at(a, b, length, t));
            };
            return std::abs(sum_row(length, add_sign)) / n;
        });
}

template struct PhaseMeasures<kTarget, double>;

}  // namespace ranvier
