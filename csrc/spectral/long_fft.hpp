// The Fourier transform of one long real signal, with all lanes at work on it (the four-step form).
//
// The signal is read as a matrix of `height` rows of `width` samples. Its columns are transformed,
// one to a lane; then its rows are twiddled and transformed, one to a lane. Row r then holds the
// frequencies r, r + height, r + 2 height, ... The signal is real, so half of the rows are enough.
// A filter multiplies each row's spectrum and takes the same steps back, in place.
#pragma once

#include "core/sharing.hpp"
#include "spectral/fft.hpp"

namespace ranvier {

// (data[t] - origin - (offset + slope * t)) * taper[t] for t < length, and then zeros.
template <class T>
struct LongSignal {
    const T* data;
    Index length;
    T origin = 0, offset = 0, slope = 0;
    const T* taper = nullptr;  // for none
};

template <class T>
struct LongFftPlan {
    // Rows are counted in groups that fill the widest vector, and columns in groups of two such.
    static constexpr Index kGroup = kMaxVectorBytes / sizeof(T);

    // Comparable with fft_operations. It is infinite if the length makes no useful matrix.
    static double operations(Index length);

    // operations(length) must be finite.
    explicit LongFftPlan(Index length);

    Index rows() const { return height / 2 + 1; }
    Index row_groups() const { return ceil_div(rows(), kGroup); }
    Index column_groups() const { return ceil_div(width, 2 * kGroup); }
    Index pitch() const { return 2 * kGroup * column_groups(); }
    Index matrix_values() const { return 2 * kGroup * row_groups() * pitch(); }
    Index matrix_vectors() const { return matrix_values() / kGroup; }
    // What the transform of some rows or some columns works in.
    Index tile_vectors() const {
        return 4 * std::max(column_fft.padded_length, row_fft.padded_length);
    }
    double nanoseconds() const { return 3.0 * length; }

    // For a step that does so many transforms of each row or column, in so many tiles.
    Workload row_work(Index transforms, Index tiles) const {
        return {row_groups(), 1, transforms * nanoseconds() / 2 / row_groups(),
                tiles * tile_vectors()};
    }
    Workload column_work(Index transforms, Index tiles) const {
        return {column_groups(), 1, transforms * nanoseconds() / 2 / column_groups(),
                tiles * tile_vectors()};
    }

    // Whether threads should share each transform, sooner than so many tasks of whole transforms.
    bool worth_sharing(Index tasks) const;

    // A table has a real value for each frequency of each row, whatever the instruction set.
    Index table_values() const { return kGroup * row_groups() * width; }
    Index table_place(Index row, Index k) const {
        return (row / kGroup * width + k) * kGroup + row % kGroup;
    }

    // The first step. It takes one tile of scratch.
    void transform_columns(const LongSignal<T>& signal, T* matrix, Threads threads,
                           Arena scratch) const;

    // The last step back, which writes the first `count` samples. They are length / 2 times those
    // of the inverse transform.
    void restore_columns(const T* matrix, T* out, Index count, Threads threads,
                         Arena scratch) const;

    // The tables of the signal's spectrum. Either may be null.
    void tabulate(const LongSignal<T>& signal, T* real, T* imaginary) const;

    Index length, height, width;
    FftPlan<T> column_fft, row_fft;
    // A row's twiddles are those of its group's first row times those of its place in the group,
    // which keeps the tables short. The latter are halved, since the columns come out doubled.
    std::vector<Complex<T>> group_twiddles;  // (row groups, width)
    AlignedVector<T> lane_twiddles;          // (width, 2, kGroup)
};

// Each of these takes the groups [begin, end).
template <simd::Level, class T>
struct ColumnFftKernel {
    static void run(const LongFftPlan<T>& plan, const LongSignal<T>& signal, Index begin, Index end,
                    T* matrix, void* tile);
};

template <simd::Level, class T>
struct InverseColumnFftKernel {
    static void run(const LongFftPlan<T>& plan, const T* matrix, Index begin, Index end, T* out,
                    Index count, void* tile);
};

template <simd::Level, class T>
struct RowTableKernel {
    static void run(const LongFftPlan<T>& plan, const T* matrix, Index begin, Index end, T* real,
                    T* imaginary, void* tile);
};

}  // namespace ranvier
