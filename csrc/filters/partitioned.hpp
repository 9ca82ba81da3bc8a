// A long FIR filter for a live signal, with no delay of its own.
//
// The first taps, the head, are summed directly for each sample. The rest are cut into parts as
// long as the head. They meet only samples from before the current period of that length, so what
// they add to it is found by fast convolution when the period begins. Periods count from the start
// of the stream, so the output does not depend on how the input is cut into blocks.
#pragma once

#include "filters/convolver.hpp"
#include "filters/fir.hpp"

namespace ranvier {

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
    // A channel's memory.
    struct Channel {
        double* samples;  // of the last period, and then of this one so far
        double* tail;     // what the parts add to this period
        double* spectra;  // of each recent pair of periods: a ring, in which older ones follow
    };

    Index channel_doubles() const { return 3 * period_ + parts_ * convolver_->block_doubles(); }
    Channel channel(Index index);
    void transform_periods(const Channel& own, Index slot) const;
    void find_tail(const Channel& own);

    Index channels_, period_, parts_;
    FirPlan head_;
    std::shared_ptr<const Convolver> convolver_;
    std::shared_ptr<const AlignedVector<double>> part_spectra_;
    AlignedVector<double> memory_;
    Index filled_ = 0;  // of this period
    Index newest_ = 0;  // slot of the ring
    Index skip_ = 0;    // samples before the next kept output
    Scratch scratch_;
};

}  // namespace ranvier
