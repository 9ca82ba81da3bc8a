#include "spatial/epochs.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {
namespace {

// As scikit-learn estimates it. `fourth` is ScatterKernel's.
double estimate_shrinkage(Shrinkage::Rule rule, const Matrix& covariance, double mean_variance,
                          double fourth, double n) {
    const Index p = covariance.rows;
    double squares = 0;
    for (Index i = 0; i < p; ++i) {
        const double* row = covariance[i];
        for (Index j = 0; j < p; ++j) squares += row[j] * row[j];
    }
    const double spread = squares - p * mean_variance * mean_variance;
    if (!(spread > 0)) return 0;  // a multiple of the identity already
    const double trace = p * mean_variance;
    const double noise = rule == Shrinkage::Rule::oas ? (squares + trace * trace) / (n + 1)
                                                      : (fourth / n - squares) / n;
    return std::clamp(noise / spread, 0.0, 1.0);
}

}  // namespace

EpochTiles::EpochTiles(Index channels, Index length) : channels(channels), length(length) {
    require(channels >= 1, "there must be at least one channel");
    require(length >= 2, "a variance needs at least 2 samples, got ", length);
    const Index most = std::clamp<Index>(44000 / channels, 64, 1024);
    samples = round_up(ceil_div(length, ceil_div(length, most)), kMaxDoubleLanes);
    // An odd number of cache lines, so that the rows of a tile do not compete for one cache set.
    samples |= kMaxDoubleLanes;
}

CovariancePlan::CovariancePlan(Index channels, Index length, Shrinkage shrinkage)
    : tiles(channels, length), shrinkage(shrinkage) {
    require(shrinkage.amount >= 0 && shrinkage.amount <= 1, "shrinkage must be from 0 to 1, got ",
            shrinkage.amount);
}

template <class T>
void CovariancePlan::compute(const Epoch<T>& epoch, const Matrix& out, Arena scratch) const {
    double fourth = 0;
    const bool needs_fourth = shrinkage.rule == Shrinkage::Rule::ledoit_wolf;
    const Index bad = simd::kernel<ScatterKernel, T>()(tiles, epoch, out,
                                                       needs_fourth ? &fourth : nullptr, scratch);
    if (bad >= 0) throw RowNotFinite(epoch.first + bad);

    const Index p = tiles.channels, pitch = out.pitch();
    const double n = double(tiles.length);
    const auto scale = [&](double gain) {
        for (Index i = 0; i < p * pitch; ++i) out.data[i] *= gain;
    };
    scale(1 / n);
    double mean_variance = 0;
    for (Index i = 0; i < p; ++i) mean_variance += out[i][i] / p;
    const double amount = shrinkage.rule == Shrinkage::Rule::fixed
                              ? shrinkage.amount
                              : estimate_shrinkage(shrinkage.rule, out, mean_variance, fourth, n);
    if (amount == 0) return;
    scale(1 - amount);
    for (Index i = 0; i < p; ++i) out[i][i] += amount * mean_variance;
}

template <class T>
void covariances(const CovariancePlan& plan, const Rows<const T>& rows, T* out) {
    const Index p = plan.tiles.channels;
    parallel_for(rows.count() / p, 1, plan.epoch_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(Matrix::vectors(p, p) + plan.scratch_vectors());
        Arena memory = scratch.arena();
        const Matrix covariance = Matrix::take(memory, p, p);
        for (Index i = begin; i < end; ++i) {
            plan.compute(Epoch<T>{rows, i * p, p}, covariance, memory);
            covariance.store(out + i * p * p);
        }
    });
}

LogVariancePlan::LogVariancePlan(std::vector<double> filters, Index channels, Index length,
                                 bool relative)
    : tiles(channels, length), filters(std::move(filters)), relative(relative) {
    require(width() >= 1, "there must be at least one filter");
}

template <class T>
void LogVariancePlan::compute(const Epoch<T>& epoch, T* out, Arena scratch) const {
    const Index n = width();
    double* const variances = scratch.take(n);
    const Index bad = simd::kernel<FilteredEnergyKernel, T>()(tiles, epoch, filters.data(), n,
                                                              variances, scratch);
    if (bad >= 0) throw RowNotFinite(epoch.first + bad);
    double total = 0;
    for (Index i = 0; i < n; ++i) {
        total += variances[i] = std::max(variances[i] / tiles.length, kFlatVariance);
    }
    for (Index i = 0; i < n; ++i) out[i] = T(std::log(variances[i] / (relative ? total : 1)));
}

template <class T>
void log_variance(const LogVariancePlan& plan, const Rows<const T>& rows, T* out) {
    const Index p = plan.tiles.channels;
    parallel_for(rows.count() / p, 1, plan.epoch_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        for (Index i = begin; i < end; ++i) {
            plan.compute(Epoch<T>{rows, i * p, p}, out + i * plan.width(), scratch.arena());
        }
    });
}

template void CovariancePlan::compute(const Epoch<double>&, const Matrix&, Arena) const;
template void LogVariancePlan::compute(const Epoch<double>&, double*, Arena) const;
template void covariances(const CovariancePlan&, const Rows<const float>&, float*);
template void covariances(const CovariancePlan&, const Rows<const double>&, double*);
template void log_variance(const LogVariancePlan&, const Rows<const float>&, float*);
template void log_variance(const LogVariancePlan&, const Rows<const double>&, double*);

}  // namespace ranvier
