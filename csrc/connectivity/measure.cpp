#include "connectivity/measure.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {
namespace {

enum Family { kLinear, kRank, kSpectral, kPhase, kKernel, kNeighbor, kEntropy };

struct Entry {
    const char* name;
    Family family;
    unsigned traits;
    GramForm gram_form = GramForm::none;
    RunningSums running_sums = RunningSums::none;
};

constexpr unsigned kSymmetric = MeasureSpec::kSymmetric, kAnalytic = MeasureSpec::kAnalytic;
constexpr unsigned kUnbounded = MeasureSpec::kUnbounded, kInnerProduct = MeasureSpec::kInnerProduct;

constexpr Entry kMeasures[] = {
    {"pearson", kLinear, kSymmetric | kInnerProduct, GramForm::linear, RunningSums::pearson},
    {"cosine", kLinear, kSymmetric | kInnerProduct, GramForm::linear, RunningSums::cosine},
    {"mi_linear", kLinear, kSymmetric | kUnbounded, GramForm::linear, RunningSums::mi_linear},
    {"spearman", kLinear, kSymmetric | kInnerProduct, GramForm::linear},
    {"kendall", kRank, kSymmetric},
    {"schweizer_wolff", kRank, kSymmetric},
    {"rego", kRank, kSymmetric | kUnbounded},
    {"spectral_correlation", kSpectral, kSymmetric, GramForm::spectral},
    {"coherence", kSpectral, kSymmetric, GramForm::spectral},
    {"imaginary_coherence", kSpectral, kSymmetric, GramForm::spectral},
    {"wavelet_bicoherence", kPhase, kSymmetric, GramForm::wavelet},
    {"plv", kPhase, kSymmetric | kAnalytic, GramForm::locking, RunningSums::plv},
    {"pli", kPhase, kSymmetric | kAnalytic, GramForm::none, RunningSums::pli},
    {"wpli", kPhase, kSymmetric | kAnalytic},
    {"phase_coherence", kPhase, kSymmetric | kAnalytic},
    {"correntropy", kKernel, kSymmetric, GramForm::gaussian, RunningSums::correntropy},
    {"kcca", kKernel, kSymmetric},
    {"kgv", kKernel, kSymmetric | kUnbounded},
    {"nonlinear_interdependence", kNeighbor, 0},
    {"synchronization_index", kNeighbor, 0},
    {"mi_kraskov", kNeighbor, kSymmetric | kUnbounded},
    {"mi_projection", kEntropy, kSymmetric | kUnbounded},
    {"mi_curve", kEntropy, kUnbounded},
};

}  // namespace

MeasureSpec::MeasureSpec(std::string name, Options options)
    : name_(std::move(name)), options_(std::move(options)) {
    const auto* entry = std::find_if(std::begin(kMeasures), std::end(kMeasures),
                                     [&](const Entry& e) { return name_ == e.name; });
    require(entry != std::end(kMeasures), "unknown measure '", name_, "'");
    traits_ = entry->traits;
    family_ = entry->family;
    gram_form_ = entry->gram_form;
    running_sums_ = entry->running_sums;
    // Swapping the channels mirrors the angles about 45 degrees, which an odd number do not
    // survive.
    if (name_ == "mi_projection" && whole("n_angles", 36, 2, 720) % 2) traits_ &= ~kSymmetric;
}

void MeasureSpec::expect_one_of(std::initializer_list<const char*> names) const {
    if (std::find(names.begin(), names.end(), name_) != names.end()) return;
    throw std::logic_error("the measure '" + name_ + "' has no kernel in its family");
}

double MeasureSpec::real(const char* option, double fallback, double least, double most) const {
    const auto given = options_.find(option);
    const double value = given == options_.end() ? fallback : given->second;
    require(value >= least && value <= most, "for ", name_, " on these windows, ", option,
            " must be from ", least, " to ", most, "; got ", value);
    return value;
}

Index MeasureSpec::whole(const char* option, Index fallback, Index least, Index most) const {
    const double value = real(option, double(fallback), double(least), double(most));
    require(value == std::floor(value), option, " must be a whole number, got ", value);
    return Index(value);
}

void MeasureSpec::check_length(Index length, Index least, Index most) const {
    require(length >= least && length <= most, name_, " takes windows of ", least, " to ", most,
            " samples, got ", length, "; arrays are (..., channels, samples)");
}

void MeasureSpec::check_trial(Index channels, Index length) const {
    require(channels >= 1 && channels <= 4096, "connectivity takes 1 to 4096 channels, got ",
            channels, "; arrays are (..., channels, samples)");
    check_length(length, 2);
}

std::pair<Index, Index> MeasureSpec::phase_bins(Index length) const {
    const Index first = Index(std::ceil(real("low", 0, 0, 0.5) * length - 1e-9));
    const Index last = Index(real("high", 0.5, 0, 0.5) * length + 1e-9);
    require(first < last, "a signal of ", length,
            " samples has fewer than two frequencies in the band, so its ",
            "phases are locked whatever it holds; widen the band, or use a longer signal");
    return {first, last};
}

MeasurePointer MeasureSpec::for_length(Index length, bool single) const {
    check_length(length, 2);
    switch (Family(family_)) {
        case kLinear:
            return simd::kernel<LinearMeasures>()(*this, length);
        case kRank:
            return simd::kernel<RankMeasures>()(*this, length);
        case kSpectral:
            return simd::kernel<SpectralMeasures>()(*this, length);
        case kPhase:
            return simd::kernel<PhaseMeasures>()(*this, length);
        case kNeighbor:
            return simd::kernel<NeighborMeasures>()(*this, length);
        case kKernel:
            return (single ? simd::kernel<KernelMeasures, float>()
                           : simd::kernel<KernelMeasures>())(*this, length);
        case kEntropy:
            break;
    }
    return (single ? simd::kernel<EntropyMeasures, float>() : simd::kernel<EntropyMeasures>())(
        *this, length);
}

}  // namespace ranvier
