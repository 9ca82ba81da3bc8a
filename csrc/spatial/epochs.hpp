// Second moments of one epoch's channels, about their means, in double for either input.
#pragma once

#include <vector>

#include "linalg/dense.hpp"

namespace ranvier {

// Rows [first, first + channels) of `rows`.
template <class T>
struct Epoch {
    const Rows<const T>& rows;
    Index first, channels;

    const T* channel(Index c) const { return rows.row(first + c); }
    RowGroup<const T> group(Index c) const { return rows.group(first + c, first + channels); }
};

// The kernels work through an epoch in tiles of centred samples that fit the second-level cache.
struct EpochTiles {
    EpochTiles(Index channels, Index length);

    // The tile, with rows to spare for the last block of channels, and then the means.
    Index scratch_vectors() const {
        return Matrix::vectors(channels + 3, samples) + Arena::vectors(channels);
    }

    Index channels, length, samples;
};

// Writes the sums of products into `out`. Returns the first channel that is not finite, or -1.
// `fourth`, if given, gets the sum over samples of their squared length, squared.
template <simd::Level, class T>
struct ScatterKernel {
    static Index run(const EpochTiles& tiles, const Epoch<T>& epoch, const Matrix& out,
                     double* fourth, Arena scratch);
};

// The sum of squares of each filter's output, which is never stored. `filters` is C-contiguous,
// and `scratch` has a vector per filter besides the tiles. Returns as ScatterKernel does.
template <simd::Level, class T>
struct FilteredEnergyKernel {
    static Index run(const EpochTiles& tiles, const Epoch<T>& epoch, const double* filters,
                     Index n_filters, double* energies, Arena scratch);
};

// Covariance is moved towards its mean variance times the identity by `amount`, or by an estimate.
struct Shrinkage {
    enum class Rule { fixed, oas, ledoit_wolf } rule;
    double amount;
};

struct CovariancePlan {
    CovariancePlan(Index channels, Index length, Shrinkage shrinkage);

    Index scratch_vectors() const { return tiles.scratch_vectors(); }
    double epoch_nanoseconds() const {
        return 100 + tiles.length * tiles.channels * (0.5 + 0.03 * tiles.channels);
    }

    // Throws RowNotFinite.
    template <class T>
    void compute(const Epoch<T>& epoch, const Matrix& out, Arena scratch) const;

    EpochTiles tiles;
    Shrinkage shrinkage;
};

// `out` is (epochs, channels, channels).
template <class T>
void covariances(const CovariancePlan& plan, const Rows<const T>& rows, T* out);

// The logarithm of each spatial filter's output variance; if `relative`, of its share of their sum.
struct LogVariancePlan {
    LogVariancePlan(std::vector<double> filters, Index channels, Index length, bool relative);

    Index width() const { return filters.size() / tiles.channels; }
    Index scratch_vectors() const {
        return Arena::vectors(width()) + width() + tiles.scratch_vectors();
    }
    double epoch_nanoseconds() const {
        return 100 + tiles.length * tiles.channels * (0.5 + 0.05 * width());
    }

    // Throws RowNotFinite.
    template <class T>
    void compute(const Epoch<T>& epoch, T* out, Arena scratch) const;

    EpochTiles tiles;
    std::vector<double> filters;
    bool relative;
};

template <class T>
void log_variance(const LogVariancePlan& plan, const Rows<const T>& rows, T* out);

}  // namespace ranvier
