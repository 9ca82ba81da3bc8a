#include "decoders/recentering.hpp"

#include <cmath>

#include "core/require.hpp"
#include "decoders/squares.hpp"

namespace ranvier {

Recentering::Recentering(double share, double usual) : share_(share), usual_in_training_(usual) {
    require(share > 0 && share <= 1 && usual >= 0, "the settings of recentring are out of range");
}

void Recentering::attach(StreamShape& shape) {
    rank_ = Index(std::sqrt(2.0 * shape.features));
    require(rank_ * (rank_ + 1) / 2 == shape.features && rank_ <= 1024,
            "recentring takes tangent vectors, and ", shape.features, " features are none");
    whitener_.resize(rank_ * rank_);
    vectors_.resize(rank_ * rank_);
    values_.resize(rank_);
    constexpr Index kSquares = 6, kRows = 2;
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

auto Recentering::whitened_exponential(const double* values, const Factor& vectors, double power,
                                       Arena& scratch) const -> Eigen {
    const Matrix whitener = take_square(scratch), root = take_square(scratch);
    const Matrix product = take_square(scratch);
    whitener.load(whitener_.data());
    algebra_.multiply({vectors, whitener, root});
    for (Index i = 0; i < rank_; ++i) {
        const double gain = std::exp(power * values[i] / 2);
        for (Index j = 0; j < rank_; ++j) root[i][j] *= gain;
    }
    algebra_.multiply(MatrixProduct{Factor::transposed(root), root, product}.upper());
    const Eigen result{scratch.take(rank_), take_square(scratch)};
    algebra_.eigen(product, result.values, result.vectors, scratch);
    return result;
}

void Recentering::adapt(const SlidingWindow&, double* features) {
    Arena scratch = scratch_->arena();
    const Matrix logarithm = take_square(scratch);
    const double* entry = features;
    for (Index i = 0; i < rank_; ++i) {
        logarithm[i][i] = *entry++;
        for (Index j = i + 1; j < rank_; ++j) logarithm[i][j] = *entry++ * std::sqrt(0.5);
    }
    const Eigen own{scratch.take(rank_), take_square(scratch)};
    algebra_.eigen(logarithm, own.values, own.vectors, scratch);

    const Eigen moved = whitened_exponential(own.values, Factor::of(own.vectors), 1, scratch);
    const double floor = kRankTolerance * std::max(moved.values[rank_ - 1], 1.0);
    for (Index i = 0; i < rank_; ++i) values_[i] = std::log(std::max(moved.values[i], floor));
    moved.vectors.store(vectors_.data());
    algebra_.write_upper_triangle(values_.data(), moved.vectors, logarithm, features, scratch);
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
    const double squares = sum_of_squares(values_.data(), rank_);
    if (verdict.confidence == 0 || !std::isfinite(squares) || is_sudden(std::sqrt(squares))) return;

    // The root is taken afresh from the mean's inverse, so that no rotation builds up in it.
    Arena scratch = scratch_->arena();
    const Eigen inverse =
        whitened_exponential(values_.data(), {vectors_.data(), rank_, 1}, -share_, scratch);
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
