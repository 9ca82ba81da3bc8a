#include "decoders/control.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {

Rejection::Rejection(double least) : least_(least) {
    require(least >= 0 && least <= 1, "reject must be from 0 to 1, got ", least);
}

void Rejection::review(const SlidingWindow&, const double*, Verdict& verdict) {
    if (verdict.confidence < least_) verdict.label = kNoLabel;
}

MajorityVote::MajorityVote(Index length) {
    require(length >= 1 && length <= 10000, "vote must be from 1 to 10000, got ", length);
    recent_.resize(length);
}

void MajorityVote::attach(StreamShape& shape) { tally_.resize(shape.classes + 1); }

void MajorityVote::reset() {
    std::fill(tally_.begin(), tally_.end(), 0);
    filled_ = 0;
}

void MajorityVote::remember(Verdict verdict) {
    if (filled_ == Index(recent_.size())) --tally(recent_[--filled_].label);
    std::copy_backward(recent_.begin(), recent_.begin() + filled_, recent_.begin() + filled_ + 1);
    recent_[0] = verdict;
    ++filled_;
    ++tally(verdict.label);
}

void MajorityVote::conclude(const SlidingWindow&, Decision& decision) {
    remember({decision.label, decision.confidence});
    if (decision.held) return;

    Index winner = decision.label;
    for (Index i = 1; i < filled_; ++i) {
        if (tally(recent_[i].label) > tally(winner)) winner = recent_[i].label;
    }
    double total = 0;
    for (Index i = 0; i < filled_; ++i) {
        if (recent_[i].label == winner) total += recent_[i].confidence;
    }
    decision.label = winner;
    decision.confidence = total / tally(winner);
}

ProportionalSpeed::ProportionalSpeed(std::vector<double> weights, double most)
    : weights_(std::move(weights)), most_(most) {
    require(most > 0, "max_speed must be above 0, got ", most);
}

void ProportionalSpeed::attach(StreamShape& shape) {
    require(Index(weights_.size()) == shape.classes * shape.channels,
            "there must be a speed weight for each class and channel");
}

void ProportionalSpeed::conclude(const SlidingWindow& input, Decision& decision) {
    if (decision.label == kNoLabel) return;
    const Index n_channels = input.channels(), size = input.window().length();
    const double* x = input.window().row(0);
    const double* weights = weights_.data() + decision.label * n_channels;
    double total = 0;
    // Blocks of a fixed width stay in registers. The last may overrun the channels.
    constexpr Index kBlock = SlidingWindow::kOverrun;
    for (Index first = 0; first < n_channels; first += kBlock) {
        double sums[kBlock] = {};
        for (Index t = 0; t < size; ++t) {
            const double* sample = x + t * n_channels + first;
            for (Index c = 0; c < kBlock; ++c) sums[c] += std::abs(sample[c]);
        }
        for (Index c = first; c < std::min(first + kBlock, n_channels); ++c) {
            total += weights[c] * sums[c - first];
        }
    }
    decision.speed = std::min(total / size, most_);
}

void Veto::conclude(const SlidingWindow&, Decision& decision) {
    if (decision.held || own_.confidence > 0) return;
    decision.label = own_.label;
    decision.confidence = 0;
    decision.speed = 0;
}

RunningMeans::RunningMeans(double share) : share_(share) {
    require(share > 0 && share <= 1, "a window's share of a running mean is out of range");
}

void RunningMeans::attach(StreamShape& shape) {
    means_.resize(shape.features);
    shape.features *= 2;
}

void RunningMeans::adapt(const SlidingWindow&, double* features) {
    const Index n = means_.size();
    for (Index i = 0; i < n; ++i) {
        means_[i] = is_empty_ ? features[i] : means_[i] + share_ * (features[i] - means_[i]);
        features[n + i] = means_[i];
    }
}

void RunningMeans::conclude(const SlidingWindow&, Decision& decision) {
    is_empty_ = decision.confidence == 0;
}

}  // namespace ranvier
