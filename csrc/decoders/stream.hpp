// A whole live decoder: guard, filter, window, features, classifier and rules.
#pragma once

#include <cstdint>

#include "decoders/judge.hpp"

namespace ranvier {

// What the streams that judge a sliding window share.
class JudgedStream {
  public:
    Index channels() const { return input_.channels(); }
    std::int64_t held() const { return input_.held(); }

    // The most decisions that the next `samples` samples can give: one for each window.
    Index decisions_due(Index samples) const { return input_.windows_due(samples); }

    void reset() {
        input_.reset();
        judge_.reset();
    }

  protected:
    JudgedStream(Sections sections, Index step, OnBad on_bad, const LiveModel& model)
        : judge_(model),
          input_(std::move(sections), model.features->channels(),
                 model.features->filtered_channels(), model.features->size(), step, on_bad) {}

    WindowJudge judge_;
    SlidingWindow input_;
};

enum class Gives { every_window, events };

// Decides every window. It gives them all, or as events just those that its rules leave a label.
class DecoderStream : public JudgedStream {
  public:
    DecoderStream(Sections sections, Index step, OnBad on_bad, const LiveModel& model,
                  Gives gives = Gives::every_window)
        : JudgedStream(std::move(sections), step, on_bad, model), gives_(gives) {}

    bool gives_events() const { return gives_ == Gives::events; }
    Index n_scores() const { return judge_.scores().size(); }
    double nanoseconds() const { return judge_.nanoseconds(); }
    bool fallible() const { return judge_.fallible(); }

    // Writes up to decisions_due(block.length()) decisions, and returns their number. If it throws,
    // the stream is as it was. It allocates only to keep that promise: for a model with a fallible
    // part, or for a block so long that it must answer an interrupt. A stream that gives every
    // window can also write n_scores() `scores` for each.
    Index push(const Rows<const double>& block, Decision* decisions, double* scores = nullptr);

  private:
    Decision decide();

    Gives gives_;
};

}  // namespace ranvier
