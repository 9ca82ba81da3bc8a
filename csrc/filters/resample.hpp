// Resampling by a ratio up / down: put up - 1 zeros after each sample, filter, and keep every
// down-th result. Only the kept results are computed, and only from the taps that meet no zero.
#pragma once

#include <memory>
#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// A position counts samples at the raised rate. The result there is a window of the input, ending
// at sample position / up, times the taps of the phase position % up.
class ResamplePlan {
  public:
    ResamplePlan(const std::vector<double>& taps, Index up, Index down);

    Index up() const { return up_; }
    Index down() const { return down_; }
    Index window() const { return window_; }
    // A phase's taps in the order of the window, and then zeros to the pitch.
    const double* phase_taps(Index phase) const { return &table_[phase * pitch()]; }
    Index pitch() const { return round_up(window_, kMaxDoubleLanes); }

    Index tile_outputs() const { return tile_outputs_; }
    Index scratch_vectors() const;

  private:
    Index up_, down_, window_, tile_outputs_;
    AlignedVector<double> table_;
};

// n results, of which the first has the window at x and this phase. It reads up to a vector past
// the last window, and writes whole vectors to `out`, which is aligned.
template <simd::Level, class>
struct ResampleKernel {
    static void run(const ResamplePlan& plan, const double* x, Index phase, double* out, Index n);
};

// Output j is the result at position start + j * down. Samples beyond the ends count as zero.
template <class T>
void resample(const ResamplePlan& plan, const Rows<const T>& in, Index start, const Rows<T>& out);

// Keeps its history between blocks, and gives each result as soon as its window is complete.
class Resampler {
  public:
    Resampler(ResamplePlan plan, Index channels);

    Index channels() const { return channels_; }
    Index output_length(Index input_length) const;
    void reset();
    void settle(Index channel, double level);

    template <class T>
    void process(const Rows<const T>& in, const Rows<T>& out);

  private:
    Index history() const { return plan_->window() - 1; }

    std::shared_ptr<const ResamplePlan> plan_;
    Index channels_;
    Index next_ = 0;  // the next result's position, from the next sample's
    std::vector<double> past_;
    Scratch scratch_;
};

}  // namespace ranvier
