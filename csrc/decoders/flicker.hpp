// Filter-bank canonical correlation: how well some mix of the channels follows each flicker.
#pragma once

#include "decoders/epoch_features.hpp"

namespace ranvier {

constexpr Index kMostFlickerHarmonics = 8;

struct FlickerBand {
    Sections sections;
    Index pad;     // samples of odd extension at each end, for zero phase
    double ridge;  // the share of each channel's variance that is added to it
};

// A target's references are the cosine and sine of each of its harmonics, about the middle of the
// window. They are centred, made orthonormal in order, and then scaled by their harmonic's gain.
struct FlickerTargets {
    std::vector<double> cycles;  // in a sample, for each target
    std::vector<double> gains;   // (targets, harmonics), from 0 to 1
};

// For each band and then each target, the largest canonical correlation between the band's signals
// and the target's references, or its square. First, each channel loses whatever lies along the
// orthonormal rows of `nuisance`.
EpochFeatures::Shared flicker_correlations(Index channels, Index size,
                                           const std::vector<double>& nuisance,
                                           const std::vector<FlickerBand>& bands,
                                           const FlickerTargets& targets, bool squared);

// Cosines are even about the middle and sines are odd. So a signal is folded into those two parts,
// each of half its length, and each meets only its own kind of reference: half of the products.
struct FoldedSignals {
    Matrix even, odd;
};

// Folding keeps the inner products of the rows, less their means.
template <simd::Level, class>
struct FoldKernel {
    static void run(const Matrix& signals, const FoldedSignals& out);
};

// One band. `products` are those of its signals with the references, and are overwritten. They
// have a column for each harmonic and then each target, padded to whole vectors.
struct CanonicalProblem {
    FoldedSignals signals, products;
    Index targets, harmonics;
    double ridge;

    static Index scratch_vectors(Index channels) {
        return Matrix::vectors(channels, channels) +
               4 * kMostFlickerHarmonics * kMostFlickerHarmonics;
    }
};

// The squared correlation with each target. `out` is aligned and padded.
template <simd::Level, class>
struct CanonicalKernel {
    static void run(const CanonicalProblem& problem, double* out, Arena scratch);
};

}  // namespace ranvier
