// Measures on Welch's segments: Hann tapers that overlap by half, each less its mean.
#include "connectivity/measure.lanes.hpp"
#include "core/constants.hpp"
#include "core/require.hpp"
#include "linalg/dense.hpp"

namespace ranvier {
namespace {

// The band's Fourier coefficients of every segment, as one matrix product. A row holds the real
// parts and then the imaginary parts, each `half` long.
struct SegmentSpectra {
    SegmentSpectra(const MeasureSpec& spec, Index n) {
        spec.check_length(n, 16);
        size = spec.whole("nperseg", std::clamp<Index>(n / 4, 8, 256), 4, std::min<Index>(n, 2048));
        step = size - size / 2;
        segments = (n - size) / step + 1;
        // The ends of the spectrum have no phase.
        const Index first =
            std::max<Index>(1, Index(std::ceil(spec.real("low", 0, 0, 0.5) * size - 1e-9)));
        const Index last =
            std::min((size - 1) / 2, Index(spec.real("high", 0.5, 0, 0.5) * size + 1e-9));
        bins = last - first + 1;
        const bool correlation = spec.name() == "spectral_correlation";
        require(bins >= (correlation ? 3 : 1), "segments of ", size,
                " samples have too few frequencies in the band for ", spec.name(),
                "; widen the band, or raise nperseg");
        require(correlation || segments >= 2,
                "the coherence of one segment is always 1; lower nperseg");
        half = padded(bins);
        table.resize(size * 2 * half);
        for (Index t = 0; t < size; ++t) {
            const double turn = kTwoPi / size, taper = 0.5 - 0.5 * std::cos(turn * t);
            for (Index k = 0; k < bins; ++k) {
                table[t * 2 * half + k] = taper * std::cos(turn * (t * (first + k) % size));
                table[t * 2 * half + half + k] = -taper * std::sin(turn * (t * (first + k) % size));
            }
        }
    }

    Index doubles() const { return segments * 2 * half; }
    Index scratch_vectors() const { return Arena::vectors(segments * padded(size)); }

    // Also sums each bin's power into `power`, which is `half` long.
    void compute(const double* x, double* spectra, double* power, Arena scratch) const {
        double* const centered = scratch.take(segments * padded(size));
        for (Index s = 0; s < segments; ++s, x += step) {
            copy_shifted(x, size, 1, row_mean(x, size, 1), centered + s * padded(size),
                         padded(size));
        }
        MultiplyKernel<kTarget, double>::run({centered, padded(size), 1},
                                             {const_cast<double*>(table.data()), size, 2 * half},
                                             {spectra, segments, 2 * half});
        for (Index k = 0; k < half; k += kWidth) {
            Doubles sum(0.0);
            for (Index row = 0; row < 2 * segments; ++row)
                sum = xsimd::fma(at(spectra + row * half + k), at(spectra + row * half + k), sum);
            sum.store_aligned(power + k);
        }
    }

    Index size, step, segments, bins, half;
    AlignedVector<double> table;
};

}  // namespace

template <simd::Level Level, class T>
MeasurePointer SpectralMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"spectral_correlation", "coherence", "imaginary_coherence"});
    SegmentSpectra plan(spec, n);
    const Index half = plan.half, bins = plan.bins, total = plan.doubles();
    const Index plan_vectors = plan.scratch_vectors();
    const double prepare_cost = 0.05 * total * plan.size;
    if (spec.name() == "spectral_correlation") {
        return make_measure(
            {half, Arena::vectors(total) + plan_vectors, prepare_cost, 0.15 * half},
            [=, plan = std::move(plan)](const Window& window, double* prepared, Arena scratch) {
                double* const spectra = scratch.take(total);
                plan.compute(window.samples, spectra, prepared, scratch);
                rescale(prepared, bins, true, 1, prepared);
            },
            [=](const double* a, const double* b, Arena) {
                return std::clamp(dot(a, b, half), -1.0, 1.0);
            });
    }
    const bool imaginary = spec.name() == "imaginary_coherence";
    return make_measure(
        {total, Arena::vectors(half) + plan_vectors, prepare_cost, 0.25 * total},
        [=, plan = std::move(plan)](const Window& window, double* prepared, Arena scratch) {
            double* const power = scratch.take(half);
            plan.compute(window.samples, prepared, power, scratch);
            for (Index k = 0; k < half; k += kWidth) {
                const Doubles gain = ratio_or_zero(Doubles(1.0), xsimd::sqrt(at(power + k)));
                for (Index i = k; i < total; i += half)
                    (at(prepared + i) * gain).store_aligned(prepared + i);
            }
        },
        [=](const double* a, const double* b, Arena) {
            const double sum = sum_row(half, [&](Doubles so_far, Index k) {
                Doubles re(0.0), im(0.0);
                for (Index i = k; i < total; i += 2 * half) {
                    re += xsimd::fma(at(a + i), at(b + i), at(a + half + i) * at(b + half + i));
                    im += at(a + half + i) * at(b + i) - at(a + i) * at(b + half + i);
                }
                return so_far + (imaginary ? im : xsimd::fma(re, re, im * im));
            });
            return std::min(std::abs(sum) / bins, 1.0);
        });
}

template struct SpectralMeasures<kTarget, double>;

}  // namespace ranvier
