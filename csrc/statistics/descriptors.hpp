// Statistics that describe a window's shape, each chosen by name. docs/features.md defines them.
#pragma once

#include <string>
#include <vector>

#include "spatial/epochs.hpp"
#include "statistics/panel.hpp"
#include "statistics/sorting.hpp"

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
    template <class T = double>
    Index scratch_vectors() const {
        if (!sorts()) return 0;
        return size > kLongestLaneSelection ? Arena::vectors<T>(size) : sort_capacity(size);
    }
    double row_nanoseconds() const { return 10 + size * (sorts() ? 6.0 : 1.0); }

    bool wants(std::initializer_list<Kind> kinds) const {
        return std::any_of(kinds.begin(), kinds.end(),
                           [&](Kind kind) { return wanted >> kind & 1; });
    }
    bool sorts() const { return wants({iqr, iqr_halves}); }

    // Writes width() values for each of the rows [begin, end), from `out` on, without allocating.
    // Throws RowNotFinite.
    void compute(const Rows<const double>& in, Index begin, Index end, double* out,
                 void* scratch) const;

    std::vector<Kind> columns;
    Index size;
    unsigned wanted = 0;  // a bit for each kind
};

// `out` is (rows, plan.width()). Returns the first row that is not finite, or -1.
template <simd::Level, class T>
struct DescriptorKernel {
    static Index run(const DescriptorPlan& plan, const Panel<const T>& in, T* out, void* scratch);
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
