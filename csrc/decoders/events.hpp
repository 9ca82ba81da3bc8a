// A live decoder that speaks once for each burst of activity: of the window in which it peaks.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "decoders/stream.hpp"

namespace ranvier {

// Durations count windows.
struct PeakCriteria {
    double threshold;   // that a peak's activity must pass
    double most_late;   // a peak with a larger late share only heralds a burst that is arriving
    Index back, ahead;  // over which no activity may be higher than a peak's
    Index refractory;   // after an event, in which peaks are passed over
    Index rest;         // the class that is no event, or kNoLabel
};

class EventStream : public JudgedStream {
  public:
    // `activity` gives a window's activity and its late share, as activity_features does. Only a
    // rising peak is judged, and the rules conclude it when its event is given, `ahead` later.
    EventStream(Sections sections, Index step, OnBad on_bad, const LiveModel& model,
                std::shared_ptr<const WindowFeatures> activity, PeakCriteria criteria);

    void reset();

    // As DecoderStream::push.
    Index push(const Rows<const double>& block, Decision* decisions);

  private:
    std::optional<Decision> step();

    std::shared_ptr<const WindowFeatures> activity_;
    PeakCriteria criteria_;
    Scratch scratch_;
    std::vector<double> recent_;  // a ring of activities
    std::optional<Decision> peak_;
    std::int64_t windows_, peak_window_, quiet_until_;
};

}  // namespace ranvier
