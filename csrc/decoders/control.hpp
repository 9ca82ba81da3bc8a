// The rules that turn a classifier's verdicts into commands.
#pragma once

#include <vector>

#include "decoders/rule.hpp"

namespace ranvier {

// Verdicts less confident than `least` get kNoLabel.
class Rejection final : public CopyableRule<Rejection> {
  public:
    explicit Rejection(double least);
    void review(const SlidingWindow&, const double*, Verdict& verdict) override;

  private:
    double least_;
};

// The commonest of the last few labels, with their mean confidence. Of labels that tie, the one
// seen last wins. kNoLabel is a candidate like any other.
class MajorityVote final : public CopyableRule<MajorityVote> {
  public:
    explicit MajorityVote(Index length);
    void attach(StreamShape& shape) override;
    void reset() override;
    void conclude(const SlidingWindow&, Decision& decision) override;

  private:
    void remember(Verdict verdict);
    Index& tally(Index label) { return tally_[label + 1]; }

    std::vector<Verdict> recent_;  // newest first
    std::vector<Index> tally_;
    Index filled_ = 0;
};

// A window's mean absolute values times the label's row of `weights`, which is (classes, channels).
class ProportionalSpeed final : public CopyableRule<ProportionalSpeed> {
  public:
    explicit ProportionalSpeed(std::vector<double> weights) : weights_(std::move(weights)) {}
    void attach(StreamShape& shape) override;
    void conclude(const SlidingWindow& input, Decision& decision) override;

  private:
    std::vector<double> weights_;
};

}  // namespace ranvier
