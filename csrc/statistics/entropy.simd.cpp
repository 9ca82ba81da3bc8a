#include "statistics/entropy.hpp"

#include "simd/sort.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "statistics/entropy.lanes.hpp"

namespace ranvier {
namespace {

constexpr double kFloor = std::numeric_limits<double>::min();

template <class T>
double entropy_with_ties(const T* row, Index n, Index stride, Index m, Arena scratch) {
    double* const samples = scratch.take(n);
    Ranked* const sorted = scratch.take<Ranked>(n);
    for (Index t = 0; t < n; ++t) samples[t] = row[t * stride];
    sort_with_indices(samples, n, sorted);
    if (sorted[0].value == sorted[n - 1].value) return -std::numeric_limits<double>::infinity();
    spread_ties(sorted, n, m);
    return entropy_of_sorted(sorted, n, m, kFloor);
}

}  // namespace

template <simd::Level Level, class T>
Index EntropyKernel<Level, T>::run(const RowGroup<const T>& in, Index m, T* out, Arena scratch) {
    constexpr Index lanes = kLanes<double>;
    const Index n = in.length;
    Doubles* const x = scratch.take<Doubles>(sort_capacity(n));
    for (Index first = 0; first < in.count; first += lanes) {
        load_lanes(in, first, x);
        Doubles sum(0.0);
        for (Index t = 0; t < n; ++t) sum += x[t];
        if (const Index bad = first_not_finite(sum); bad >= 0) return first + bad;

        sort_lanes(x, n);
        Doubles narrowest = xsimd::min(x[m] - x[0], x[n - 1] - x[n - 1 - m]);
        for (Index i = 0; i + 2 * m < n; ++i)
            narrowest = xsimd::min(narrowest, x[i + 2 * m] - x[i]);
        alignas(Doubles) double entropies[lanes], spacings[lanes];
        entropy_of_sorted<1>(x, n, m, kFloor).store_aligned(entropies);
        narrowest.store_aligned(spacings);
        for (Index row = first; row < std::min(first + lanes, in.count); ++row) {
            out[row] = T(spacings[row - first] > 0
                             ? entropies[row - first]
                             : entropy_with_ties(in.rows[row], n, in.stride, m, scratch));
        }
    }
    return -1;
}

template struct EntropyKernel<kTarget, float>;
template struct EntropyKernel<kTarget, double>;

}  // namespace ranvier
