// A stream that gives commands only for a while after a wake gesture.
#pragma once

#include "decoders/stream.hpp"

namespace ranvier {

class ArmedStream {
  public:
    // `waker` sees the first of the channels. Each of its decisions that has the label `wake`, and
    // any confidence, arms `commands` for `awake` samples, beginning with the decision's own.
    ArmedStream(DecoderStream commands, DecoderStream waker, Index wake, std::int64_t awake);

    Index channels() const { return commands_.channels(); }
    Index n_scores() const { return commands_.n_scores(); }
    std::int64_t held() const { return commands_.held(); }
    // The room that push() needs, part of it for the waker's decisions.
    Index decisions_due(Index samples) const {
        return commands_.decisions_due(samples) + waker_.decisions_due(samples);
    }
    void reset();
    void fall_asleep() { asleep_from_ = 0; }

    // As DecoderStream::push. Asleep, a decision has no label or speed, and an event is not given.
    Index push(const Rows<const double>& block, Decision* decisions, double* scores = nullptr);

  private:
    Index push_in_place(const Rows<const double>& block, Decision* decisions, double* scores);

    DecoderStream commands_, waker_;
    Index wake_;
    std::int64_t awake_, asleep_from_ = 0;
};

}  // namespace ranvier
