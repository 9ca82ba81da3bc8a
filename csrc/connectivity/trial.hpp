// A trial as the measures read it: contiguous doubles, and the analytic signal where it is needed.
#pragma once

#include <optional>

#include "connectivity/measure.hpp"
#include "spatial/epochs.hpp"
#include "spectral/analytic.hpp"

namespace ranvier {

class TrialLayout {
  public:
    TrialLayout(const MeasureSpec& spec, Index channels, Index length);

    Index doubles() const { return kMaxDoubleLanes + channels * (analytic ? 2 : 1) * pitch(); }
    Index scratch_vectors() const { return analytic ? analytic->scratch_vectors(1, channels) : 0; }
    double nanoseconds() const { return channels * length * (analytic ? 8.0 : 0.6); }

    // Throws RowNotFinite.
    template <class T>
    void load(const Epoch<T>& epoch, double* trial, Arena scratch) const;

    Window window(const double* trial, Index channel, Index start) const {
        const double* samples = trial + offset(channel) + start;
        return {samples, analytic ? samples + channels * pitch() : nullptr, trial[0]};
    }

    Index pitch() const { return round_up(length, kMaxDoubleLanes); }
    Index offset(Index row) const { return kMaxDoubleLanes + row * pitch(); }

    Index channels, length;
    bool needs_deviation;
    std::optional<AnalyticPlan<double>> analytic;
};

// Returns the first channel with a sample that a stream would refuse, or -1.
template <simd::Level, class T>
struct TrialKernel {
    static Index run(const TrialLayout& layout, const Epoch<T>& epoch, double* trial);
};

}  // namespace ranvier
