#include "spatial/epochs.hpp"

#include <cmath>
#include <numeric>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {
namespace {

// Beyond these, a float's rounding errors do not average out enough to leave the rank plain.
constexpr Index kLeastChannelsInFloat = 16, kLeastSamplesInFloat = 40;
constexpr double kMostShareOfOneSample = 0.4;

// Below this variance, some products that matter are too small for a float.
constexpr double kLeastVarianceInFloat = 1e-28;

// As scikit-learn estimates it, from the sums of products over n samples. `fourth` is
// FourthMomentKernel's.
double estimate_shrinkage(Shrinkage::Rule rule, const Triangle& scatter, double mean_variance,
                          double fourth, double n) {
    const Index p = scatter.size;
    double squares = 0;
    for (Index i = 0; i < p; ++i) {
        const double* row = scatter[i];
        squares += 2 * std::inner_product(row, row + i, row, 0.0) + row[i] * row[i];
    }
    squares /= n * n;
    const double spread = squares - p * mean_variance * mean_variance;
    if (!(spread > 0)) return 0;  // a multiple of the identity already
    const double trace = p * mean_variance;
    const double noise = rule == Shrinkage::Rule::oas ? (squares + trace * trace) / (n + 1)
                                                      : (fourth / n - squares) / n;
    return std::clamp(noise / spread, 0.0, 1.0);
}

GramPlan scatter_plan(const EpochTiles& tiles, bool single) {
    return {CenteredProducts(single).shape, tiles.channels, tiles.length};
}

// Sums the products in float, and returns whether that was accurate enough.
bool sum_in_float(const EpochTiles& tiles, const Signals& epoch, const GramSums& sums,
                  Arena scratch, Threads threads) {
    const CenteredProducts products(true);
    scatter_plan(tiles, true).compute(products, epoch, sums, scratch, threads);
    double largest = 0;
    for (Index i = 0; i < sums.rows; ++i) {
        const double scatter = sums.triangle()[i][i];
        const bool tiny = scatter > 0 && scatter < kLeastVarianceInFloat * sums.samples();
        if (tiny || !std::isfinite(scatter)) return false;
        largest = std::max(largest, scatter);
    }
    // Rounding errors average out over the lanes, unless one spike outweighs the other samples.
    return products.peak() * products.peak() <= kMostShareOfOneSample * largest;
}

// Writes the covariance in rows that are `pitch` apart. `single` allows float arithmetic.
template <class T, class Out>
void write_covariance(const CovariancePlan& plan, const Epoch<T>& epoch, bool single, Out* out,
                      Index pitch, Arena scratch, Threads threads) {
    const Index p = plan.tiles.channels;
    const GramSums sums = GramSums::take(scratch, p, 1);
    if (!single || !sum_in_float(plan.tiles, epoch.signals(), sums, scratch, threads)) {
        scatter_plan(plan.tiles, false)
            .compute(CenteredProducts(false), epoch.signals(), sums, scratch, threads);
    }
    for (Index i = 0; i < p; ++i) {
        if (!std::isfinite(sums.offsets()[i])) throw RowNotFinite(epoch.first + i);
    }

    const Triangle scatter = sums.triangle();
    const double n = sums.samples();
    const Shrinkage::Rule rule = plan.shrinkage.rule;
    double amount = plan.shrinkage.amount, mean_variance = 0;
    for (Index i = 0; i < p; ++i) mean_variance += scatter[i][i];
    mean_variance /= n * p;
    if (rule != Shrinkage::Rule::fixed) {
        const double fourth =
            rule == Shrinkage::Rule::ledoit_wolf
                ? simd::kernel<FourthMomentKernel, T>()(plan.tiles, epoch, scratch)
                : 0;
        amount = estimate_shrinkage(rule, scatter, mean_variance, fourth, n);
    }
    const double gain = (1 - amount) / n;
    simd::kernel<UnfoldKernel, Out>()(scatter, gain, out, pitch);
    for (Index i = 0; amount > 0 && i < p; ++i)
        out[i * pitch + i] = Out(scatter[i][i] * gain + amount * mean_variance);
}

// The covariances of one channel, which no shrinkage changes. Returns whether all are finite.
template <class T>
bool write_variances(const Rows<const T>& rows, T* out) {
    reduce(rows, Reducer::var, out);
    const double n = rows.length(), to_biased = (n - 1) / n;
    bool all_finite = true;
    for (Index i = 0; i < rows.count(); ++i) {
        all_finite &= std::isfinite(out[i]);
        out[i] = T(out[i] * to_biased);
    }
    return all_finite;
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

Index CovariancePlan::scratch_vectors() const {
    const bool needs_fourth = shrinkage.rule == Shrinkage::Rule::ledoit_wolf;
    return GramSums::vectors(tiles.channels, 1) +
           std::max(scatter_plan(tiles, false).scratch_vectors(),
                    needs_fourth ? tiles.scratch_vectors() : 0);
}

double CovariancePlan::epoch_nanoseconds() const {
    return scatter_plan(tiles, false).nanoseconds();
}

template <class T>
void CovariancePlan::compute(const Epoch<T>& epoch, const Matrix& out, Arena scratch) const {
    out.clear();
    write_covariance(*this, epoch, false, out.data, out.pitch(), scratch, Threads::one);
}

template <class T, class Out>
void covariances(const CovariancePlan& plan, const Rows<const T>& rows, Out* out) {
    const Index p = plan.tiles.channels;
    if constexpr (std::is_same_v<T, Out>) {
        if (p == 1 && write_variances(rows, out)) return;
    }
    const bool single = std::is_same_v<Out, float> && p >= kLeastChannelsInFloat &&
                        rows.length() >= kLeastSamplesInFloat;
    for_each_epoch(rows.count() / p, plan.epoch_nanoseconds(), plan.scratch_vectors(),
                   [&](Index i, Arena scratch, Threads threads) {
                       write_covariance(plan, Epoch<T>{rows, i * p, p}, single, out + i * p * p, p,
                                        scratch, threads);
                   });
}

template void CovariancePlan::compute(const Epoch<float>&, const Matrix&, Arena) const;
template void CovariancePlan::compute(const Epoch<double>&, const Matrix&, Arena) const;
template void covariances(const CovariancePlan&, const Rows<const float>&, double*);
template void covariances(const CovariancePlan&, const Rows<const float>&, float*);
template void covariances(const CovariancePlan&, const Rows<const double>&, double*);

}  // namespace ranvier
