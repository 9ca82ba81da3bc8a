// Statistics that describe a window's shape, each chosen by name. docs/features.md defines them.
#pragma once

#include <string>
#include <vector>

#include "spatial/epochs.hpp"

namespace ranvier {

struct DescriptorPlan {
    enum Kind {
        max,
        min,
        mean,
        std,
        skewness,
        kurtosis,
        mad,
        iqr,
        iqr_halves,
        max_time,
        min_time,
        extreme_order,
        max_step,
        min_step,
        kKinds
    };

    DescriptorPlan(const std::vector<std::string>& names, Index size);

    Index width() const { return columns.size(); }
    Index scratch_vectors() const { return sort_capacity(size) + width(); }
    double row_nanoseconds() const { return 10 + size * (sorts ? 6.0 : 1.0); }

    // Writes width() values for each of the rows [begin, end), from `out` on, without allocating.
    // Throws RowNotFinite.
    template <class T>
    void compute(const Rows<const T>& in, Index begin, Index end, T* out, void* scratch) const;

    std::vector<Kind> columns;
    Index size;
    bool sorts = false;
};

// Returns the first row that is not finite, or -1.
template <simd::Level, class T>
struct DescriptorKernel {
    static Index run(const DescriptorPlan& plan, const RowGroup<const T>& in,
                     const RowGroup<T>& out, void* scratch);
};

template <class T>
void describe(const DescriptorPlan& plan, const Rows<const T>& in, T* out);

// out[t] is the median of in[t - 1], in[t] and in[t + 1], mirrored at the ends. `scratch` has
// in.length + 1 vectors.
template <simd::Level, class>
struct DespikeKernel {
    static void run(const RowGroup<const double>& in, const RowGroup<double>& out, void* scratch);
};

// out[t] is the sum of the channels' squares. `out` is aligned, with room for whole vectors.
template <simd::Level, class>
struct EnvelopeKernel {
    static void run(const Epoch<double>& epoch, double* out);
};

// out[i] is the mean of in[i * bin, (i + 1) * bin).
template <simd::Level, class>
struct BinMeansKernel {
    static void run(const RowGroup<const double>& in, Index bin, const RowGroup<double>& out);
};

}  // namespace ranvier
