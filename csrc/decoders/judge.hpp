#pragma once

#include <memory>
#include <vector>

#include "decoders/vote.hpp"
#include "decoders/window_features.hpp"
#include "filters/sliding_window.hpp"

namespace ranvier {

// From the window that a stream has just completed to its verdict.
class WindowJudge {
  public:
    // Verdicts less confident than `reject` get kNoLabel.
    WindowJudge(std::shared_ptr<const WindowFeatures> features,
                std::shared_ptr<const Classifier> classifier, double reject)
        : features_(std::move(features)),
          classifier_(std::move(classifier)),
          reject_(reject),
          vector_(features_->width()),
          scores_(classifier_->classes()),
          scratch_(std::max(features_->scratch_vectors(), classifier_->scratch_vectors())) {
        require(reject >= 0 && reject <= 1, "reject must be from 0 to 1, got ", reject);
        require(features_->width() == classifier_->features(), "the classifier takes ",
                classifier_->features(), " features, but a window has ", features_->width());
    }

    double nanoseconds() const { return 5e3 + features_->window_nanoseconds(); }
    bool fallible() const { return classifier_->fallible(); }

    Verdict judge(const SlidingWindow& input) {
        if (input.has_held_sample()) return {kNoLabel, 0};
        Verdict verdict;
        features_->compute(input.window(), 0, 1, vector_.data(), scratch_.arena());
        classifier_->classify({vector_.data(), 1, 0}, scores_.data(), &verdict, scratch_.arena());
        // A dead sensor is far from all training data, which is where classifiers are surest.
        if (input.is_flat()) verdict.confidence = 0;
        if (verdict.confidence < reject_) verdict.label = kNoLabel;
        return verdict;
    }

  private:
    std::shared_ptr<const WindowFeatures> features_;
    std::shared_ptr<const Classifier> classifier_;
    double reject_;
    std::vector<double> vector_, scores_;
    Scratch scratch_;
};

}  // namespace ranvier
