// Morlet wavelets whose deviation is one period, out to four, at each frequency of a band.
#pragma once

#include <optional>

#include "connectivity/measure.hpp"
#include "filters/overlap_save.hpp"

namespace ranvier {

class Wavelets {
  public:
    // For windows of `length`.
    Wavelets(const MeasureSpec& spec, Index length);

    Index count() const { return parts_.size() / 2; }
    Index scratch_vectors() const { return scratch_vectors_; }
    double nanoseconds() const { return nanoseconds_; }  // for all frequencies

    // The coefficients of a window at frequency k. It allocates nothing.
    void transform(const double* x, Index k, double* real, double* imaginary, Arena scratch) const;

  private:
    // The real or the imaginary part of a wavelet.
    struct Part {
        FirPlan taps;
        std::optional<OverlapSave> fast;
    };

    void add_part(std::vector<double> taps);
    void filter(const Part& part, const double* x, bool may_round, double* out,
                Arena scratch) const;

    Index length_, scratch_vectors_ = 0;
    double nanoseconds_ = 0;
    std::vector<Part> parts_;
};

}  // namespace ranvier
