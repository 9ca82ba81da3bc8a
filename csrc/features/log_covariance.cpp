#include "features/log_covariance.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "spatial/epochs.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {
namespace {

CovariancePlan plain_covariance(const LogCovariancePlan& plan) {
    return {plan.channels, plan.size, {Shrinkage::Rule::fixed, 0}};
}

template <class T>
void log_covariance_of_one(const LogCovariancePlan& plan, const Epoch<T>& window, T* out,
                           Arena scratch) {
    const Index c = plan.channels;
    const Matrix covariance = Matrix::take_staggered(scratch, c, c);
    const Matrix vectors = Matrix::take_staggered(scratch, c, c);
    double* const values = scratch.take(c);
    plain_covariance(plan).compute(window, covariance, scratch);

    const double unbiased = double(plan.size) / (plan.size - 1);
    double trace = 0;
    for (Index i = 0; i < c; ++i) trace += unbiased * covariance[i][i];
    const double ridge = trace * (plan.kRelativeRidge / c) + std::max(plan.ridge, kFlatVariance);
    const Algebra algebra;
    algebra.eigen(covariance, values, vectors, scratch);
    for (Index i = 0; i < c; ++i) values[i] = std::log(unbiased * std::max(values[i], 0.0) + ridge);
    algebra.write_upper_triangle(values, vectors, covariance, out, scratch);
}

}  // namespace

LogCovariancePlan::LogCovariancePlan(Index channels, Index size, double ridge)
    : channels(channels), size(size), ridge(ridge) {
    require(channels >= 1 && channels <= 4096, "log covariance takes 1 to 4096 channels, got ",
            channels, "; arrays are (..., channels, samples)");
    require(size >= 2, "log covariance needs a window of at least 2 samples, got ", size);
    require(ridge >= 0 && std::isfinite(ridge), "ridge must be finite and not negative, got ",
            ridge);
}

Index LogCovariancePlan::scratch_vectors() const {
    if (fills_lanes()) return channels * (size + channels + 3) + width();
    return Matrix::staggered_vectors(2 * channels + 1, channels) +
           std::max(plain_covariance(*this).scratch_vectors(),
                    Algebra().eigen_scratch_vectors(channels));
}

double LogCovariancePlan::window_nanoseconds() const {
    if (fills_lanes()) return 0.1 * width() * size + 4.0 * width() * channels;
    return plain_covariance(*this).epoch_nanoseconds() + Algebra::eigen_nanoseconds(channels);
}

template <class T>
void LogCovariancePlan::compute(const WindowRows<T>& windows, const Rows<T>& out,
                                Arena scratch) const {
    if (!fills_lanes()) {
        for (Index w = 0; w < out.count(); ++w) {
            const Epoch<T> window{windows.rows, windows.row(w, 0), channels};
            log_covariance_of_one(*this, window, out.row(w), scratch);
        }
        return;
    }
    const auto kernel = simd::kernel<LogCovarianceKernel, T>();
    void* const memory = scratch.borrow(scratch_vectors());
    for (Index first = 0; first < out.count(); first += kGroupRows) {
        const Index bad = kernel(*this, windows, first, out.group(first, out.count()), memory);
        if (bad >= 0) throw RowNotFinite(bad);
    }
}

template <class T>
void log_covariance(const LogCovariancePlan& plan, const Rows<const T>& windows, T* out) {
    const Index c = plan.channels, width = plan.width();
    parallel_for(
        windows.count() / c, plan.grain(), plan.window_nanoseconds(), [&](Index begin, Index end) {
            Scratch scratch(plan.scratch_vectors());
            plan.compute(WindowRows<T>{windows, begin * c, c},
                         Rows<T>::matrix(out + begin * width, end - begin, width), scratch.arena());
        });
}

template void LogCovariancePlan::compute(const WindowRows<double>&, const Rows<double>&,
                                         Arena) const;
template void log_covariance(const LogCovariancePlan&, const Rows<const float>&, float*);
template void log_covariance(const LogCovariancePlan&, const Rows<const double>&, double*);

}  // namespace ranvier
