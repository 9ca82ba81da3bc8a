#include "connectivity/trial.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {

TrialLayout::TrialLayout(const MeasureSpec& spec, Index channels, Index length)
    : channels(channels), length(length), needs_deviation(KernelWidth::follows_data(spec)) {
    require(channels >= 1 && channels <= 4096, "connectivity takes 1 to 4096 channels, got ",
            channels, "; arrays are (..., channels, samples)");
    spec.check_length(length, 2);
    if (!spec.is(MeasureSpec::kAnalytic)) return;
    first_bin = Index(std::ceil(spec.real("low", 0, 0, 0.5) * length - 1e-9));
    last_bin = Index(spec.real("high", 0.5, 0, 0.5) * length + 1e-9);
    require(first_bin < last_bin, "a signal of ", length,
            " samples has fewer than two frequencies in the band, so its ",
            "phases are locked whatever it holds; widen the band, or use a longer signal");
    fft.emplace(length);
}

template <class T>
void TrialLayout::load(const Epoch<T>& epoch, double* trial, Arena scratch) const {
    const Index bad = simd::kernel<TrialKernel, T>()(*this, epoch, trial,
                                                     scratch.borrow<double>(scratch_vectors()));
    if (bad >= 0) throw RowNotFinite(epoch.first + bad);
}

template void TrialLayout::load(const Epoch<float>&, double*, Arena) const;
template void TrialLayout::load(const Epoch<double>&, double*, Arena) const;

}  // namespace ranvier
