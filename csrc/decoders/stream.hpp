// A whole live decoder: guard, filter, window, features, classifier, rejection, vote and speed.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "decoders/judge.hpp"

namespace ranvier {

struct Decision {
    Index label;  // kNoLabel if rejected
    double confidence, speed;
    std::int64_t sample;  // how many samples had come when the window closed
    bool held;            // whether the window has a held sample in it
};

struct Control {
    double reject;  // verdicts less confident than this are rejected
    Index vote;
    OnBad on_bad;
    // (classes, channels), or empty. Speed is a window's mean absolute values times the label's
    // row.
    std::vector<double> speed_weights;
};

class DecoderStream {
  public:
    DecoderStream(Sections sections, Index step, std::shared_ptr<const WindowFeatures> features,
                  std::shared_ptr<const Classifier> classifier, Control control);

    Index channels() const { return input_.channels(); }
    std::int64_t held() const { return input_.held(); }
    void reset();

    // How many decisions the next `samples` samples will give.
    Index decisions_due(Index samples) const { return input_.windows_due(samples); }

    // Writes decisions_due(block.length()) decisions, and returns their number. If it throws, the
    // stream is as it was. It allocates only to keep that promise: for a fallible classifier, or
    // for a block so long that it must answer an interrupt.
    Index push(const Rows<const double>& block, Decision* decisions);

  private:
    Decision decide();
    double speed(Index label) const;

    WindowJudge judge_;
    Control control_;
    SlidingWindow input_;
    MajorityVote vote_;
};

}  // namespace ranvier
