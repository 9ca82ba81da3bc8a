// The rules that make a verdict's confidence worth acting on.
#pragma once

#include <memory>
#include <vector>

#include "decoders/rule.hpp"
#include "decoders/vital_signs.hpp"

namespace ranvier {

// Above a half, a confidence's log odds are multiplied by `slope`, and the result is squeezed to
// end at `ceiling`. The order of verdicts is kept.
class Calibration final : public CopyableRule<Calibration> {
  public:
    Calibration(double slope, double ceiling);
    double calibrated(double confidence) const;
    void review(const SlidingWindow&, const double*, Verdict& verdict) override;

  private:
    double slope_, ceiling_;
};

// Where the training features lay: a mean for each class, and one covariance around them all.
// Divided by `scale`, that is the identity plus `variances` along the orthonormal `directions`.
class TrainingCloud {
  public:
    TrainingCloud(MatrixView means, const std::vector<double>& scale, MatrixView directions,
                  const std::vector<double>& variances);

    Index features() const { return center_.size(); }
    Index scratch_vectors() const {
        return Arena::vectors(features()) + Arena::vectors(whole_.rows.padded_rows());
    }
    double nanoseconds() const { return 50 + 0.1 * whole_.rows.padded_rows() * features(); }

    // The least squared Mahalanobis distance to a class. It is infinite on overflow.
    double distance(const double* features, Arena scratch) const;
    // Whether that is at most `limit`, which the main directions alone most often show.
    bool is_within(const double* features, double limit, Arena scratch) const;

  private:
    // What gives the distance with only the first `rank` directions. Fewer never make it smaller.
    struct Products {
        Index rank = 0;
        Panels rows{{nullptr, 0, 0}};  // one for each direction, and then for each class
        std::vector<double> class_squares;
    };

    Products products_of(MatrixView means, MatrixView directions, const double* variances) const;
    const double* scaled(const double* features, Arena& scratch) const;
    double distance_by(const Products& products, const double* scaled, Arena scratch) const;

    std::vector<double> center_, gain_;
    Products main_, whole_;
};

struct NoveltyLimits {
    double distance;  // from the cloud
    double loudness;  // above which a window's distance counts for more, in proportion
    Vitals vitals;
};

// A window gets confidence 0 if its first features lie too far from the cloud, or if one of the
// vital signs of its filtered channels is too high.
class NoveltyCheck final : public CopyableRule<NoveltyCheck> {
  public:
    NoveltyCheck(std::shared_ptr<const TrainingCloud> cloud, NoveltyLimits limits);
    void attach(StreamShape& shape) override;
    void review(const SlidingWindow& input, const double* features, Verdict& verdict) override;
    double nanoseconds() const override { return cloud_->nanoseconds(); }

  private:
    std::shared_ptr<const TrainingCloud> cloud_;
    NoveltyLimits limits_;
    Scratch scratch_;
};

}  // namespace ranvier
