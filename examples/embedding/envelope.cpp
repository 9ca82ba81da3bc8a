// Ranvier's kernels without Python: a live high-pass, sliding windows and two sEMG features.
// docs/embedding.md says how to build it.
#include <cmath>
#include <cstdio>

#include "core/constants.hpp"
#include "core/subnormals.hpp"
#include "decoders/gesture_features.hpp"
#include "filters/sliding_window.hpp"

using namespace ranvier;

constexpr Index kChannels = 8, kBlock = 2, kWindow = 40, kStep = 20;
constexpr double kRate = 200;

// Stands in for a device: 50 Hz on an offset, with an RMS of the channel's number.
void acquire(Index first, double (&block)[kChannels][kBlock]) {
    for (Index c = 0; c < kChannels; ++c) {
        for (Index t = 0; t < kBlock; ++t) {
            block[c][t] =
                4200 + (c + 1) * std::sqrt(2.0) * std::sin(kTwoPi * 50 * (first + t) / kRate);
        }
    }
}

int main() {
    // From ranvier.filters.butter(2, 10, "highpass", fs=200).
    const double sos[] = {0.8005924034645702,  -1.6011848069291403, 0.8005924034645702, 1.0,
                          -1.5610180758007182, 0.6413515380575631};
    SlidingWindow input(make_sections(sos, 1), kChannels, kChannels, kWindow, kStep, OnBad::raise);
    const GestureFeatures features(kChannels, kWindow, kRate, {"rms", "pkf"}, {}, 4, {},
                                   std::nullopt);
    Scratch scratch(features.scratch_vectors());
    double block[kChannels][kBlock], values[kChannels][2] = {};

    // Nothing below allocates.
    FlushSubnormals flush;
    for (Index first = 0; first < 5 * kRate; first += kBlock) {
        acquire(first, block);
        input.feed(Rows<const double>::matrix(&block[0][0], kChannels, kBlock),
                   [&] { features.compute(input.window(), 0, 1, &values[0][0], scratch.arena()); });
    }

    bool right = true;
    for (Index c = 0; c < kChannels; ++c) {
        std::printf("channel %d: RMS %.3f, peak at %g Hz\n", int(c + 1), values[c][0],
                    values[c][1]);
        right &= std::abs(values[c][0] / (c + 1) - 1) < 0.01 && values[c][1] == 50;
    }
    std::printf("on %s\n", simd::level_name().c_str());
    return right ? 0 : 1;
}
