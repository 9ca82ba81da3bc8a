// The rules that turn a classifier's verdicts into commands.
#pragma once

#include <limits>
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

// A window's mean absolute values times the label's row of `weights`, which is (classes, channels),
// up to `most`.
class ProportionalSpeed final : public CopyableRule<ProportionalSpeed> {
  public:
    explicit ProportionalSpeed(std::vector<double> weights,
                               double most = std::numeric_limits<double>::infinity());
    void attach(StreamShape& shape) override;
    void conclude(const SlidingWindow& input, Decision& decision) override;

  private:
    std::vector<double> weights_;
    double most_;
};

// A window that is left with no confidence keeps its own verdict and has no speed, whatever the
// rules before this one conclude. So a fault is not outvoted by the gesture that came before it.
class Veto final : public CopyableRule<Veto> {
  public:
    void review(const SlidingWindow&, const double*, Verdict& verdict) override { own_ = verdict; }
    void conclude(const SlidingWindow&, Decision& decision) override;

  private:
    Verdict own_{kNoLabel, 0};
};

// Appends each feature's running mean, in which the latest window has the weight `share`. They
// start afresh after a window that is held or left with no confidence, so that nothing stale
// lingers.
class RunningMeans final : public CopyableRule<RunningMeans> {
  public:
    explicit RunningMeans(double share);
    void attach(StreamShape& shape) override;
    void reset() override { is_empty_ = true; }
    void adapt(const SlidingWindow&, double* features) override;
    void conclude(const SlidingWindow&, Decision& decision) override;

  private:
    double share_;
    std::vector<double> means_;
    bool is_empty_ = true;
};

}  // namespace ranvier
