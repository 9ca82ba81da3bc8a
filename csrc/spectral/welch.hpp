// Welch's average of overlapping, tapered periodograms, and its sums over bands.
#pragma once

#include <utility>
#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"
#include "spectral/fft.hpp"

namespace ranvier {

enum class Detrend { none, constant, linear };

template <class T>
struct WelchPlan {
    using Band = std::pair<Index, Index>;  // bins [first, second)

    // With no `bands`, the result has every one-sided bin. `scale` is PeriodogramPlan's.
    WelchPlan(const std::vector<double>& taper, Index step, Index nfft, double scale,
              Detrend detrend, bool median, std::vector<Band> bands);

    Index size() const { return periodogram.taper.size(); }
    Index bins() const { return periodogram.bins(); }
    Index width() const { return bands.empty() ? bins() : Index(bands.size()); }
    Index segments(Index length) const { return (length - size()) / step + 1; }
    Index scratch_vectors(Index length) const;
    double row_nanoseconds(Index length) const;

    // Writes width() values for each of the rows [begin, end), from `out` on, without allocating.
    void compute(const Rows<const T>& in, Index begin, Index end, T* out, Arena scratch) const;

    PeriodogramPlan<T> periodogram;
    Index step;
    Detrend detrend;
    bool median;
    std::vector<Band> bands;

  private:
    Index kernel_vectors() const { return size() + bins() + periodogram.scratch_vectors(); }
    // What is kept of a row: the sum of its segments, or for a median all of them.
    Index kept_values(Index length) const { return bins() * (median ? segments(length) : 1); }
    void finish_row(double* spectra, Index segments, T* out) const;

    // A whole number of vectors on every instruction set.
    static constexpr Index kBatch = kMaxVectorBytes / sizeof(T);
};

// The periodogram of each segment.
template <simd::Level, class T>
struct SegmentKernel {
    static void run(const WelchPlan<T>& plan, const RowGroup<const T>& segments,
                    const RowGroup<T>& out, void* scratch);
};

template <class T>
void welch(const WelchPlan<T>& plan, const Rows<const T>& in, T* out);

}  // namespace ranvier
