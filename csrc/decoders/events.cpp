#include "decoders/events.hpp"

#include <utility>

#include "core/advance.hpp"

namespace ranvier {

EventStream::EventStream(Sections sections, Index step, OnBad on_bad, const LiveModel& model,
                         std::shared_ptr<const WindowFeatures> activity, PeakCriteria criteria)
    : JudgedStream(std::move(sections), step, on_bad, model),
      activity_(std::move(activity)),
      criteria_(criteria),
      scratch_(activity_->scratch_vectors()) {
    require(activity_->width() == 2 && activity_->channels() == channels() &&
                activity_->size() == model.features->size(),
            "the activity must be two values for the features' window");
    require(criteria.ahead >= 1 && criteria.back >= criteria.ahead && criteria.back <= 1 << 15 &&
                criteria.refractory >= 0 && criteria.refractory <= 1 << 30 &&
                criteria.threshold >= 0,
            "the rules for events are out of range");
    recent_.resize(criteria.back);
    reset();
}

void EventStream::reset() {
    JudgedStream::reset();
    std::fill(recent_.begin(), recent_.end(), 0.0);
    peak_.reset();
    windows_ = peak_window_ = quiet_until_ = 0;
}

Index EventStream::push(const Rows<const double>& block, Decision* decisions) {
    Index count = 0;
    advance_whole(*this, decisions_due(block.length()), 2 * judge_.nanoseconds(),
                  judge_.fallible() || activity_->fallible(),
                  [&](EventStream& stream, auto&& poll) {
                      stream.input_.feed(block, [&] {
                          if (const auto event = stream.step()) decisions[count++] = *event;
                          poll();
                      });
                  });
    return count;
}

std::optional<Decision> EventStream::step() {
    double values[2];
    activity_->compute(input_.window(), 0, 1, values, scratch_.arena());
    const auto [activity, late] = values;
    const std::int64_t now = windows_++;
    if (activity >
        std::max(criteria_.threshold, *std::max_element(recent_.begin(), recent_.end()))) {
        peak_.reset();
        if (late < criteria_.most_late) peak_ = judge_.judge(input_);
        peak_window_ = now;
    }
    recent_[now % criteria_.back] = activity;
    if (!peak_ || now < peak_window_ + criteria_.ahead) return std::nullopt;

    Decision event = *std::exchange(peak_, std::nullopt);
    const bool at_rest = event.label != kNoLabel && event.label == criteria_.rest;
    if (at_rest || peak_window_ < quiet_until_) return std::nullopt;
    quiet_until_ = peak_window_ + criteria_.refractory;
    judge_.conclude(input_, event);
    return event;
}

}  // namespace ranvier
