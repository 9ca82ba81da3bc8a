// Welch's average of the spectra of overlapping segments, its sums over bands, and the spectrogram.
#pragma once

#include <utility>
#include <vector>

#include "spectral/segments.hpp"

namespace ranvier {

template <class T>
struct WelchPlan {
    using Band = std::pair<Index, Index>;  // bins [first, second)

    // With no `bands`, the result has every one-sided bin.
    WelchPlan(const std::vector<double>& taper, const SegmentSpec& spec, bool median,
              std::vector<Band> bands);
    // Of one-sided power.
    WelchPlan(const std::vector<double>& taper, Index step, Index nfft, double scale,
              Detrend detrend, bool median, std::vector<Band> bands)
        : WelchPlan(taper, {step, nfft, detrend, Product::power, scale, true}, median,
                    std::move(bands)) {}

    Index width() const { return bands.empty() ? segments.width() : Index(bands.size()); }
    Index scratch_vectors(Index length) const;
    double row_nanoseconds(Index length) const;

    // Writes width() values for each of the rows [begin, end), from `out` on, without allocating.
    void compute(const Rows<const T>& in, Index begin, Index end, T* out, Arena scratch) const;

    SegmentPlan<T> segments;
    bool median;
    std::vector<Band> bands;
};

// Replaces the first of `count` spectra, `pitch` apart, by their median in the groups of values
// [begin, end). A group is the widest vector, and the scratch is sort_capacity(count).
template <simd::Level, class T>
struct MedianSpectrumKernel {
    static void run(T* spectra, Index count, Index pitch, Index begin, Index end, void* scratch);
};

// `out` is (rows, plan.width()). `y` is `x`, unless the product is of two signals.
template <class T>
void welch(const WelchPlan<T>& plan, const Rows<const T>& x, const Rows<const T>& y, T* out);

// `out` is (rows, segments, plan.width()).
template <class T>
void spectrogram(const SegmentPlan<T>& plan, const Rows<const T>& x, T* out);

}  // namespace ranvier
