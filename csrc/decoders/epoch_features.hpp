// Features of windows that are each treated as an epoch, on their own. They nest: a filter bank is
// Joined stages, each of them Preprocessed with one band.
#pragma once

#include <memory>
#include <optional>

#include "connectivity/pairwise.hpp"
#include "decoders/window_features.hpp"
#include "filters/sos.hpp"
#include "spatial/epochs.hpp"
#include "spatial/tangent.hpp"
#include "spectral/autoregression.hpp"
#include "spectral/welch.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {

// Takes its windows one at a time.
class EpochFeatures : public WindowFeatures {
  public:
    using Shared = std::shared_ptr<const EpochFeatures>;

    virtual void compute_one(const Epoch<double>& epoch, double* out, Arena scratch) const = 0;
    void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                 Arena scratch) const final;

  protected:
    using WindowFeatures::WindowFeatures;
    Index grain() const final { return 1; }
};

// Each channel less its first sample, which makes a flat one exactly zero, then filtered with zero
// phase, then normalised, and then given to `inner`.
EpochFeatures::Shared preprocessed(Sections sections, Padding padding, Index pad,
                                   std::optional<Normalization> scaling,
                                   EpochFeatures::Shared inner);

// Through centred FIR taps, then each sample less its mean over channels, and then given to
// `inner`.
EpochFeatures::Shared referenced(std::vector<double> taps, EpochFeatures::Shared inner);

// The features of each part in turn.
EpochFeatures::Shared joined(std::vector<EpochFeatures::Shared> parts);

EpochFeatures::Shared log_variance_features(Index channels, Index size, std::vector<double> filters,
                                            bool relative);
EpochFeatures::Shared tangent_features(Index channels, Index size, Shrinkage shrinkage,
                                       const std::vector<double>& whitener);

// For each channel, the coefficients after the leading 1.
EpochFeatures::Shared ar_features(Index channels, Index size, ArMethod method, Index order);

// Bins [first, first + count) of an nfft-point spectrum.
struct SpectrumBins {
    double fs;
    Index nfft, first, count;
};

// For each channel, the logarithm of its density in those bins.
EpochFeatures::Shared ar_spectrum_features(Index channels, Index size, ArMethod method, Index order,
                                           const SpectrumBins& bins);
EpochFeatures::Shared welch_features(Index channels, Index size, const std::vector<double>& taper,
                                     Index step, const SpectrumBins& bins);

// A statistic of a group of comparisons: 0 for the mean, and 1 to 5 for the minimum, the three
// quartiles and the maximum.
struct GroupStatistic {
    Index group, statistic;
};

// The comparisons' values, or if there are `statistics`, those.
EpochFeatures::Shared coupling_features(Index channels, Index size, const MeasureSpec& spec,
                                        const std::vector<Comparison>& comparisons,
                                        std::vector<std::vector<Index>> groups,
                                        std::vector<GroupStatistic> statistics);

}  // namespace ranvier
