// Finite impulse response filters that compute only the outputs that decimation keeps.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// Output j is the sum over k of taps[k] * x[start + j * step - k], accumulated in double.
class FirPlan {
  public:
    static constexpr Index kBrief = 64;  // samples

    FirPlan(std::vector<double> taps, Index step);

    const std::vector<double>& taps() const { return taps_; }
    Index step() const { return step_; }
    Index history() const { return Index(taps_.size()) - 1; }
    // Of one output of a signal of `length`.
    double output_nanoseconds(Index length) const {
        const Index together = (length < kBrief ? 2 : 8) * kMaxDoubleLanes;
        return 0.4 * phases() + 0.07 * std::min(history(), length + together * step_);
    }

    // The kernel deals a tile of input into phases(), each phase_pitch() long, so that the
    // samples that one tap meets are adjacent.
    Index tile_outputs() const { return tile_outputs_; }
    Index phases() const { return std::min<Index>(step_, taps_.size()); }
    Index phase_pitch() const { return tile_outputs_ + history() / step_; }
    const std::vector<Index>& tap_offsets() const { return tap_offsets_; }
    Index scratch_vectors() const { return Arena::vectors(phases() * phase_pitch()); }

  private:
    std::vector<double> taps_;
    Index step_, tile_outputs_;
    std::vector<Index> tap_offsets_;
};

// Outputs [0, out_length) of one row. Samples before it come from `past`, which holds the last
// plan.history() of them; they are zero if it is null, as are samples after the row's end.
template <simd::Level, class T>
struct FirKernel {
    static void run(const FirPlan& plan, const T* x, Index length, Index stride, const double* past,
                    Index start, T* out, Index out_length, Index out_stride, double* scratch);
};

// By direct sums, or by fast convolution where that is quicker.
template <class T>
void fir_filter(const FirPlan& plan, const Rows<const T>& in, Index start, const Rows<T>& out);

// A direct filter that keeps its history between blocks, and gives outputs 0, step, 2 * step, ...
class FirFilter {
  public:
    FirFilter(FirPlan plan, Index channels);

    Index channels() const { return channels_; }
    Index output_length(Index input_length) const;
    void reset();
    void settle(Index channel, double level);

    template <class T>
    void process(const Rows<const T>& in, const Rows<T>& out);

  private:
    FirPlan plan_;
    Index channels_;
    Index skip_ = 0;  // samples before the next kept output
    std::vector<double> past_;
    Scratch scratch_;
};

}  // namespace ranvier
