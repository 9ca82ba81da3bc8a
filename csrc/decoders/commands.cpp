#include "decoders/commands.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {

AmplitudeHistory::AmplitudeHistory(const std::vector<double>& quiet, double floor, Index length)
    : floor_(floor), length_(length) {
    require(floor > 0 && std::isnormal(floor) && length >= 1 && length <= 256 &&
                Index(quiet.size()) <= WindowFeatures::kMaxChannels,
            "the history of amplitudes is out of range");
    for (const double energy : quiet) {
        require(energy >= 0, "a channel's quiet energy is negative");
        quiet_.push_back(log_amplitude(energy));
    }
    slots_ = 2 * length - 1;
    ring_.resize(slots_ * quiet.size());
}

double AmplitudeHistory::log_amplitude(double energy) const {
    return std::log1p(energy / floor_) / 2;
}

void AmplitudeHistory::attach(StreamShape& shape) {
    require(shape.features == Index(quiet_.size()),
            "the history needs one energy for each channel");
    shape.features *= length_;
}

void AmplitudeHistory::reset() {
    for (Index slot = 0; slot < slots_; ++slot)
        std::copy(quiet_.begin(), quiet_.end(), ring_.begin() + slot * quiet_.size());
    newest_ = 0;
}

void AmplitudeHistory::adapt(const SlidingWindow&, double* features) {
    const Index n = quiet_.size();
    newest_ = (newest_ + 1) % slots_;
    for (Index c = 0; c < n; ++c) ring_[newest_ * n + c] = log_amplitude(features[c]);
    for (Index i = 0; i < length_; ++i)
        std::copy_n(&ring_[(newest_ + 1 + 2 * i) % slots_ * n], n, features + i * n);
}

BestMatch::BestMatch(MatchCriteria criteria)
    : criteria_(criteria), scratch_(vital_signs_scratch_vectors(WindowFeatures::kMaxChannels)) {
    require(criteria.least > 0 && criteria.least <= 1, "reject must be from 0 to 1, got ",
            criteria.least);
    for (const Index windows : {criteria.wait, criteria.refractory, criteria.blind})
        require(windows >= 0 && windows <= 1 << 20, "the rules for events are out of range");
}

void BestMatch::reset() {
    best_ = {kNoLabel, 0};
    now_ = best_at_ = listen_from_ = 0;
}

void BestMatch::review(const SlidingWindow& input, const double*, Verdict&) {
    is_faulty_ = !are_within(vital_signs(input.window(), 0, input.channels(), scratch_.arena()),
                             criteria_.vitals);
}

void BestMatch::conclude(const SlidingWindow&, Decision& decision) {
    ++now_;
    if (decision.held || is_faulty_) {
        best_ = {kNoLabel, 0};
        listen_from_ = std::max<std::int64_t>(listen_from_, now_ + 1 + criteria_.blind);
    }
    if (now_ >= listen_from_ && decision.confidence >= criteria_.least &&
        decision.confidence > best_.confidence) {
        best_ = {decision.label, decision.confidence};
        best_at_ = now_;
    }
    decision.label = kNoLabel;
    if (best_.label == kNoLabel || now_ < best_at_ + criteria_.wait) return;
    decision.label = best_.label;
    decision.confidence = best_.confidence;
    best_ = {kNoLabel, 0};
    listen_from_ = best_at_ + criteria_.refractory;
}

}  // namespace ranvier
