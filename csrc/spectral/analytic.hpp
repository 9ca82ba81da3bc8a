// The analytic signal of real rows, as scipy.signal.hilbert gives it, or kept to a band.
//
// Each part of it is the row filtered around a circle. A length that is slow to transform is padded
// to a quick one, and the filter's impulse response is repeated to match. The plan fixes
// the method, so a row's bits do not depend on its neighbours, its stride or the threads.
#pragma once

#include <optional>

#include "spectral/long_fft.hpp"

namespace ranvier {

enum class AnalyticUse {
    exact,
    // A flat row has no phase, and becomes zero. A band above bin 0 also loses the line between the
    // row's ends: the transform joins them, and the jump that drift leaves there would leak into
    // the band with one phase in every channel.
    phase,
};

template <class T>
struct AnalyticPlan {
    // Keeps the bins [first_bin, last_bin], which are 0 and length / 2 for the whole signal. It
    // takes any number of rows, and is quickest for so many at a time.
    AnalyticPlan(Index length, Index first_bin, Index last_bin, AnalyticUse use,
                 Index rows = kBatch);

    // Rows that are best computed together.
    Index grain(Index stride = 1) const { return across_lanes && stride == 1 ? 1 : kBatch; }
    // For calls on up to `rows` rows of that stride.
    Index scratch_vectors(Index stride = 1, Index rows = kBatch) const;
    double row_nanoseconds() const { return (banded() ? 6.0 : 4.0) * nfft + 30; }

    // Writes the rows [begin, end) of `real` and `imaginary`, which have one stride. `real` may be
    // `in` itself. With Threads::one it allocates nothing; Threads::all shares out each long row.
    void compute(const Rows<const T>& in, Index begin, Index end, const Rows<T>& real,
                 const Rows<T>& imaginary, Arena scratch, Threads threads = Threads::one) const;

    // Without a band, the real part is the row itself.
    bool banded() const { return first_bin > 0 || last_bin < length / 2; }
    bool loses_line() const { return use == AnalyticUse::phase && first_bin > 0; }

    static constexpr Index kBatch = kMaxVectorBytes / sizeof(T);

    Index length, first_bin, last_bin;
    AnalyticUse use;
    Index nfft;
    std::optional<RealFftPlan<T>> in_lanes;  // one of these two
    std::optional<LongFftPlan<T>> across_lanes;
    // The spectrum times real_gains, and times i imaginary_gains, gives each part. They are in the
    // order of the bins, or tables of `across_lanes`. The first is empty without a band.
    AlignedVector<T> real_gains, imaginary_gains;

  private:
    enum class Part { real, imaginary };

    AlignedVector<T> band_gains(Part part) const;
    AlignedVector<T> padded_gains(Part part) const;
    void compute_long(const T* row, T* real, T* imaginary, Index stride, Arena scratch,
                      Threads threads) const;
};

// Short rows, one to a lane.
template <simd::Level, class T>
struct AnalyticKernel {
    static void run(const AnalyticPlan<T>& plan, const RowGroup<const T>& in,
                    const RowGroup<T>& real, const RowGroup<T>& imaginary, void* scratch);
};

// A long row, between the steps of its transform.
template <class T>
struct LongAnalyticRow {
    const T* samples;
    T origin;
    T *real_matrix, *imaginary_matrix;  // the latter first holds the row's own transform
    T *real, *imaginary;
    Index stride;
};

// Filters the matrix's row groups [begin, end), in two tiles.
template <simd::Level, class T>
struct AnalyticRowKernel {
    static void run(const AnalyticPlan<T>& plan, const LongAnalyticRow<T>& row, Index begin,
                    Index end, void* tiles);
};

// Writes the result in the column groups [begin, end), from two tiles.
template <simd::Level, class T>
struct AnalyticColumnKernel {
    static void run(const AnalyticPlan<T>& plan, const LongAnalyticRow<T>& row, Index begin,
                    Index end, void* tiles);
};

// All rows, on all threads.
template <class T>
void analytic_signal(const AnalyticPlan<T>& plan, const Rows<const T>& in, const Rows<T>& real,
                     const Rows<T>& imaginary);

}  // namespace ranvier
