#pragma once

#include <memory>
#include <vector>

#include "decoders/rule.hpp"
#include "decoders/window_features.hpp"

namespace ranvier {

// What a stream makes of its windows. The first two never change, so streams share them.
struct LiveModel {
    std::shared_ptr<const WindowFeatures> features;
    std::shared_ptr<const Classifier> classifier;
    StreamRules rules;
};

// From the window that a stream has just completed to its decision, through the rules.
class WindowJudge {
  public:
    explicit WindowJudge(const LiveModel& model);

    double nanoseconds() const { return nanoseconds_; }
    bool fallible() const { return fallible_; }
    void reset();
    // The classifier's, for the last window that it saw.
    const std::vector<double>& scores() const { return scores_; }

    // The features, the rules' adapt(), the classifier and the rules' review().
    Decision judge(const SlidingWindow& input);
    // The rules' conclude(), for a decision that will be given.
    void conclude(const SlidingWindow& input, Decision& decision);

  private:
    LiveModel model_;
    double nanoseconds_;
    bool fallible_;
    std::vector<double> vector_, scores_;
    Scratch scratch_;
};

}  // namespace ranvier
