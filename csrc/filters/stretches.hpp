// Sections over one long row, with time across the lanes.
//
// The row is cut into stretches, one for each lane. What a stretch adds to the state is a weighted
// sum of its samples, and the state before it decays by a known matrix. So the state at the start
// of every stretch is found first, and then all the stretches are filtered at once.
#pragma once

#include "filters/section.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// Not a power of two, so that the stretches do not compete for one cache set.
constexpr Index kStretchSamples = 56;

// A section in the state (z0, w), where w = z1 + center * z0 and `center` is the mean of its poles.
// In (z0, z1), the powers of the transition would lose digits for poles near the unit circle.
struct StretchTable {
    // The matrix [[diagonal, upper], [lower, diagonal]]. Products of its powers keep that form.
    struct Transition {
        double diagonal, upper, lower;

        Transition operator*(const Transition& o) const {
            return {diagonal * o.diagonal + upper * o.lower,
                    diagonal * o.upper + upper * o.diagonal,
                    lower * o.diagonal + diagonal * o.lower};
        }
    };
    struct State {
        double z0, w;
    };

    explicit StretchTable(const Section& section);

    Section section;
    double center;
    Transition after[kStretchSamples + 1];  // of so many samples
    State left_by[kStretchSamples];         // a unit sample that so many others have followed
};

// As SosKernel, to rounding.
template <simd::Level, class T>
struct StretchKernel {
    static void run(const std::vector<StretchTable>& tables, const RowGroup<const T>& in,
                    const RowGroup<T>& out, SectionState* state, bool backward);
};

}  // namespace ranvier
