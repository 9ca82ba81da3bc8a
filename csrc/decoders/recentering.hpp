// Following a slow change of the signal's covariance, as over a sitting or from day to day.
#pragma once

#include <optional>
#include <vector>

#include "decoders/rule.hpp"
#include "linalg/algebra.hpp"

namespace ranvier {

// Takes tangent vectors, as TangentPlan writes them, to the tangent space at the running geodesic
// mean of their covariances. Each window, once judged, draws the mean `share` of the way to itself.
// With a `target`, the vectors come to lie around that, and not around zero.
//
// The mean stays put for a window that an earlier rule has left no confidence, and for one that is
// suddenly far from it. A lasting change is not sudden for long, and so is followed in the end.
class Recentering final : public CopyableRule<Recentering> {
  public:
    // `usual` is the median length of the training's tangent vectors.
    Recentering(double share, double usual, std::vector<double> target);
    void attach(StreamShape& shape) override;
    void reset() override;
    void adapt(const SlidingWindow&, double* features) override;
    void review(const SlidingWindow&, const double*, Verdict& verdict) override;
    double nanoseconds() const override { return 5 * Algebra::eigen_nanoseconds(rank_); }

  private:
    struct Eigen {
        double* values;
        Matrix vectors;
    };

    Matrix take_square(Arena& scratch) const;
    // Of the matrix whose tangent vector this is.
    Eigen decomposed(const double* vector, Arena& scratch) const;
    // Of the whitener, times the exponential of `power` times that matrix, times the whitener.
    Eigen whitened_exponential(const Eigen& matrix, double power, Arena& scratch) const;
    bool is_sudden(double length);

    double share_, usual_in_training_;
    Index rank_ = 0;
    std::vector<double> target_;
    std::vector<double> whitener_;  // the mean's symmetric inverse root
    std::vector<double> offset_;    // of the latest window from the target
    double usual_ = 0;              // a running mean of the lengths; 0 before the first
    Algebra algebra_;
    std::optional<Scratch> scratch_;  // sized in attach()
};

}  // namespace ranvier
