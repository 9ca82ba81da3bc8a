// A long FIR filter for a live signal, with no delay of its own.
//
// The first taps, the head, are summed directly for each sample. Later taps are cut into parts that
// begin at least one part's length into the filter. Those meet only samples from before the current
// period of that length, so what they add to it is found by fast convolution when the period
// begins. Periods count from the start of the stream, so the output does not depend on the input's
// blocks.
#pragma once

#include <cstdint>

#include "filters/convolver.hpp"
#include "filters/fir.hpp"
#include "filters/framed_row.hpp"

namespace ranvier {

// Taps [period, end) in parts of `period`. `seen` counts the stream's samples so far.
class Partitions {
  public:
    Partitions(const std::vector<double>& taps, Index period, Index end, Index channels);

    Index scratch_vectors() const { return Arena::vectors(convolver_->block_doubles()); }
    void reset() { std::fill(memory_.begin(), memory_.end(), 0.0); }
    void settle(Index channel, double level, Arena scratch);

    // Where the next sample goes. The whole of the last period lies before it.
    double* next_sample(Index channel, std::int64_t seen) {
        return samples(channel) + period_ + filled(seen);
    }
    // What these taps add to the next sample's output, and to the rest of its period.
    const double* additions(Index channel, std::int64_t seen) {
        return tail(channel) + filled(seen);
    }
    // Call it after storing samples, which must not pass the end of a period.
    void advance(Index channel, std::int64_t seen, Arena scratch);

  private:
    Index filled(std::int64_t seen) const { return seen & (period_ - 1); }
    Index channel_doubles() const { return 3 * period_ + parts_ * convolver_->block_doubles(); }
    double* samples(Index channel) { return &memory_[channel * channel_doubles()]; }
    double* tail(Index channel) { return samples(channel) + 2 * period_; }
    // Of each recent pair of periods: a ring, in which older ones follow.
    double* spectra(Index channel) { return samples(channel) + 3 * period_; }

    void transform_periods(Index channel, Index slot);
    void find_tail(Index channel, Index newest, Arena scratch);

    Index period_, parts_;
    std::shared_ptr<const Convolver> convolver_;
    std::shared_ptr<const AlignedVector<double>> part_spectra_;
    AlignedVector<double> memory_;
};

class PartitionedFir {
  public:
    static bool is_quicker_for(const FirPlan& plan);

    PartitionedFir(const FirPlan& plan, Index channels);

    Index channels() const { return channels_; }
    Index output_length(Index input_length) const;
    void reset();
    void settle(Index channel, double level);

    template <class T>
    void process(const Rows<const T>& in, const Rows<T>& out);

  private:
    Index head_length() const { return head_.history() + 1; }
    // The samples before the next kept output.
    Index skip(std::int64_t seen) const {
        return (head_.step() - seen % head_.step()) % head_.step();
    }

    template <class T>
    void filter_channel(Index channel, const FramedRow<T>& x, T* y, Index y_stride);

    Index channels_;
    FirPlan head_;
    std::vector<Partitions> levels_;  // with longer and longer parts
    std::int64_t seen_ = 0;
    Scratch scratch_;
};

}  // namespace ranvier
