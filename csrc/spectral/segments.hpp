// The spectra of a signal's detrended, tapered segments, summed over runs of consecutive ones.
//
// Short segments take a lane each, and a long one takes all lanes. Their length alone decides, so a
// row's bits do not depend on its neighbours, its stride or the threads.
#pragma once

#include <optional>

#include "spectral/chirp.hpp"

namespace ranvier {

enum class Detrend { none, constant, linear };

// What each bin holds, of the spectra X and Y.
enum class Product {
    power,      // |X|^2
    amplitude,  // X: its real part and its imaginary part
    cross,      // conj(X) Y, likewise
    coherence,  // conj(X) Y, then |X|^2 and |Y|^2
};

struct SegmentSpec {
    Index step, nfft;
    Detrend detrend;
    Product product;
    double scale;  // of every value
    bool folded;   // whether the bins that have a mirror image are doubled
};

// Run j of row i sums `repeats` segments from first_segment + j * repeats on, and is written to
// out + i * row_pitch + j * run_pitch. Runs are numbered j * x.count + i, so that neighbours in a
// vector are neighbours in an array of (samples, channels) too.
template <class T>
struct Runs {
    RowGroup<const T> x, y;  // y is x, unless the product is of two signals
    Index first_segment, repeats;
    T* out;
    Index row_pitch, run_pitch;
};

// The first segments of some runs, and where their sums go.
template <class T>
struct RunBatch {
    RowGroup<const T> x, y;
    RowGroup<T> out;
    Index repeats;
};

template <class T>
struct SegmentPlan : SegmentSpec {
    // A whole number of vectors on every instruction set.
    static constexpr Index kBatch = kMaxVectorBytes / sizeof(T);

    SegmentPlan(const std::vector<double>& taper, const SegmentSpec& spec);

    bool paired() const { return product >= Product::cross; }
    Index parts() const {
        return product == Product::power ? 1 : product == Product::coherence ? 4 : 2;
    }
    Index bins() const { return nfft / 2 + 1; }
    Index width() const { return bins() * parts(); }
    Index count(Index length) const;  // throws if there is no whole segment
    double nanoseconds() const;

    // Rows, or runs, that are best computed together.
    Index grain(bool strided) const { return in_lanes || strided ? kBatch : 1; }
    // For `Runs` of up to so many rows.
    Index scratch_vectors(Index rows, bool strided) const;
    // As LongFftPlan's.
    bool worth_sharing(Index tasks) const { return !in_lanes && long_fft().worth_sharing(tasks); }

    // Writes width() values for each of the runs [begin, end). With Threads::one it allocates
    // nothing; Threads::all shares out each long segment.
    void sum_runs(const Runs<T>& runs, Index begin, Index end, Arena scratch,
                  Threads threads) const;

    Index size;
    T gain;                                  // what the kernels multiply each value by
    AlignedVector<T> taper;                  // empty if a long segment needs none here
    std::optional<RealFftPlan<T>> in_lanes;  // one of these three
    std::optional<LongFftPlan<T>> across_lanes;
    std::optional<ChirpPlan<T>> by_chirp;

  private:
    const LongFftPlan<T>& long_fft() const { return across_lanes ? *across_lanes : by_chirp->fft; }
    Index signals() const { return paired() ? 2 : 1; }
    Index lane_vectors() const { return in_lanes->scratch_vectors() + width() + 4 * bins(); }
    void sum_short(const RunBatch<T>& batch, Arena scratch) const;
    void sum_long(const RunBatch<T>& batch, Arena scratch, Threads threads) const;
    void transform_long(const T* x, const T* y, T* out, bool add, Arena scratch,
                        Threads threads) const;
    void correct_ends(T* values) const;
};

// Short segments, with a run to each lane.
template <simd::Level, class T>
struct SegmentKernel {
    static void run(const SegmentPlan<T>& plan, const RunBatch<T>& batch, void* scratch);
};

// A long segment, less its trend.
template <simd::Level, class T>
struct TrendKernel {
    static LongSignal<T> run(const T* x, Index length, Detrend detrend);
};

// Finishes the transforms of a long segment in the row groups [begin, end), and writes or adds
// their product. It takes three tiles.
template <simd::Level, class T>
struct RowProductKernel {
    static void run(const SegmentPlan<T>& plan, const T* x_matrix, const T* y_matrix, Index begin,
                    Index end, T* out, bool add, void* tiles);
};

// The same product, of spectra that are in order and padded to whole vectors.
template <simd::Level, class T>
struct BinProductKernel {
    static void run(const SegmentPlan<T>& plan, Complex<T*> x, Complex<T*> y, T* out, bool add);
};

}  // namespace ranvier
