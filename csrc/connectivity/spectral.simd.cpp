// Measures on the spectra of Welch's segments.
#include "connectivity/factoring.hpp"
#include "connectivity/segment_spectra.lanes.hpp"

namespace ranvier {
namespace {

// With fewer segments, coherence is quicker with the bins across the lanes, pair by pair.
constexpr Index kLeastSegmentsForProducts = std::max<Index>(12, 3 * kWidth);
// With more, all of imaginary coherency's coefficients at once would take too much memory.
constexpr Index kMostSegmentsToJoin = 23;
// Few enough to need no more memory than a huge page.
constexpr Index kMostCoefficientsAtOnce = 1 << 17;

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

// Imaginary coherency is linear in the products of normalised coefficients, so all bins are one
// band.
Factoring joined_coherency_factoring(const Segmentation& segmentation) {
    SegmentSpectra plan(segmentation);
    const Index length = plan.segments * plan.bins;
    Factoring factoring(PairTerm::complex_product, Reading::imaginary_part, length);
    factoring.scratch_vectors =
        Arena::vectors(plan.doubles()) + Arena::vectors(plan.half) + plan.scratch_vectors();
    factoring.nanoseconds = plan.nanoseconds();
    factoring.write = [plan = std::move(plan), length](const GramTile& channel, Index,
                                                       const GramTile& factors, Arena scratch) {
        double* const spectra = scratch.take(plan.doubles());
        plan.compute_normalized(channel.row<double>(0), spectra, scratch);
        const double gain = 1 / std::sqrt(double(plan.bins));
        for (Index row = 0; row < 2 * plan.segments; ++row) {
            const double* const from = spectra + row * plan.half;
            double* const to = factors.row<double>(0) + row % 2 * length + row / 2 * plan.bins;
            for (Index k = 0, n = plan.bins; k < n; ++k) to[k] = gain * from[k];
        }
    };
    return factoring;
}

// Each bin is a band, whose factors are its coefficients in all segments.
Factoring coherence_factoring(const Segmentation& all, Index channels, Reading reading) {
    Factoring factoring(PairTerm::complex_product, reading, all.segments);
    factoring.bands = all.bins;
    // A quarter of the coefficients take half the memory of the signal.
    const bool is_small = channels * all.segments * all.bins <= kMostCoefficientsAtOnce;
    factoring.bands_per_pass =
        is_small ? all.bins : std::min(padded(ceil_div(all.size, 8)), all.bins);
    std::vector<SegmentSpectra> passes;
    for (Index bin = 0; bin < all.bins; bin += factoring.bands_per_pass)
        passes.emplace_back(all.narrowed(bin, std::min(factoring.bands_per_pass, all.bins - bin)));
    // The last pass has fewer bins, and may take another method than the first.
    factoring.scratch_vectors =
        std::max(passes.front().scratch_vectors(), passes.back().scratch_vectors());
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
std::optional<Factoring> SpectralFactoring<Level, T>::run(const MeasureSpec& spec, Index channels,
                                                          Index n) {
    const Segmentation segmentation(spec, n);
    if (spec.name() == "spectral_correlation") return power_spectrum_factoring(segmentation);
    const bool imaginary = spec.name() == "imaginary_coherence";
    if (imaginary && segmentation.segments <= kMostSegmentsToJoin)
        return joined_coherency_factoring(segmentation);
    if (segmentation.segments < kLeastSegmentsForProducts) return std::nullopt;
    return coherence_factoring(segmentation, channels,
                               imaginary ? Reading::imaginary_coherency : Reading::coherence);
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
            plan.compute_normalized(window.samples, prepared, scratch);
        },
        [=](const double* a, const double* b, Arena) {
            // A cache line of bins at a time, since the segments lie far apart.
            constexpr int kVectors = kMaxDoubleLanes / kWidth;
            Doubles sum(0.0);
            for (Index first = 0; first < bins; first += kMaxDoubleLanes) {
                Doubles re[kVectors], im[kVectors];
                unrolled<kVectors>([&](auto v) { re[v] = im[v] = 0.0; });
                for (Index i = first; i < total; i += 2 * half) {
                    unrolled<kVectors>([&](auto v) {
                        const double *x = a + i + v * kWidth, *y = b + i + v * kWidth;
                        re[v] += xsimd::fma(at(x), at(y), at(x + half) * at(y + half));
                        im[v] += at(x + half) * at(y) - at(x) * at(y + half);
                    });
                }
                unrolled<kVectors>([&](auto v) {
                    sum += imaginary ? im[v] : xsimd::fma(re[v], re[v], im[v] * im[v]);
                });
            }
            return std::min(std::abs(xsimd::reduce_add(sum)) / bins, 1.0);
        });
}

template struct SpectralMeasures<kTarget, double>;
template struct SpectralFactoring<kTarget, double>;

}  // namespace ranvier
