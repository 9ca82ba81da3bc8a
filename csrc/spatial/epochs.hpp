// Second moments of one epoch's channels, about their means.
#pragma once

#include <vector>

#include "core/parallel.hpp"
#include "core/sharing.hpp"
#include "linalg/dense.hpp"
#include "linalg/gram.hpp"

namespace ranvier {

// Rows [first, first + channels) of `rows`.
template <class T>
struct Epoch {
    const Rows<const T>& rows;
    Index first, channels;

    const T* channel(Index c) const { return rows.row(first + c); }
    RowGroup<const T> group(Index c) const { return rows.group(first + c, first + channels); }
    Signals signals() const { return Signals::of(rows, first, channels); }
};

// Calls body(index, scratch, threads) for each of `count` epochs. Threads take whole epochs if
// those are many or quick. Otherwise `threads` is `all`, and the body shares out its own work.
template <class Body>
void for_each_epoch(Index count, double nanoseconds, Index scratch_vectors, Body&& body) {
    const double longest_alone = count == 1 ? 1e5 : count < 2 * thread_count() ? 1e6 : 2e7;
    const bool threaded = nanoseconds > longest_alone;
    const auto run = [&](Index begin, Index end) {
        Scratch scratch(scratch_vectors);
        for (Index i = begin; i < end; ++i) {
            if (threaded && i > 0) check_interrupt();
            body(i, scratch.arena(), threaded ? Threads::all : Threads::one);
        }
    };
    if (!threaded) return parallel_for(count, 1, nanoseconds, run);
    FlushSubnormals flush;
    run(0, count);
}

// Tiles of centred samples in double, which fit the second-level cache.
struct EpochTiles {
    EpochTiles(Index channels, Index length);

    // The tile, and then the means.
    Index scratch_vectors() const {
        return Matrix::vectors(channels, samples) + Arena::vectors(channels);
    }

    Index channels, length, samples;
};

// The sum over samples of their squared length, squared.
template <simd::Level, class T>
struct FourthMomentKernel {
    static double run(const EpochTiles& tiles, const Epoch<T>& epoch, Arena scratch);
};

// Covariance is moved towards its mean variance times the identity by `amount`, or by an estimate.
struct Shrinkage {
    enum class Rule { fixed, oas, ledoit_wolf } rule;
    double amount;
};

struct CovariancePlan {
    CovariancePlan(Index channels, Index length, Shrinkage shrinkage);

    Index scratch_vectors() const;
    double epoch_nanoseconds() const;

    // In double. Throws RowNotFinite.
    template <class T>
    void compute(const Epoch<T>& epoch, const Matrix& out, Arena scratch) const;

    EpochTiles tiles;
    Shrinkage shrinkage;
};

// `out` is (epochs, channels, channels). If it is float, many channels are multiplied in float.
template <class T, class Out>
void covariances(const CovariancePlan& plan, const Rows<const T>& rows, Out* out);

}  // namespace ranvier
