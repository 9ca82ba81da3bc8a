// A live decoder that speaks once for each burst of activity: of the window in which it peaks.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "decoders/stream.hpp"

namespace ranvier {

// Durations count windows.
struct EventRules {
    double threshold;   // that a peak's activity must pass
    double most_late;   // a peak with a larger late share only heralds a burst that is arriving
    Index back, ahead;  // over which no activity may be higher than a peak's
    Index refractory;   // after an event, in which peaks are passed over
    Index rest;         // the class that is no event, or kNoLabel
    double reject;
    OnBad on_bad;
};

class EventStream {
  public:
    // `activity` gives a window's activity and its late share, as activity_features does.
    EventStream(Sections sections, Index step, std::shared_ptr<const WindowFeatures> activity,
                std::shared_ptr<const WindowFeatures> features,
                std::shared_ptr<const Classifier> classifier, EventRules rules);

    Index channels() const { return input_.channels(); }
    std::int64_t held() const { return input_.held(); }
    void reset();

    // The most that the next `samples` samples can give.
    Index decisions_due(Index samples) const { return input_.windows_due(samples); }

    // As DecoderStream::push.
    Index push(const Rows<const double>& block, Decision* decisions);

  private:
    std::optional<Decision> step();

    std::shared_ptr<const WindowFeatures> activity_;
    WindowJudge judge_;
    EventRules rules_;
    SlidingWindow input_;
    Scratch scratch_;
    std::vector<double> recent_;  // a ring of activities
    std::optional<Decision> peak_;
    std::int64_t windows_, peak_window_, quiet_until_;
};

}  // namespace ranvier
