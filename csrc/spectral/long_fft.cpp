#include "spectral/long_fft.hpp"

#include <cmath>

#include "core/parallel.hpp"

namespace ranvier {
namespace {

struct MatrixShape {
    Index height = 0;
    double operations = HUGE_VAL;
};

// With `moves` operations to load and store each point. A tile slows as it outgrows each cache.
double tile_operations(Index points, double moves) {
    const Index padded = padded_fft_length(points);
    const double slowing = padded <= 128 ? 1 : padded <= 1024 ? 1.15 : padded <= 4096 ? 1.3 : 1.6;
    return slowing * (fft_operations(points) + moves * points) + 100;
}

MatrixShape best_shape(Index length, Index lanes) {
    // A longer side would make a tile large beside the signal.
    const double longest = std::max(4096.0, 8 * std::sqrt(double(length)));
    MatrixShape best;
    for (Index side = 2; side * side <= length; ++side) {
        if (length % side != 0 || length / side > longest) continue;
        if (padded_fft_length(length / side) > longest) continue;
        for (const Index height : {side, length / side}) {
            const Index width = length / height;
            const double operations = ceil_div(width, 2 * lanes) * tile_operations(height, 24) +
                                      ceil_div(height / 2 + 1, lanes) * tile_operations(width, 20);
            if (operations < best.operations) best = {height, operations};
        }
    }
    return best;
}

}  // namespace

template <class T>
double LongFftPlan<T>::operations(Index length) {
    return best_shape(length, kGroup).operations;
}

template <class T>
LongFftPlan<T>::LongFftPlan(Index length)
    : length(length),
      height(best_shape(length, kGroup).height),
      width(length / height),
      column_fft(height),
      row_fft(width),
      group_twiddles(row_groups() * width),
      lane_twiddles(2 * kGroup * width) {
    const UnitRoots roots(length);
    for (Index group = 0; group < row_groups(); ++group) {
        for (Index t = 0; t < width; ++t) {
            group_twiddles[group * width + t] = rounded_to<T>(roots[group * kGroup * t]);
        }
    }
    for (Index t = 0; t < width; ++t) {
        for (Index lane = 0; lane < std::min(kGroup, rows()); ++lane) {
            const Complex<double> root = roots[lane * t];
            lane_twiddles[2 * t * kGroup + lane] = T(root.re / 2);
            lane_twiddles[(2 * t + 1) * kGroup + lane] = T(root.im / 2);
        }
    }
}

// The longest are always shared, which needs one matrix for all threads and answers Ctrl-C.
template <class T>
bool LongFftPlan<T>::worth_sharing(Index tasks) const {
    return length >= 1 << 20 ||
           (length >= 1 << 16 && tasks < 2 * thread_count() && tasks % thread_count() != 0);
}

template <class T>
void LongFftPlan<T>::transform_columns(const LongSignal<T>& signal, T* matrix, Threads threads,
                                       Arena scratch) const {
    share_work(threads, column_work(1, 1), scratch, [&](Index begin, Index end, Arena arena) {
        simd::kernel<ColumnFftKernel, T>()(*this, signal, begin, end, matrix,
                                           arena.borrow(tile_vectors()));
    });
}

template <class T>
void LongFftPlan<T>::restore_columns(const T* matrix, T* out, Index count, Threads threads,
                                     Arena scratch) const {
    share_work(threads, column_work(1, 1), scratch, [&](Index begin, Index end, Arena arena) {
        simd::kernel<InverseColumnFftKernel, T>()(*this, matrix, begin, end, out, count,
                                                  arena.borrow(tile_vectors()));
    });
}

template <class T>
void LongFftPlan<T>::tabulate(const LongSignal<T>& signal, T* real, T* imaginary) const {
    LargeScratch scratch(matrix_vectors());
    Arena arena = scratch.arena();
    T* const matrix = arena.take<T>(matrix_values());
    transform_columns(signal, matrix, Threads::all, arena);
    parallel_with_scratch(row_work(1, 1), [&](Index begin, Index end, Arena own) {
        simd::kernel<RowTableKernel, T>()(*this, matrix, begin, end, real, imaginary,
                                          own.borrow(tile_vectors()));
    });
}

template struct LongFftPlan<float>;
template struct LongFftPlan<double>;

}  // namespace ranvier
