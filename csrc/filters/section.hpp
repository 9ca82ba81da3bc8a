// Second-order sections in transposed direct form II, as SciPy runs them.
//
// Arithmetic and state are double for either sample type: with poles as close to 1 as a 0.1 Hz
// high-pass at 2 kHz puts them, float state drifts.
#pragma once

#include <cmath>
#include <vector>

#include "core/memory.hpp"

namespace ranvier {

struct Section {
    double b0, b1, b2, a1, a2;

    bool is_stable() const { return std::abs(a2) < 1 && std::abs(a1) < 1 + a2; }
};

using Sections = std::vector<Section>;

// One section's two delays for each row of a group.
struct alignas(kMaxVectorBytes) SectionState {
    double z0[kGroupRows], z1[kGroupRows];
};

}  // namespace ranvier
