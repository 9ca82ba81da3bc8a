// The rules that find brief commands: a history of amplitudes, and one event for each match.
#pragma once

#include <vector>

#include "decoders/rule.hpp"
#include "decoders/vital_signs.hpp"

namespace ranvier {

// From each channel's energy in the latest window to the log amplitudes of the last `length`
// windows that do not overlap, oldest first. Windows overlap by half. A log amplitude is half of
// log(1 + energy / floor), and before the first window each channel had its `quiet` energy.
class AmplitudeHistory final : public CopyableRule<AmplitudeHistory> {
  public:
    AmplitudeHistory(const std::vector<double>& quiet, double floor, Index length);
    void attach(StreamShape& shape) override;
    void reset() override;
    void adapt(const SlidingWindow&, double* features) override;

  private:
    double log_amplitude(double energy) const;

    double floor_;
    Index length_, slots_;
    std::vector<double> quiet_, ring_;
    Index newest_ = 0;
};

// Durations count windows.
struct MatchCriteria {
    double least;      // confidence
    Index wait;        // for a better match, before the best so far is given
    Index refractory;  // after the best, in which no match counts
    Index blind;       // after a window that is held or has a vital sign above `vitals`
    Vitals vitals;
};

// Leaves a label only on the window at which a run of matches is given, as the best of them.
class BestMatch final : public CopyableRule<BestMatch> {
  public:
    explicit BestMatch(MatchCriteria criteria);
    void reset() override;
    void review(const SlidingWindow& input, const double*, Verdict&) override;
    void conclude(const SlidingWindow&, Decision& decision) override;

  private:
    MatchCriteria criteria_;
    Scratch scratch_;
    bool is_faulty_ = false;
    Verdict best_{kNoLabel, 0};
    std::int64_t now_ = 0, best_at_ = 0, listen_from_ = 0;
};

}  // namespace ranvier
