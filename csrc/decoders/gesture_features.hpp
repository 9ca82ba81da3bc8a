#pragma once

#include <optional>

#include "decoders/window_features.hpp"
#include "features/emg.hpp"
#include "features/log_covariance.hpp"

namespace ranvier {

// The sEMG features of each channel in turn, then the log covariance of each group of channels.
class GestureFeatures final : public WindowFeatures {
  public:
    // The arguments are EmgPlan's, where `names` may be empty, and LogCovariancePlan's ridge.
    // Of G groups and C channels, group g starts at channel g C / G, rounded down.
    GestureFeatures(Index channels, Index size, double fs, const std::vector<std::string>& names,
                    emg::Thresholds thresholds, Index ar_order,
                    const std::vector<double>& log_floors, std::optional<double> ridge,
                    Index groups = 1);

    Index width() const override { return width_; }
    Index scratch_vectors() const override;
    void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                 Arena scratch) const override;

  private:
    Index emg_width() const { return emg_ ? channels() * emg_->width() : 0; }
    double window_nanoseconds() const override;
    Index grain() const override;

    std::optional<EmgPlan> emg_;
    std::vector<LogCovariancePlan> groups_;
    Index width_;
};

}  // namespace ranvier
