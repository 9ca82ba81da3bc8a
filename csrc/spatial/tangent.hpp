#pragma once

#include <vector>

#include "linalg/dense.hpp"

namespace ranvier {

// Maps a covariance C to the upper triangle of log(W C W'), row by row, with the entries off the
// diagonal times the root of two. W has a row for each dimension of the training data's range.
class TangentPlan {
  public:
    TangentPlan(const std::vector<double>& whitener, Index channels);

    Index channels() const { return channels_; }
    Index width() const { return rank_ * (rank_ + 1) / 2; }
    Index scratch_vectors() const {
        return Matrix::vectors(channels_ + 2 * rank_ + kEigenRows, rank_);
    }
    double matrix_nanoseconds() const {
        return 200 + channels_ * channels_ * (30 + 0.4 * channels_);
    }

    void compute(const Factor& covariance, double* out, Arena scratch) const;

    // `covariances` is (count, channels, channels), finite and symmetric.
    void compute_all(const double* covariances, Index count, double* out) const;

  private:
    Index channels_, rank_;
    AlignedVector<double> transposed_;  // W', as a Matrix
};

}  // namespace ranvier
