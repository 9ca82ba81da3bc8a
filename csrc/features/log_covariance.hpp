// The matrix logarithm of each window's covariance between channels.
#pragma once

#include "linalg/algebra.hpp"

namespace ranvier {

// The channels of window w are the rows from first + w * step on.
template <class T>
struct WindowRows {
    const Rows<const T>& rows;
    Index first, step;

    Index row(Index window, Index channel) const { return first + window * step + channel; }
};

// Small windows go one to a lane, and others one at a time. The choice depends on their shape
// alone, so a window has the same bits alone as among others.
struct LogCovariancePlan {
    static constexpr double kRelativeRidge = 1e-12;  // of the mean variance: above its rounding

    // `ridge` is added to every channel's variance.
    LogCovariancePlan(Index channels, Index size, double ridge);

    // The upper triangle, row by row, with entries off the diagonal times the root of two.
    Index width() const { return channels * (channels + 1) / 2; }
    bool fills_lanes() const { return channels <= 12 && channels * size <= 2048; }
    // How many windows cost no more than one.
    Index grain() const { return fills_lanes() ? kMaxDoubleLanes : 1; }
    Index scratch_vectors() const;
    double window_nanoseconds() const;

    // Computes a window for each row of `out`, without allocating. Throws RowNotFinite.
    template <class T>
    void compute(const WindowRows<T>& windows, const Rows<T>& out, Arena scratch) const;

    Index channels, size;
    double ridge;
};

// Computes out.count windows from `first`. Returns the first row that is not finite, or -1.
template <simd::Level, class T>
struct LogCovarianceKernel {
    static Index run(const LogCovariancePlan& plan, const WindowRows<T>& windows, Index first,
                     const RowGroup<T>& out, void* scratch);
};

// `windows` has plan.channels rows for each window.
template <class T>
void log_covariance(const LogCovariancePlan& plan, const Rows<const T>& windows, T* out);

}  // namespace ranvier
