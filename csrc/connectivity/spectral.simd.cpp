// Measures on Welch's segments: Hann tapers that overlap by half, each less its mean.
#include "connectivity/factoring.hpp"
#include "connectivity/measure.lanes.hpp"
#include "core/constants.hpp"
#include "core/require.hpp"
#include "linalg/dense.hpp"

namespace ranvier {
namespace {

// The segments of a window of n samples, and their frequencies in the band.
struct Segmentation {
    Segmentation(const MeasureSpec& spec, Index n) {
        spec.expect_one_of({"spectral_correlation", "coherence", "imaginary_coherence"});
        spec.check_length(n, 16);
        size = spec.whole("nperseg", std::clamp<Index>(n / 4, 8, 256), 4, std::min<Index>(n, 2048));
        step = size - size / 2;
        segments = (n - size) / step + 1;
        // The ends of the spectrum have no phase.
        first_bin = std::max<Index>(1, Index(std::ceil(spec.real("low", 0, 0, 0.5) * size - 1e-9)));
        const Index last =
            std::min((size - 1) / 2, Index(spec.real("high", 0.5, 0, 0.5) * size + 1e-9));
        bins = last - first_bin + 1;
        const bool correlation = spec.name() == "spectral_correlation";
        require(bins >= (correlation ? 3 : 1), "segments of ", size,
                " samples have too few frequencies in the band for ", spec.name(),
                "; widen the band, or raise nperseg");
        require(correlation || segments >= 2,
                "the coherence of one segment is always 1; lower nperseg");
    }

    // Only `count` of the bins, from the `skipped`th on.
    Segmentation narrowed(Index skipped, Index count) const {
        Segmentation part = *this;
        part.first_bin += skipped;
        part.bins = count;
        return part;
    }

    Index size, step, segments, first_bin, bins;
};

// The Fourier coefficients of the segments, as matrix products. The taper is symmetric, so the real
// parts need only the sums of mirrored samples, and the imaginary parts only their differences.
struct SegmentSpectra : Segmentation {
    static constexpr Index kBlock = 16;  // segments at a time

    explicit SegmentSpectra(const Segmentation& segmentation)
        : Segmentation(segmentation),
          half(padded(bins)),
          folded(size / 2),
          real_table(folded * half),
          imaginary_table(folded * half) {
        std::vector<double> cosines(size), sines(size);
        for (Index t = 0; t < size; ++t) {
            cosines[t] = std::cos(kTwoPi / size * t);
            sines[t] = std::sin(kTwoPi / size * t);
        }
        // The taper is zero at sample 0, and a sample in the middle is its own mirror image.
        for (Index t = 1; t <= folded; ++t) {
            const double taper = (0.5 - 0.5 * cosines[t]) * (2 * t == size ? 0.5 : 1);
            for (Index k = 0, angle = t * first_bin % size; k < bins; ++k) {
                real_table[(t - 1) * half + k] = taper * cosines[angle];
                imaginary_table[(t - 1) * half + k] = -taper * sines[angle];
                angle += angle + t < size ? t : t - size;
            }
        }
    }

    // Of all segments, each its real parts and then its imaginary parts.
    Index doubles() const { return segments * 2 * half; }
    Index scratch_vectors() const {
        return 2 * Matrix::vectors(std::min(kBlock, segments), half + padded(folded));
    }
    double nanoseconds() const { return 0.05 * doubles() * folded + 0.5 * segments * size; }

    // Calls visit(first segment, real parts, imaginary parts) for each block of segments.
    template <class Visit>
    void for_each_block(const double* x, Arena scratch, Visit&& visit) const {
        const auto multiply = [&](const Matrix& left, const AlignedVector<double>& table,
                                  const Matrix& out) {
            MultiplyKernel<kTarget, double>::run(
                Factor::of(left), {const_cast<double*>(table.data()), folded, half}, out);
        };
        for (Index first = 0; first < segments; first += kBlock) {
            Arena spare = scratch;
            const Index count = std::min(kBlock, segments - first);
            const Matrix sums = Matrix::take(spare, count, folded);
            const Matrix differences = Matrix::take(spare, count, folded);
            for (Index s = 0; s < count; ++s, x += step) fold(x, sums[s], differences[s]);
            const Matrix real = Matrix::take(spare, count, half);
            const Matrix imaginary = Matrix::take(spare, count, half);
            multiply(sums, real_table, real);
            multiply(differences, imaginary_table, imaginary);
            visit(first, real, imaginary);
        }
    }

    // Sums each bin's power into `power`, which is `half` long. Fills `spectra` unless it is null.
    void compute(const double* x, double* spectra, double* power, Arena scratch) const {
        std::fill_n(power, half, 0.0);
        for_each_block(x, scratch, [&](Index first, const Matrix& real, const Matrix& imaginary) {
            for (Index s = 0; s < real.rows; ++s) {
                for (Index k = 0; k < half; k += kWidth) {
                    const Doubles re = at(real[s] + k), im = at(imaginary[s] + k);
                    (at(power + k) + xsimd::fma(re, re, im * im)).store_aligned(power + k);
                    if (!spectra) continue;
                    re.store_aligned(spectra + 2 * (first + s) * half + k);
                    im.store_aligned(spectra + (2 * (first + s) + 1) * half + k);
                }
            }
        });
    }

    Index half, folded;
    AlignedVector<double> real_table, imaginary_table;

  private:
    void fold(const double* x, double* sums, double* differences) const {
        const double mean = row_mean(x, size, 1);
        const double* const end = x + size;
        for (Index t = 0, n = folded; t < n; ++t) {
            sums[t] = (x[t + 1] - mean) + (end[-1 - t] - mean);
            differences[t] = x[t + 1] - end[-1 - t];
        }
    }
};

// With fewer segments, coherence is quicker with the bins across the lanes, pair by pair.
constexpr Index kLeastSegmentsForProducts = 24;

Factoring power_spectrum_factoring(const Segmentation& segmentation) {
    SegmentSpectra plan(segmentation);
    Factoring factoring(PairTerm::centered_product, Reading::correlation, plan.bins);
    factoring.scratch_vectors = Arena::vectors(plan.half) + plan.scratch_vectors();
    factoring.nanoseconds = plan.nanoseconds();
    factoring.write = [plan = std::move(plan)](const GramTile& channel, Index,
                                               const GramTile& spectrum, Arena scratch) {
        double* const power = scratch.take(plan.half);
        plan.compute(channel.row<double>(0), nullptr, power, scratch);
        std::copy_n(power, plan.bins, spectrum.row<double>(0));
    };
    return factoring;
}

// Each bin is a band, whose factors are its coefficients in all segments.
Factoring coherence_factoring(const Segmentation& all, Reading reading) {
    Factoring factoring(PairTerm::complex_product, reading, all.segments);
    factoring.bands = all.bins;
    // So many coefficients take half the memory of the signal.
    factoring.bands_per_pass = std::min(padded(ceil_div(all.size, 8)), all.bins);
    std::vector<SegmentSpectra> passes;
    for (Index bin = 0; bin < all.bins; bin += factoring.bands_per_pass)
        passes.emplace_back(all.narrowed(bin, std::min(factoring.bands_per_pass, all.bins - bin)));
    factoring.scratch_vectors = passes[0].scratch_vectors();
    factoring.nanoseconds = passes[0].nanoseconds();
    factoring.write = [passes = std::move(passes)](const GramTile& channel, Index pass,
                                                   const GramTile& factors, Arena scratch) {
        const SegmentSpectra& plan = passes[pass];
        const auto store = [&](Index first, const Matrix& real, const Matrix& imaginary) {
            for (Index k = 0; k < plan.bins; ++k) {
                double* const band = factors.row<double>(0) + 2 * k * plan.segments + first;
                for (Index s = 0; s < real.rows; ++s) {
                    band[s] = real[s][k];
                    band[plan.segments + s] = imaginary[s][k];
                }
            }
        };
        plan.for_each_block(channel.row<double>(0), scratch, store);
    };
    return factoring;
}

}  // namespace

template <simd::Level Level, class T>
std::optional<Factoring> SpectralFactoring<Level, T>::run(const MeasureSpec& spec, Index n) {
    const Segmentation segmentation(spec, n);
    if (spec.name() == "spectral_correlation") return power_spectrum_factoring(segmentation);
    if (segmentation.segments < kLeastSegmentsForProducts) return std::nullopt;
    return coherence_factoring(segmentation, spec.name() == "coherence"
                                                 ? Reading::coherence
                                                 : Reading::imaginary_coherency);
}

template <simd::Level Level, class T>
MeasurePointer SpectralMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    SegmentSpectra plan(Segmentation{spec, n});
    const Index half = plan.half, bins = plan.bins, total = plan.doubles();
    const Index plan_vectors = plan.scratch_vectors();
    const double prepare_cost = plan.nanoseconds();
    if (spec.name() == "spectral_correlation") {
        return make_measure(
            {half, plan_vectors, prepare_cost, 0.15 * half},
            [=, plan = std::move(plan)](const Window& window, double* prepared, Arena scratch) {
                plan.compute(window.samples, nullptr, prepared, scratch);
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
template struct SpectralFactoring<kTarget, double>;

}  // namespace ranvier
