// A stage that filters each epoch forward only.
#pragma once

#include "decoders/epoch_features.hpp"

namespace ranvier {

// Each channel less its first sample, then through the sections from rest, and then given to
// `inner`. For a high-pass, that is the filter settled on the first sample.
EpochFeatures::Shared causally_filtered(Sections sections, EpochFeatures::Shared inner);

}  // namespace ranvier
