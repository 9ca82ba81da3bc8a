// |p - q|^2 is |p|^2 - 2 p.q + |q|^2, of which the last is the same for every point. With n columns
// and a unit roundoff u, float gives the rest to within (3 n + 8) u (|p|^2 + |q|^2).
#include "classifiers/screen.hpp"

#include <cmath>
#include <limits>

#include "linalg/multiply.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

using ScreenVec = Vec<float>;
constexpr Index kScreenLanes = kLanes<float>, kScreenRows = ScreenedPoints::kPanelRows;
constexpr float kUnbounded = std::numeric_limits<float>::infinity();

// The share of |p|^2 + |q|^2 that rounding can reach, with some to spare for the comparisons.
float screen_error(Index columns) {
    return float(4 * columns + 32) * std::numeric_limits<float>::epsilon() / 2;
}

// Writes -2 q, and returns the query's margin.
float prepare_screen_query(const ScreenedPoints& points, const double* query,
                           const std::vector<Index>& columns, float* factors) {
    constexpr double kFarthest = 1e12, kAboveUnderflow = 1e-25;
    const Index n = columns.size();
    double square = 0;
    for (Index i = 0; i < n; ++i) {
        const double value = points.gain * (query[columns[i]] - points.center[columns[i]]);
        if (!(std::abs(value) < kFarthest)) {
            std::fill_n(factors, n, 0.0f);
            return kUnbounded;
        }
        factors[i] = float(-2 * value);
        square += value * value;
    }
    return float(2 * screen_error(n) * square + kAboveUnderflow);
}

// Writes the margins of a panel's points, and the lower bounds on their squared lengths.
void bound_panel_lengths(const float* panel, const std::vector<Index>& columns, float* lengths,
                         float* margins) {
    constexpr int kVectors = 4;
    const float error = screen_error(columns.size());
    for (Index row = 0; row < kScreenRows; row += kVectors * kScreenLanes) {
        ScreenVec sums[kVectors];
        unrolled<kVectors>([&](auto v) { sums[v] = 0.0f; });
        for (const Index column : columns) {
            unrolled<kVectors>([&](auto v) {
                const auto p =
                    ScreenVec::load_aligned(panel + column * kScreenRows + row + v * kScreenLanes);
                sums[v] = xsimd::fma(p, p, sums[v]);
            });
        }
        unrolled<kVectors>([&](auto v) {
            (sums[v] * (1 - error)).store_aligned(lengths + row + v * kScreenLanes);
            (sums[v] * (2 * error)).store_aligned(margins + row + v * kScreenLanes);
        });
    }
}

// Some of the listed columns of one panel.
struct ScreenSpan {
    const float* panel;
    const Index* columns;
    Index count;
};

// lower = start + the products over the span, for Count queries. Meanwhile it fetches a cache line
// of each column of a later panel, from `ahead`.
template <int Count, int Vectors>
void add_screen_products(ScreenSpan span, const float* ahead, const float* factors,
                         Index factor_pitch, const float* start, Index start_pitch, float* lower,
                         Index pitch) {
    for (Index row = 0; row < kScreenRows; row += Vectors * kScreenLanes) {
        ScreenVec sums[Count][Vectors];
        unrolled<Count>([&](auto q) {
            unrolled<Vectors>([&](auto v) {
                sums[q][v] =
                    ScreenVec::load_aligned(start + q * start_pitch + row + v * kScreenLanes);
            });
        });
        for (Index i = 0; i < span.count; ++i) {
            const Index offset = span.columns[i] * kScreenRows;
            if (Count > 1) prefetch(ahead + offset);
            ScreenVec p[Vectors];
            unrolled<Vectors>([&](auto v) {
                p[v] = ScreenVec::load_aligned(span.panel + offset + row + v * kScreenLanes);
            });
            unrolled<Count>([&](auto q) {
                const ScreenVec factor(factors[q * factor_pitch + i]);
                unrolled<Vectors>(
                    [&](auto v) { sums[q][v] = xsimd::fma(factor, p[v], sums[q][v]); });
            });
        }
        unrolled<Count>([&](auto q) {
            unrolled<Vectors>([&](auto v) {
                sums[q][v].store_aligned(lower + q * pitch + row + v * kScreenLanes);
            });
        });
    }
}

// `factors` has a row for each query, and `lower` gets one.
void bound_panel_distances(const float* panel, const float* next_panel,
                           const std::vector<Index>& columns, const float* lengths,
                           const float* factors, Index queries, float* lower, Index pitch) {
    constexpr Index kSpan = 96;  // columns, which stay in the first-level cache for every query
    constexpr Index kFloatsInLine = 16;
    const Index n = columns.size();
    for (Index first = 0; first == 0 || first < n; first += kSpan) {
        const ScreenSpan span{panel, columns.data() + first, std::min(kSpan, n - first)};
        for (Index q = 0; q < queries;) {
            const bool is_whole = q + kQueriesAtOnce <= queries;
            const auto add = is_whole              ? add_screen_products < kQueriesAtOnce,
                       kHasManyRegisters ? 4 : 2 > : add_screen_products<1, 4>;
            const float* const ahead =
                next_panel + q / kQueriesAtOnce * kFloatsInLine % kScreenRows;
            float* const out = lower + q * pitch;
            add(span, ahead, factors + q * n + first, n, first == 0 ? lengths : out,
                first == 0 ? 0 : pitch, out, pitch);
            q += is_whole ? kQueriesAtOnce : 1;
        }
    }
}

// An upper bound that k points or more lie within. The points are dealt in turn to some groups,
// and the best of k different groups are k different points.
float bound_on_kth_nearest(const float* lower, const float* margins, Index rows, Index k,
                           Arena scratch) {
    Index groups = kScreenRows;
    while (groups < std::min(4 * k, rows)) groups *= 2;
    float* const best = scratch.take<float>(groups);
    std::fill_n(best, groups, kUnbounded);
    for (Index row = 0; row < rows; row += kScreenLanes) {
        float* const group = best + (row & (groups - 1));
        const auto upper =
            ScreenVec::load_aligned(lower + row) + ScreenVec::load_aligned(margins + row);
        xsimd::min(ScreenVec::load_aligned(group), upper).store_aligned(group);
    }
    for (; groups >= 8 * k; groups /= 2) {
        for (Index i = 0; i < groups / 2; ++i) best[i] = std::min(best[i], best[i + groups / 2]);
    }
    std::nth_element(best, best + k - 1, best + groups);
    return best[k - 1];
}

}  // namespace

template <simd::Level Level, class T>
void BoundDistancesKernel<Level, T>::run(const ScreenedPoints& points, Queries queries,
                                         const std::vector<Index>& columns,
                                         const DistanceBounds& bounds, Arena scratch) {
    const Index n = columns.size();
    float* const factors = scratch.take<float>(queries.count * n);
    for (Index q = 0; q < queries.count; ++q) {
        bounds.query_margins[q] = prepare_screen_query(points, queries.data + q * queries.pitch,
                                                       columns, factors + q * n);
    }
    for (Index first = 0; first < points.rows; first += kScreenRows) {
        const float* const panel = points.panels.data() + first * points.columns;
        const bool is_last = first + kScreenRows >= points.rows;
        const float* const next = is_last ? panel : panel + kScreenRows * points.columns;
        alignas(kMaxVectorBytes) float lengths[kScreenRows];
        bound_panel_lengths(panel, columns, lengths, bounds.point_margins + first);
        for (Index row = points.rows - first; row < kScreenRows; ++row) lengths[row] = kUnbounded;
        bound_panel_distances(panel, next, columns, lengths, factors, queries.count,
                              bounds.lower + first, bounds.pitch);
    }
}

template <simd::Level Level, class T>
Index ShortlistKernel<Level, T>::run(const ScreenedPoints& points, const DistanceBounds& bounds,
                                     Index q, Index k, Index* listed, Arena scratch) {
    const float* const lower = bounds.lower + q * bounds.pitch;
    const float limit =
        bounds.query_margins[q] +
        bound_on_kth_nearest(lower, bounds.point_margins, points.padded_rows(), k, scratch);
    Index count = 0;
    for (Index first = 0, rows = points.rows; first < rows; first += kScreenLanes) {
        const auto is_near = ScreenVec::load_aligned(lower + first) <= ScreenVec(limit);
        if (!xsimd::any(is_near)) continue;
        const auto lanes = is_near.mask();
        for (Index row = first; row < std::min(first + kScreenLanes, rows); ++row) {
            listed[count] = row;
            count += lanes >> (row - first) & 1;
        }
    }
    return count;
}

template <simd::Level Level, class T>
void ListedDistancesKernel<Level, T>::run(MatrixView points, const Index* listed, Index count,
                                          const double* query, const std::vector<Index>& columns,
                                          double* out, Arena scratch) {
    Doubles* const tile = scratch.take<Doubles>(points.columns);
    for (Index first = 0; first < count; first += kWidth) {
        const double* rows[kWidth];
        for (Index lane = 0; lane < kWidth; ++lane) {
            rows[lane] = points.data + listed[std::min(first + lane, count - 1)] * points.columns;
        }
        load_lanes(rows, 1, 0, points.columns, tile);
        Doubles sum(0.0);
        for (const Index column : columns) {
            const Doubles gap = query[column] - tile[column];
            sum = xsimd::fma(gap, gap, sum);
        }
        sum.store_aligned(out + first);
    }
}

template struct BoundDistancesKernel<kTarget, double>;
template struct ShortlistKernel<kTarget, double>;
template struct ListedDistancesKernel<kTarget, double>;

}  // namespace ranvier
