// Stages that keep the shape of an epoch's waveform, for evoked responses and eye movements.
#pragma once

#include <string>
#include <utility>

#include "decoders/epoch_features.hpp"
#include "spectral/amplitudes.hpp"

namespace ranvier {

// Gives `inner` the rows of `templates`, and under them `filters` times the means of the epoch's
// first inner->size() bins. Both tables are C-contiguous; no filters leaves the channels as they
// are.
EpochFeatures::Shared projected(Index channels, Index size, Index bin, std::vector<double> filters,
                                std::vector<double> templates, EpochFeatures::Shared inner);

// Gives `inner` each sample's median with its two neighbours, which removes single wild ones.
EpochFeatures::Shared despiked(EpochFeatures::Shared inner);

// `inner` of the epoch over its root mean square, and then the logarithm of that.
EpochFeatures::Shared rescaled(EpochFeatures::Shared inner);

// Gives `inner` the epoch, scaled down if the root mean square of `whitener` times it is above
// `most`. The whitener is C-contiguous, with a column for each channel.
EpochFeatures::Shared limited(std::vector<double> whitener, double most,
                              EpochFeatures::Shared inner);

// Gives `inner` the channels, and under them copies that start `lag`, 2 * `lag`, ... samples later,
// as many as it takes. All are cut to the length of the last.
EpochFeatures::Shared delayed(Index channels, Index lag, EpochFeatures::Shared inner);

// With e[t] the sum of the channels' squares, two values: the root of the sum of weights[t] * e[t],
// and the largest e of the last `tail` samples over the largest before them.
EpochFeatures::Shared activity_features(Index channels, std::vector<double> weights, Index tail);

// Those of `inner`'s features, in that order.
EpochFeatures::Shared selected(std::vector<Index> columns, EpochFeatures::Shared inner);

// Each channel's samples in turn.
EpochFeatures::Shared sample_features(Index channels, Index size);

// Each channel's statistics in turn.
EpochFeatures::Shared statistics_features(Index channels, Index size,
                                          const std::vector<std::string>& names);

// For each channel, its power summed over each of the `bands` of bins [first, second); or with
// none, the real parts of its amplitudes and then the imaginary parts above zero frequency.
EpochFeatures::Shared fourier_features(Index channels, Index size, AmplitudePlan plan,
                                       std::vector<std::pair<Index, Index>> bands);

}  // namespace ranvier
