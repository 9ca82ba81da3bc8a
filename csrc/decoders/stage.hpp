// Making an EpochFeatures from a function.
#pragma once

#include <utility>

#include "core/require.hpp"
#include "decoders/epoch_features.hpp"

namespace ranvier {

struct StageCosts {
    Index width, scratch_vectors;
    double nanoseconds;
};

// compute(epoch, out, scratch) owns its plans.
template <class Compute>
class Stage final : public EpochFeatures {
  public:
    Stage(Index channels, Index size, StageCosts costs, Compute compute)
        : EpochFeatures(channels, size), costs_(costs), compute_(std::move(compute)) {
        // Stages nest, so the limits on a window do not bound these.
        require(costs.width <= 1 << 22 && costs.scratch_vectors <= 1 << 22,
                "a decoder's features may take at most 256 MiB to compute, and number 2**22");
    }

    Index width() const override { return costs_.width; }
    Index scratch_vectors() const override { return costs_.scratch_vectors; }
    double window_nanoseconds() const override { return costs_.nanoseconds; }
    void compute_one(const Epoch<double>& epoch, double* out, Arena scratch) const override {
        compute_(epoch, out, scratch);
    }

  private:
    StageCosts costs_;
    Compute compute_;
};

template <class Compute>
EpochFeatures::Shared stage(Index channels, Index size, StageCosts costs, Compute compute) {
    return std::make_shared<Stage<Compute>>(channels, size, costs, std::move(compute));
}

// A C-contiguous (channels, size) copy that a stage has made, for its inner one.
inline void compute_on_copy(const EpochFeatures& inner, const double* copy, double* out,
                            Arena scratch) {
    const auto rows = Rows<const double>::matrix(copy, inner.channels(), inner.size());
    inner.compute_one({rows, 0, inner.channels()}, out, scratch);
}

}  // namespace ranvier
