#include "filters/stretches.hpp"

namespace ranvier {

StretchTable::StretchTable(const Section& s) : section(s), center(-s.a1 / 2) {
    // These differences cancel for poles or zeros near 1, so they must be rounded only once.
    const Transition step{center, 1, std::fma(center, center, -s.a2)};
    const double into_z0 = std::fma(-s.a1, s.b0, s.b1);
    const double into_w = std::fma(center, into_z0, std::fma(-s.a2, s.b0, s.b2));

    after[0] = {1, 0, 0};
    for (Index k = 0; k < kStretchSamples; ++k) {
        const Transition& m = after[k];
        left_by[k] = {m.diagonal * into_z0 + m.upper * into_w,
                      m.lower * into_z0 + m.diagonal * into_w};
        after[k + 1] = m * step;
    }
}

}  // namespace ranvier
