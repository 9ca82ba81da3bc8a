#include "spatial/log_variance.hpp"

#include <cmath>

#include "core/require.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {
namespace {

template <class T>
void require_finite_channels(const Epoch<T>& epoch) {
    const Signals signals = epoch.signals();
    for (Index c = 0; c < signals.count; ++c) {
        for (Index t = 0; t < signals.length; ++t) {
            if (!std::isfinite(signals.at(c, t))) throw RowNotFinite(epoch.first + c);
        }
    }
}

Index count_filters(const std::vector<double>& weights, Index channels) {
    require(channels >= 1, "there must be at least one channel");
    require(Index(weights.size()) >= channels, "there must be at least one filter");
    return weights.size() / channels;
}

// Each filter's w'Cw. Returns false if one has cancelled so far that rounding would show.
template <class T>
bool variances_from_covariance(const LogVariancePlan& plan, const Epoch<T>& epoch,
                               double* variances, Arena scratch) {
    constexpr double kLeastShareLeft = 1e-3;
    const Index filters = plan.width(), channels = plan.panels.channels;
    const Matrix covariance = Matrix::take(scratch, channels, channels);
    const Matrix patterns = Matrix::take(scratch, filters, channels);
    double* const deviations = scratch.take(channels);
    plan.covariance->compute(epoch, covariance, scratch);
    simd::kernel<MultiplyKernel>()({plan.weights.data(), channels, 1}, covariance, patterns);
    for (Index c = 0; c < channels; ++c) deviations[c] = std::sqrt(covariance[c][c]);
    for (Index i = 0; i < filters; ++i) {
        const double* const weights = &plan.weights[i * channels];
        double variance = 0, largest_deviation = 0;
        for (Index c = 0; c < channels; ++c) {
            variance += weights[c] * patterns[i][c];
            largest_deviation += std::abs(weights[c]) * deviations[c];
        }
        const double least = kLeastShareLeft * largest_deviation * largest_deviation;
        if (!(std::isfinite(variance) && variance >= least)) return false;
        variances[i] = variance;
    }
    return true;
}

}  // namespace

FilterPanels::FilterPanels(Index filters, Index channels, Index length)
    : filters(filters), channels(channels), length(length) {
    require(length >= 2, "a variance needs at least 2 samples, got ", length);
    // Few filters wait on memory, and want a panel that stays in the first-level cache. Many wait
    // on arithmetic, and want long sums.
    const Index usual = filters <= 2 ? 8 : filters <= 4 ? 16 : filters <= 12 ? 32 : 64;
    const Index deepest = std::max(usual, std::min<Index>(3000 / length, 64));  // of short epochs
    panel = channels <= 3 * deepest / 2 ? channels : deepest;
    // The outputs stay in the first-level cache if one panel makes them, and else in the second.
    const Index cached = panel == channels ? 4000 : 32000;
    const Index most = std::clamp<Index>(cached / (filters + panel), 96, 384);
    const Index grain = length > most ? 4 * kMaxDoubleLanes : kMaxDoubleLanes;
    stretch = round_up(ceil_div(length, ceil_div(length, most)), grain);
}

LogVariancePlan::LogVariancePlan(std::vector<double> weights, Index channels, Index length,
                                 bool relative)
    : panels(count_filters(weights, channels), channels, length),
      weights(std::move(weights)),
      relative(relative) {
    constexpr Index kFewestFilters = 8, kFewestOutputsSaved = 600;
    const Index outputs_saved = (width() - channels) * length;
    if (width() >= kFewestFilters && outputs_saved >= kFewestOutputsSaved && length >= 4 * channels)
        covariance.emplace(channels, length, Shrinkage{Shrinkage::Rule::fixed, 0});
}

Index LogVariancePlan::scratch_vectors() const {
    Index step = panels.scratch_vectors();
    if (covariance) {
        const Index tables = Matrix::vectors(panels.channels + width() + 1, panels.channels);
        step = std::max(step, tables + covariance->scratch_vectors());
    }
    return Arena::vectors(width()) + step;
}

double LogVariancePlan::epoch_nanoseconds() const {
    const double channels = panels.channels;
    if (!covariance) return 100 + panels.length * channels * (0.3 + 0.05 * width());
    return covariance->epoch_nanoseconds() + width() * (10 + channels * (1 + 0.05 * channels));
}

template <class T>
void LogVariancePlan::compute(const Epoch<T>& epoch, T* out, Arena scratch) const {
    const Index n = width();
    double* const variances = scratch.take(n);
    if (!covariance || !variances_from_covariance(*this, epoch, variances, scratch)) {
        simd::kernel<FilteredScatterKernel, T>()(panels, epoch, weights.data(), variances, scratch);
        // A bad sample reaches every output, even through a weight of zero.
        if (!std::isfinite(variances[0])) require_finite_channels(epoch);
        for (Index i = 0; i < n; ++i) variances[i] /= panels.length;
    }
    double total = 0;
    for (Index i = 0; i < n; ++i) total += variances[i] = std::max(variances[i], kFlatVariance);
    for (Index i = 0; i < n; ++i) out[i] = T(std::log(variances[i] / (relative ? total : 1)));
}

template <class T>
void log_variance(const LogVariancePlan& plan, const Rows<const T>& rows, T* out) {
    const Index p = plan.panels.channels;
    parallel_for(rows.count() / p, 1, plan.epoch_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        for (Index i = begin; i < end; ++i) {
            plan.compute(Epoch<T>{rows, i * p, p}, out + i * plan.width(), scratch.arena());
        }
    });
}

template void LogVariancePlan::compute(const Epoch<double>&, double*, Arena) const;
template void log_variance(const LogVariancePlan&, const Rows<const float>&, float*);
template void log_variance(const LogVariancePlan&, const Rows<const double>&, double*);

}  // namespace ranvier
