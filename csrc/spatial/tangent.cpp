#include "spatial/tangent.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {

TangentPlan::TangentPlan(const std::vector<double>& whitener, Index channels, const Lapack* lapack)
    : channels_(channels), rank_(whitener.size() / channels), algebra_(lapack) {
    require(rank_ >= 1 && rank_ <= channels, "the whitener must have from 1 to ", channels,
            " rows");
    transposed_.resize(Matrix::staggered_vectors(channels, rank_) * kMaxDoubleLanes);
    const Matrix transposed = transposed_whitener();
    for (Index i = 0; i < rank_; ++i) {
        for (Index j = 0; j < channels; ++j) transposed[j][i] = whitener[i * channels + j];
    }
}

Matrix TangentPlan::transposed_whitener() const {
    const Index pitch = Index(transposed_.size()) / channels_;
    return {const_cast<double*>(transposed_.data()), channels_, rank_, pitch};
}

void TangentPlan::compute(const Factor& covariance, double* out, Arena scratch) const {
    const Index r = rank_;
    const Matrix transposed = transposed_whitener();
    const Matrix half = Matrix::take_staggered(scratch, channels_, r);
    const Matrix whitened = Matrix::take_staggered(scratch, r, r), vectors = half.part(0, 0, r, r);
    double* const values = scratch.take(r);
    algebra_.multiply({covariance, transposed, half});
    algebra_.multiply(MatrixProduct{Factor::transposed(transposed), half, whitened}.upper());
    algebra_.eigen(whitened, values, vectors, scratch);

    // Whitened training data has variances near 1, so this floor has no units. A direction that an
    // epoch lacks gets the floor, not the rounding error that it would otherwise be.
    const double floor = kRankTolerance * std::max(values[r - 1], 1.0);
    for (Index i = 0; i < r; ++i) values[i] = std::log(std::max(values[i], floor));
    algebra_.write_upper_triangle(values, vectors, whitened, out, scratch);
}

void TangentPlan::compute_all(const double* covariances, Index count, double* out) const {
    parallel_for(count, 1, matrix_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(scratch_vectors());
        for (Index i = begin; i < end; ++i) {
            compute({covariances + i * channels_ * channels_, channels_, 1}, out + i * width(),
                    scratch.arena());
        }
    });
}

}  // namespace ranvier
