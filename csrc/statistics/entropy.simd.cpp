#include "statistics/entropy.hpp"

#include "simd/sort.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "statistics/entropy.lanes.hpp"
#include "statistics/moments.lanes.hpp"
#include "statistics/sorting.hpp"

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

// Of a finite row.
template <class T>
double entropy_of_long_row(const T* row, Index n, Index stride, Index m, Arena scratch) {
    T* const x = scratch.borrow<T>(Arena::vectors<T>(n));
    gather_samples(row, stride, n, x);
    SortKernel<kTarget, T>::run(x, n, 0, n);

    LogProduct<double> product;
    Doubles narrowest(1.0);
    for (Index first = 0; first < n; first += kWidth) {
        Doubles spacings;
        if (first >= m && first + m + kWidth <= n) {
            spacings = load_as(x + first + m) - load_as(x + first - m);
        } else {
            alignas(Doubles) double clamped[kWidth];
            for (Index i = first; i < first + kWidth; ++i) {
                clamped[i - first] =
                    i < n ? double(x[std::min(i + m, n - 1)]) - x[std::max<Index>(i - m, 0)] : 1;
            }
            spacings = at(clamped);
        }
        narrowest = xsimd::min(narrowest, spacings);
        product.multiply(xsimd::max(spacings, Doubles(kFloor)));
    }
    if (xsimd::any(narrowest <= Doubles(0.0))) return entropy_with_ties(row, n, stride, m, scratch);
    return xsimd::reduce_add(product.log()) / n + std::log(n / (2.0 * m));
}

}  // namespace

template <simd::Level Level, class T>
Index EntropyKernel<Level, T>::run(const RowGroup<const T>& in, Index m, T* out, Arena scratch) {
    constexpr Index lanes = kLanes<double>;
    const Index n = in.length;
    if (n > kLongestLaneEntropy) {
        const PerRow means = means_of(Folder<T>(Panel(in)));
        for (Index row = 0; row < in.count; ++row) {
            if (std::isnan(means.at[row])) return row;
            out[row] = T(entropy_of_long_row(in.rows[row], n, in.stride, m, scratch));
        }
        return -1;
    }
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
