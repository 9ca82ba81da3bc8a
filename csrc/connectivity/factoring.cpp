#include "connectivity/factoring.hpp"

namespace ranvier {
namespace {

GramTerms::Shape shape_of_terms(const Factoring& factoring) {
    const Index parts = factoring.is_complex() ? 2 : 1;
    const double in_double = factoring.term == PairTerm::gaussian ? 0.6 : 0.04 * parts * parts;
    return {factoring.single, parts, parts, factoring.single ? in_double / 2 : in_double};
}

}  // namespace

std::optional<Factoring> factoring_of(const MeasureSpec& spec, Index channels, Index length,
                                      bool single) {
    switch (spec.gram_form()) {
        case GramForm::linear: {
            // Fewer channels wait on memory, and not on arithmetic.
            constexpr Index kFewestChannelsInFloat = 8;
            Factoring factoring = simd::kernel<LinearFactoring>()(spec, length);
            factoring.single =
                single && factoring.multiplies_samples() && channels >= kFewestChannelsInFloat;
            return factoring;
        }
        case GramForm::spectral:
            return simd::kernel<SpectralFactoring>()(spec, channels, length);
        case GramForm::locking:
            return kernel_in<LockingFactoring>(single)(spec, channels, length);
        case GramForm::wavelet:
            return simd::kernel<WaveletFactoring>()(spec, length);
        case GramForm::gaussian: {
            Factoring factoring(PairTerm::gaussian, Reading::mean, length);
            factoring.single = single;
            return factoring;
        }
        case GramForm::none:
            break;
    }
    return std::nullopt;
}

CouplingTerms::CouplingTerms(const Factoring& factoring, double sigma)
    : GramTerms(shape_of_terms(factoring)),
      term_(factoring.term),
      only_imaginary_(factoring.reading == Reading::imaginary_part),
      length_(factoring.length),
      sigma_(sigma) {}

void CouplingTerms::load(const Signals& stretch, Index first, Index end, const GramTile& tile,
                         const GramSums& sums) const {
    const auto load_tile = kernel_in<LoadTileKernel>(shape.single);
    load_tile(stretch, first, end, tile, term_ == PairTerm::centered_product ? &sums : nullptr);
    if (term_ == PairTerm::complex_product)
        load_tile(stretch.slice(length_, stretch.length), first, end, tile.plane(1), nullptr);
    if (term_ == PairTerm::phasor_product)
        kernel_in<PhasorTileKernel>(shape.single)(tile, first, end);
}

void CouplingTerms::add(const GramTile& tile, Index first, Index end, const GramSums& sums) const {
    if (term_ == PairTerm::gaussian) {
        const auto add_gaussians = kernel_in<GaussianTileKernel>(shape.single);
        return add_gaussians(tile, sigma_, first, end, sums.triangle());
    }
    const auto multiply = kernel_in<TileProductKernel>(shape.single);
    if (shape.parts == 1) return multiply(tile, tile, 1, first, end, sums.triangle(0));
    const GramTile imaginary = tile.plane(1);
    if (!only_imaginary_) multiply(tile, tile, 1, first, end, sums.triangle(0));
    multiply(imaginary, tile, 1, first, end, sums.triangle(1));
    if (!only_imaginary_) multiply(imaginary, imaginary, 1, first, end, sums.triangle(0));
    multiply(tile, imaginary, -1, first, end, sums.triangle(1));
}

}  // namespace ranvier
