#include "decoders/recentering.hpp"

#include <cmath>

#include "core/require.hpp"
#include "decoders/squares.hpp"

namespace ranvier {

Recentering::Recentering(double share, double usual, std::vector<double> target)
    : share_(share), usual_in_training_(usual), target_(std::move(target)) {
    require(share > 0 && share <= 1 && usual >= 0, "the settings of recentring are out of range");
}

void Recentering::attach(StreamShape& shape) {
    rank_ = Index(std::sqrt(2.0 * shape.features));
    require(rank_ * (rank_ + 1) / 2 == shape.features && rank_ <= 1024,
            "recentring takes tangent vectors, and ", shape.features, " features are none");
    require(Index(target_.size()) == shape.features, "the target does not fit the features");
    whitener_.resize(rank_ * rank_);
    offset_.resize(shape.features);
    constexpr Index kSquares = 8, kRows = 2;
    scratch_.emplace(kSquares * Matrix::staggered_vectors(rank_, rank_) +
                     kRows * Arena::vectors(rank_) + algebra_.eigen_scratch_vectors(rank_));
}

void Recentering::reset() {
    std::fill(whitener_.begin(), whitener_.end(), 0.0);
    for (Index i = 0; i < rank_; ++i) whitener_[i * rank_ + i] = 1;
    usual_ = 0;
}

Matrix Recentering::take_square(Arena& scratch) const {
    const Matrix square = Matrix::take_staggered(scratch, rank_, rank_);
    square.clear();
    return square;
}

auto Recentering::decomposed(const double* vector, Arena& scratch) const -> Eigen {
    const Matrix matrix = take_square(scratch);
    for (Index i = 0; i < rank_; ++i) {
        matrix[i][i] = *vector++;
        for (Index j = i + 1; j < rank_; ++j) matrix[i][j] = *vector++ * std::sqrt(0.5);
    }
    const Eigen result{scratch.take(rank_), take_square(scratch)};
    algebra_.eigen(matrix, result.values, result.vectors, scratch);
    return result;
}

auto Recentering::whitened_exponential(const Eigen& matrix, double power, Arena& scratch) const
    -> Eigen {
    const Matrix whitener = take_square(scratch), root = take_square(scratch);
    const Matrix product = take_square(scratch);
    whitener.load(whitener_.data());
    algebra_.multiply({Factor::of(matrix.vectors), whitener, root});
    for (Index i = 0; i < rank_; ++i) {
        const double gain = std::exp(power * matrix.values[i] / 2);
        for (Index j = 0; j < rank_; ++j) root[i][j] *= gain;
    }
    algebra_.multiply(MatrixProduct{Factor::transposed(root), root, product}.upper());
    const Eigen result{scratch.take(rank_), take_square(scratch)};
    algebra_.eigen(product, result.values, result.vectors, scratch);
    return result;
}

void Recentering::adapt(const SlidingWindow&, double* features) {
    Arena scratch = scratch_->arena();
    const Eigen moved = whitened_exponential(decomposed(features, scratch), 1, scratch);
    const double floor = kRankTolerance * std::max(moved.values[rank_ - 1], 1.0);
    for (Index i = 0; i < rank_; ++i) moved.values[i] = std::log(std::max(moved.values[i], floor));
    const Matrix spare = take_square(scratch);
    algebra_.write_upper_triangle(moved.values, moved.vectors, spare, features, scratch);
    for (std::size_t i = 0; i < offset_.size(); ++i) offset_[i] = features[i] - target_[i];
}

bool Recentering::is_sudden(double length) {
    constexpr double kSudden = 2;  // times the usual length
    // On a new day the first window is rightly far from the training's mean.
    if (usual_ == 0) usual_ = std::max(length, usual_in_training_);
    const bool sudden = length > kSudden * usual_;
    usual_ += share_ * (std::min(length, kSudden * usual_) - usual_);
    return sudden;
}

void Recentering::review(const SlidingWindow&, const double*, Verdict& verdict) {
    const double squares = sum_of_squares(offset_.data(), offset_.size());
    if (verdict.confidence == 0 || !std::isfinite(squares) || is_sudden(std::sqrt(squares))) return;

    // The root is taken afresh from the mean's inverse, so that no rotation builds up in it.
    Arena scratch = scratch_->arena();
    const Eigen inverse =
        whitened_exponential(decomposed(offset_.data(), scratch), -share_, scratch);
    const Matrix scaled = take_square(scratch), whitener = take_square(scratch);
    const double floor = kRankTolerance * inverse.values[rank_ - 1];
    for (Index i = 0; i < rank_; ++i) {
        const double root = std::sqrt(std::max(inverse.values[i], floor));
        for (Index j = 0; j < rank_; ++j) scaled[i][j] = root * inverse.vectors[i][j];
    }
    algebra_.multiply({Factor::transposed(inverse.vectors), scaled, whitener});
    whitener.store(whitener_.data());
}

}  // namespace ranvier
