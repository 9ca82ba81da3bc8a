#include "statistics/statistics.hpp"

#include "core/require.hpp"
#include "statistics/sorting.hpp"

namespace ranvier {

template <class T>
void reduce(const Rows<const T>& in, Reducer reducer, T* out) {
    const Index n = in.length();
    require(n >= 1, "there is nothing to reduce: the axis is empty");
    PanelWork work{in.count(), n, adjacent_run(in), 3 + n * 0.5};
    if (reducer == Reducer::median) {
        work.row_nanoseconds = 10 + n * 3.0;
        work.scratch_vectors = n > kLongestLaneSelection ? Arena::vectors<T>(n) : sort_capacity(n);
    }
    for_each_panel(work, [&](Index first, Index end, Arena scratch) {
        simd::kernel<ReduceKernel, T>()({in, first, end}, reducer, out + first, scratch);
    });
}

template <class T>
void normalize(const RowGroup<const T>& in, Normalization kind, Index ddof,
               const RowGroup<T>& out) {
    simd::kernel<NormalizeKernel, T>()(Panel(in), kind, ddof, Panel(out));
}

template <class T>
void normalize(const Rows<const T>& in, Normalization kind, Index ddof, const Rows<T>& out) {
    const Index n = in.length();
    if (n == 0) return;
    require(ddof >= 0 && ddof < n, "ddof must be from 0 to ", n - 1, ", got ", ddof);
    const Index run = adjacent_run(in), out_run = adjacent_run(out);
    PanelWork work{in.count(), n, run > 1 ? run : out_run, 3 + n * 1.5};
    if (run != out_run) work.most_rows = kGroupRows;
    for_each_panel(work, [&](Index first, Index end, Arena) {
        simd::kernel<NormalizeKernel, T>()({in, first, end}, kind, ddof, {out, first, end});
    });
}

template void normalize(const RowGroup<const double>&, Normalization, Index,
                        const RowGroup<double>&);
template void reduce(const Rows<const float>&, Reducer, float*);
template void reduce(const Rows<const double>&, Reducer, double*);
template void normalize(const Rows<const float>&, Normalization, Index, const Rows<float>&);
template void normalize(const Rows<const double>&, Normalization, Index, const Rows<double>&);

}  // namespace ranvier
