#include "statistics/statistics.hpp"

#include "core/require.hpp"
#include "statistics/sorting.hpp"

namespace ranvier {
namespace {

// Copies rows from `first` on into a panel of adjacent ones.
template <class T>
void gather_panel(const Rows<const T>& in, Index first, const Panel<T>& out) {
    const T* rows[kPanelRows];
    for (Index i = 0; i < out.count; i += kGroupRows)
        std::copy_n(in.group(first + i, first + out.count).rows, kGroupRows, rows + i);
    for (Index t = 0, count = out.count; t < out.length; ++t) {
        const Index offset = t * in.stride();
        T* const to = out.row(0) + t * out.stride;
        for (Index i = 0; i < count; ++i) to[i] = rows[i][offset];
    }
}

}  // namespace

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
    // Samples that have no neighbour in either direction are first put where the results will be.
    const bool scattered = run == 1 && in.stride() != 1 && out_run >= kGroupRows;
    if (run != out_run && !scattered) work.most_rows = kGroupRows;
    const auto kernel = simd::kernel<NormalizeKernel, T>();
    for_each_panel(work, [&](Index first, Index end, Arena) {
        const Panel<T> results(out, first, end);
        if (!scattered) return kernel({in, first, end}, kind, ddof, results);
        gather_panel(in, first, results);
        Panel<const T> gathered(read_only(results.leading));
        gathered.count = results.count;
        kernel(gathered, kind, ddof, results);
    });
}

template void normalize(const RowGroup<const double>&, Normalization, Index,
                        const RowGroup<double>&);
template void reduce(const Rows<const float>&, Reducer, float*);
template void reduce(const Rows<const double>&, Reducer, double*);
template void normalize(const Rows<const float>&, Normalization, Index, const Rows<float>&);
template void normalize(const Rows<const double>&, Normalization, Index, const Rows<double>&);

}  // namespace ranvier
