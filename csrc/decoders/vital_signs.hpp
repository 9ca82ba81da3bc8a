// What shows that a window of sEMG is not of muscles, whatever features its decoder uses.
#pragma once

#include <array>
#include <functional>

#include "decoders/window_features.hpp"

namespace ranvier {

// Each grows with its fault, and none depends on the order or the signs of the channels.
enum Vital {
    kLoudness,   // the RMS of all channels
    kPeak,       // the largest sample: a knock
    kDominance,  // the loudest channel's RMS over the next one's: a loose electrode
    kDropout,    // the loudness over the quietest channel's RMS: a dead one
    kEvenness,   // 1 / (1 - mean absolute value / RMS): a signal between two rails
    kTone,       // the most that a channel's energy exceeds what one sine leaves of it: mains hum
    kVitals
};
using Vitals = std::array<double, kVitals>;

inline bool are_within(const Vitals& vitals, const Vitals& limits) {
    return std::equal(vitals.begin(), vitals.end(), limits.begin(), std::less_equal<>());
}

// Of `channels` rows from `first` on.
Vitals vital_signs(const Rows<const double>& rows, Index first, Index channels, Arena scratch);
Index vital_signs_scratch_vectors(Index channels);

// Those of each window's first `used` channels.
class VitalSigns final : public WindowFeatures {
  public:
    VitalSigns(Index channels, Index size, Index used);

    Index width() const override { return kVitals; }
    Index scratch_vectors() const override { return vital_signs_scratch_vectors(used_); }
    double window_nanoseconds() const override { return 2.0 * used_ * size(); }
    void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                 Arena scratch) const override;

  private:
    Index used_;
};

}  // namespace ranvier
