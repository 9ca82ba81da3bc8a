#pragma once

#include <memory>
#include <vector>

#include "decoders/window_features.hpp"

namespace ranvier {

// For a window whose last channels come from a slower sensor, each of its samples held until the
// next: the features of the fast channels, and then each of `slow` on the samples at `picks`.
class FusedFeatures final : public WindowFeatures {
  public:
    using Part = std::shared_ptr<const WindowFeatures>;

    FusedFeatures(Part fast, std::vector<Part> slow, std::vector<Index> picks);

    Index filtered_channels() const override { return fast_->channels(); }
    Index width() const override { return width_; }
    Index scratch_vectors() const override {
        return Arena::vectors(picked_values()) + parts_scratch_;
    }
    double window_nanoseconds() const override { return nanoseconds_; }
    void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                 Arena scratch) const override;

  private:
    Index slow_channels() const { return channels() - fast_->channels(); }
    Index picked_values() const { return slow_channels() * picks_.size(); }

    Part fast_;
    std::vector<Part> slow_;
    std::vector<Index> picks_;
    Index width_, parts_scratch_;
    double nanoseconds_;
};

}  // namespace ranvier
