#include "decoders/events.hpp"

#include <utility>

#include "core/advance.hpp"

namespace ranvier {

EventStream::EventStream(Sections sections, Index step,
                         std::shared_ptr<const WindowFeatures> activity,
                         std::shared_ptr<const WindowFeatures> features,
                         std::shared_ptr<const Classifier> classifier, EventRules rules)
    : activity_(std::move(activity)),
      judge_(features, std::move(classifier), rules.reject),
      rules_(rules),
      input_(std::move(sections), features->channels(), features->filtered_channels(),
             features->size(), step, rules.on_bad),
      scratch_(activity_->scratch_vectors()) {
    require(activity_->width() == 2 && activity_->channels() == channels() &&
                activity_->size() == features->size(),
            "the activity must be two values for the features' window");
    require(rules.ahead >= 1 && rules.back >= rules.ahead && rules.back <= 1 << 15 &&
                rules.refractory >= 0 && rules.refractory <= 1 << 30 && rules.threshold >= 0,
            "the rules for events are out of range");
    recent_.resize(rules.back);
    reset();
}

void EventStream::reset() {
    input_.reset();
    std::fill(recent_.begin(), recent_.end(), 0.0);
    peak_.reset();
    windows_ = peak_window_ = quiet_until_ = 0;
}

Index EventStream::push(const Rows<const double>& block, Decision* decisions) {
    Index count = 0;
    advance_whole(*this, decisions_due(block.length()), 2 * judge_.nanoseconds(), judge_.fallible(),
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
    if (activity > std::max(rules_.threshold, *std::max_element(recent_.begin(), recent_.end()))) {
        peak_.reset();
        if (late < rules_.most_late) {
            const Verdict verdict = judge_.judge(input_);
            peak_ = {verdict.label, verdict.confidence, 0, input_.seen(), input_.has_held_sample()};
        }
        peak_window_ = now;
    }
    recent_[now % rules_.back] = activity;
    if (!peak_ || now < peak_window_ + rules_.ahead) return std::nullopt;

    const Decision event = *std::exchange(peak_, std::nullopt);
    const bool at_rest = event.label != kNoLabel && event.label == rules_.rest;
    if (at_rest || peak_window_ < quiet_until_) return std::nullopt;
    quiet_until_ = peak_window_ + rules_.refractory;
    return event;
}

}  // namespace ranvier
