// How a measure of whole signals is read off Gram matrices, which serve all pairs at once.
#pragma once

#include <functional>
#include <optional>

#include "connectivity/measure.hpp"
#include "linalg/gram.hpp"

namespace ranvier {

// What is summed over the factors of two channels.
enum class PairTerm {
    product,
    centered_product,
    gaussian,         // of their difference
    complex_product,  // of one with the other's conjugate
    phasor_product,   // the same, where a factor is the tangent of half a phase, or NaN for none
};

// What the measure makes of those sums.
enum class Reading {
    correlation,
    information,
    mean,
    mean_modulus,
    coherence,
    imaginary_coherency,
    imaginary_part
};

struct Factoring {
    PairTerm term;
    Reading reading;
    Index length;         // of one band's factors
    bool single = false;  // whether the terms are formed in float

    // The measure is the mean of its readings in so many bands. Only those of one pass are stored
    // at a time, one after another. A complex band is its real parts, then its imaginary parts.
    Index bands = 1, bands_per_pass = 1;

    // Writes the factors of up to `grain` channels. Without it, the samples are the factors.
    // The channels are a copy, of floats if `single`. The factors are floats if `stores_floats`.
    std::function<void(const GramTile& channels, Index pass, const GramTile& factors, Arena)> write;
    bool stores_floats = false;
    Index grain = 1, scratch_vectors = 0;
    double nanoseconds = 0;  // for one channel in one pass

    Factoring(PairTerm term, Reading reading, Index length)
        : term(term), reading(reading), length(length) {}

    bool multiplies_samples() const { return term == PairTerm::product && !write; }
    bool is_complex() const {
        return term == PairTerm::complex_product || term == PairTerm::phasor_product;
    }
    Index band_length() const { return term == PairTerm::complex_product ? 2 * length : length; }
};

// Nothing for a measure that is no such sum, or is quicker pair by pair at this length. `single`
// allows float arithmetic where it is faster.
std::optional<Factoring> factoring_of(const MeasureSpec& spec, Index channels, Index length,
                                      bool single);

// The families that have any, each in the file of its measures.
template <simd::Level, class>
struct LinearFactoring {
    static Factoring run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class>
struct SpectralFactoring {
    static std::optional<Factoring> run(const MeasureSpec& spec, Index channels, Index n);
};
template <simd::Level, class T>
struct LockingFactoring {
    static Factoring run(const MeasureSpec& spec, Index channels, Index n);
};
template <simd::Level, class>
struct WaveletFactoring {
    static Factoring run(const MeasureSpec& spec, Index n);
};

// A factoring's terms. `sigma` is the width of a Gaussian.
class CouplingTerms final : public GramTerms {
  public:
    explicit CouplingTerms(const Factoring& factoring, double sigma = 1);

    void load(const Signals& stretch, Index first, Index end, const GramTile& tile,
              const GramSums& sums) const override;
    void add(const GramTile& tile, Index first, Index end, const GramSums& sums) const override;

  private:
    PairTerm term_;
    bool only_imaginary_;
    Index length_;
    double sigma_;
};

// Turns rows [first, end) of the tile from tangents of half a phase into cosines, and puts the
// sines in its second plane.
template <simd::Level, class T>
struct PhasorTileKernel {
    static void run(const GramTile& tile, Index first, Index end);
};

// As TileProductKernel, for Gaussians of the differences.
template <simd::Level, class T>
struct GaussianTileKernel {
    static void run(const GramTile& tile, double sigma, Index first, Index end,
                    const Triangle& sums);
};

// Adds the reading of one band to `values`, which hold the measure after the last. With one band
// they may be the first triangle of `sums`. `scratch` has a double for each row.
template <simd::Level, class>
struct ReadingKernel {
    static void run(const Factoring& factoring, Index band, const GramSums& sums,
                    const Triangle& values, Arena scratch);
};

// For up to kRowScatterRows signals: each one's sum of squares about its mean.
template <simd::Level, class>
struct RowScatterKernel {
    static void run(const Signals& signals, double* scatter, Arena scratch);
};
constexpr Index kRowScatterRows = kMaxDoubleLanes;
constexpr Index kRowScatterVectors =
    3 + kRowScatterRows * (GramTile::kMostBytes / kMaxVectorBytes + 1);

}  // namespace ranvier
