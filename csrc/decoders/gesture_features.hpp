#pragma once

#include <optional>

#include "decoders/window_features.hpp"
#include "features/emg.hpp"
#include "features/log_covariance.hpp"

namespace ranvier {

// The sEMG features of each channel in turn, then the log covariance.
class GestureFeatures final : public WindowFeatures {
  public:
    // The arguments are EmgPlan's, where `names` may be empty, and LogCovariancePlan's ridge.
    GestureFeatures(Index channels, Index size, double fs, const std::vector<std::string>& names,
                    emg::Thresholds thresholds, Index ar_order,
                    const std::vector<double>& log_floors, std::optional<double> ridge);

    Index width() const override { return emg_width() + (covariance_ ? covariance_->width() : 0); }
    Index scratch_vectors() const override;
    void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                 Arena scratch) const override;

  private:
    Index emg_width() const { return emg_ ? channels() * emg_->width() : 0; }
    double window_nanoseconds() const override;

    std::optional<EmgPlan> emg_;
    std::optional<LogCovariancePlan> covariance_;
};

}  // namespace ranvier
