#include "spatial/tangent.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {

TangentPlan::TangentPlan(const std::vector<double>& whitener, Index channels)
    : channels_(channels), rank_(whitener.size() / channels) {
    require(rank_ >= 1 && rank_ <= channels, "the whitener must have from 1 to ", channels,
            " rows");
    transposed_.resize(Matrix::doubles(channels, rank_));
    const Matrix transposed{transposed_.data(), channels, rank_};
    for (Index i = 0; i < rank_; ++i) {
        for (Index j = 0; j < channels; ++j) transposed[j][i] = whitener[i * channels + j];
    }
}

void TangentPlan::compute(const Factor& covariance, double* out, Arena scratch) const {
    const auto multiply = simd::kernel<MultiplyKernel>();
    const Index r = rank_;
    const Matrix transposed{const_cast<double*>(transposed_.data()), channels_, r};
    const Matrix half = Matrix::take(scratch, channels_, r), whitened = Matrix::take(scratch, r, r);
    const Matrix vectors = Matrix::take(scratch, r, r);
    double* const values = Matrix::take(scratch, kEigenRows, r).data;
    multiply(covariance, transposed, half);
    multiply(Factor::transposed(transposed), half, whitened);
    simd::kernel<EigenKernel>()(whitened, values, vectors);

    // Whitened training data has variances near 1, so this floor has no units. A direction that an
    // epoch lacks gets the floor, not the rounding error that it would otherwise be.
    const double floor = kRankTolerance * std::max(values[r - 1], 1.0);
    const Matrix scaled{half.data, r, r}, &logarithm = whitened;
    for (Index i = 0; i < r; ++i) {
        const double gain = std::log(std::max(values[i], floor));
        std::transform(vectors[i], vectors[i + 1], scaled[i],
                       [gain](double v) { return gain * v; });
    }
    multiply(Factor::transposed(vectors), scaled, logarithm);
    for (Index i = 0; i < r; ++i) {
        const double* row = logarithm[i];
        *out++ = row[i];
        for (Index j = i + 1; j < r; ++j) *out++ = std::sqrt(2.0) * row[j];
    }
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
