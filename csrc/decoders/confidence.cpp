#include "decoders/confidence.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "core/require.hpp"
#include "decoders/squares.hpp"

namespace ranvier {

Calibration::Calibration(double slope, double ceiling) : slope_(slope), ceiling_(ceiling) {
    require(slope > 0 && slope <= 100 && ceiling > 0.5 && ceiling <= 1,
            "the calibration of confidence is out of range");
}

double Calibration::calibrated(double confidence) const {
    if (confidence <= 0.5) return confidence;
    // A confidence that has rounded to 1 stands for any doubt below this.
    constexpr double kLeastDoubt = 1e-16;
    const double odds_against =
        std::pow(std::max(1 - confidence, kLeastDoubt) / confidence, slope_);
    return 0.5 + (ceiling_ - 0.5) * (1 - odds_against) / (1 + odds_against);
}

void Calibration::review(const SlidingWindow&, const double*, Verdict& verdict) {
    verdict.confidence = calibrated(verdict.confidence);
}

TrainingCloud::TrainingCloud(MatrixView means, const std::vector<double>& scale,
                             MatrixView directions, const std::vector<double>& variances)
    : center_(means.columns), gain_(scale) {
    const Index n = features(), rank = directions.rows;
    require(means.rows >= 1 && n >= 1 && Index(scale.size()) == n && directions.columns == n &&
                Index(variances.size()) == rank && rank <= std::min<Index>(n, 1024),
            "the training's means and covariance do not fit together");
    for (Index i = 0; i < n; ++i) {
        require(std::isnormal(scale[i]), "the training's covariance cannot scale feature ", i);
        gain_[i] = 1 / scale[i];
        for (Index k = 0; k < means.rows; ++k) center_[i] += means.data[k * n + i] / means.rows;
    }
    whole_ = products_of(means, directions, variances.data());
    constexpr Index kFewestMain = 8;
    directions.rows =
        std::min(rank, round_up(means.rows + kFewestMain, kMaxDoubleLanes) - means.rows);
    main_ = products_of(means, directions, variances.data());
}

// With z the scaled features, m a scaled mean, and P the directions each times
// sqrt(variance / (1 + variance)), the distance is |z - m|^2 - |P (z - m)|^2. Its part that is
// linear in z takes one product for each class.
auto TrainingCloud::products_of(MatrixView means, MatrixView directions,
                                const double* variances) const -> Products {
    const Index n = features(), rank = directions.rows;
    std::vector<double> rows((rank + means.rows) * n), mean(n), class_squares;
    for (Index r = 0; r < rank; ++r) {
        require(variances[r] >= 0, "the training has a negative variance");
        const double weight = std::sqrt(variances[r] / (1 + variances[r]));
        for (Index i = 0; i < n; ++i) rows[r * n + i] = weight * directions.data[r * n + i];
    }
    for (Index k = 0; k < means.rows; ++k) {
        double* const solved = &rows[(rank + k) * n];
        for (Index i = 0; i < n; ++i)
            solved[i] = mean[i] = (means.data[k * n + i] - center_[i]) * gain_[i];
        for (Index r = 0; r < rank; ++r) {
            const double along = std::inner_product(mean.begin(), mean.end(), &rows[r * n], 0.0);
            for (Index i = 0; i < n; ++i) solved[i] -= along * rows[r * n + i];
        }
        class_squares.push_back(std::inner_product(mean.begin(), mean.end(), solved, 0.0));
    }
    return {rank, Panels({rows.data(), rank + means.rows, n}), std::move(class_squares)};
}

const double* TrainingCloud::scaled(const double* x, Arena& scratch) const {
    double* const z = scratch.take(features());
    for (Index i = 0, n = features(); i < n; ++i) z[i] = (x[i] - center_[i]) * gain_[i];
    return z;
}

double TrainingCloud::distance_by(const Products& products, const double* z, Arena scratch) const {
    double* const values = scratch.take(products.rows.padded_rows());
    simd::kernel<DotKernel>()(products.rows, {z, 1, features()}, nullptr, values);

    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    double least = kInfinity;
    for (std::size_t k = 0; k < products.class_squares.size(); ++k)
        least = std::min(least, products.class_squares[k] - 2 * values[products.rank + k]);
    const double distance =
        sum_of_squares(z, features()) - sum_of_squares(values, products.rank) + least;
    return std::isfinite(distance) ? distance : kInfinity;
}

double TrainingCloud::distance(const double* x, Arena scratch) const {
    const double* const z = scaled(x, scratch);
    return distance_by(whole_, z, scratch);
}

bool TrainingCloud::is_within(const double* x, double limit, Arena scratch) const {
    const double* const z = scaled(x, scratch);
    return distance_by(main_, z, scratch) <= limit || distance_by(whole_, z, scratch) <= limit;
}

NoveltyCheck::NoveltyCheck(std::shared_ptr<const TrainingCloud> cloud, NoveltyLimits limits)
    : cloud_(std::move(cloud)),
      limits_(limits),
      scratch_(std::max(cloud_->scratch_vectors(),
                        vital_signs_scratch_vectors(WindowFeatures::kMaxChannels))) {
    const auto is_positive = [](double limit) { return limit > 0; };
    require(limits.distance > 0 && limits.loudness > 0 &&
                std::all_of(limits.vitals.begin(), limits.vitals.end(), is_positive),
            "the limits of novelty must be above 0");
}

void NoveltyCheck::attach(StreamShape& shape) {
    require(shape.features >= cloud_->features(), "the training had ", cloud_->features(),
            " features, but a window has ", shape.features);
}

void NoveltyCheck::review(const SlidingWindow& input, const double* features, Verdict& verdict) {
    const Vitals vitals =
        vital_signs(input.window(), 0, input.filtered_channels(), scratch_.arena());
    const double weight = std::max(1.0, vitals[kLoudness] / limits_.loudness);
    const bool is_familiar =
        are_within(vitals, limits_.vitals) &&
        cloud_->is_within(features, limits_.distance / weight, scratch_.arena());
    if (!is_familiar) verdict.confidence = 0;
}

}  // namespace ranvier
