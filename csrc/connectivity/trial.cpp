#include "connectivity/trial.hpp"

#include "core/require.hpp"

namespace ranvier {

TrialLayout::TrialLayout(const MeasureSpec& spec, Index channels, Index length)
    : channels(channels), length(length), needs_deviation(KernelWidth::follows_data(spec)) {
    spec.check_trial(channels, length);
    if (!spec.is(MeasureSpec::kAnalytic)) return;
    const auto [first_bin, last_bin] = spec.phase_bins(length);
    analytic.emplace(length, first_bin, last_bin, AnalyticUse::phase);
}

template <class T>
void TrialLayout::load(const Epoch<T>& epoch, double* trial, Arena scratch) const {
    const Index bad = simd::kernel<TrialKernel, T>()(*this, epoch, trial);
    if (bad >= 0) throw RowNotFinite(epoch.first + bad);
    if (!analytic) return;
    const auto rows_from = [&](auto* first) {
        return Rows(first, length, 1).repeat(channels, pitch());
    };
    const double* const samples = trial + offset(0);
    analytic->compute(rows_from(samples), 0, channels, rows_from(trial + offset(0)),
                      rows_from(trial + offset(channels)), scratch);
}

template void TrialLayout::load(const Epoch<float>&, double*, Arena) const;
template void TrialLayout::load(const Epoch<double>&, double*, Arena) const;

}  // namespace ranvier
