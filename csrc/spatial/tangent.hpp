#pragma once

#include <vector>

#include "linalg/algebra.hpp"

namespace ranvier {

// Maps a covariance C to the upper triangle of log(W C W'), row by row, with the entries off the
// diagonal times the root of two. W has a row for each dimension of the training data's range.
class TangentPlan {
  public:
    // A plan for a live step takes no `lapack`.
    TangentPlan(const std::vector<double>& whitener, Index channels,
                const Lapack* lapack = nullptr);

    Index channels() const { return channels_; }
    Index width() const { return rank_ * (rank_ + 1) / 2; }
    Index scratch_vectors() const {
        return Matrix::staggered_vectors(channels_ + rank_ + 1, rank_) +
               algebra_.eigen_scratch_vectors(rank_);
    }
    double matrix_nanoseconds() const {
        return Algebra::eigen_nanoseconds(rank_) + 0.1 * channels_ * channels_ * rank_;
    }

    void compute(const Factor& covariance, double* out, Arena scratch) const;

    // `covariances` is (count, channels, channels), finite and symmetric.
    void compute_all(const double* covariances, Index count, double* out) const;

  private:
    Matrix transposed_whitener() const;

    Index channels_, rank_;
    Algebra algebra_;
    AlignedVector<double> transposed_;
};

}  // namespace ranvier
