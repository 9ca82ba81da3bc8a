#include "statistics/statistics.hpp"

#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

constexpr Index kMomentTile = 128;

// Calls visit(tile, begin, n) along the rows [row, row + kWidth).
template <class T, class Visit>
RANVIER_INLINE void for_each_tile(const RowGroup<const T>& in, Index row, Visit&& visit) {
    Doubles tile[kMomentTile];
    for (Index begin = 0; begin < in.length; begin += kMomentTile) {
        const Index n = std::min(kMomentTile, in.length - begin);
        load_lanes(in.rows + row, in.stride, begin, n, tile);
        visit(tile, begin, n);
    }
}

}  // namespace

template <simd::Level Level, class T>
void MomentsKernel<Level, T>::run(const RowGroup<const T>& in, bool central, Moments& moments) {
    for (Index row = 0; row < in.count; row += kWidth) {
        // Summing from the first sample keeps a large offset out of the sum, and makes the mean of
        // a flat row exact.
        Doubles origin;
        load_lanes(in.rows + row, in.stride, 0, 1, &origin);
        Doubles sum(0.0), low = origin, high = origin;
        for_each_tile(in, row, [&](const Doubles* tile, Index, Index n) {
            Doubles part(0.0);
            for (Index t = 0; t < n; ++t) {
                part += tile[t] - origin;
                low = xsimd::min(low, tile[t]);
                high = xsimd::max(high, tile[t]);
            }
            sum += part;
        });
        const Doubles nan_unless_finite = sum - sum;
        const Doubles mean = origin + sum / double(in.length) + nan_unless_finite;
        mean.store_aligned(moments.mean.at + row);
        (low + nan_unless_finite).store_aligned(moments.min.at + row);
        (high + nan_unless_finite).store_aligned(moments.max.at + row);
        if (!central) continue;

        Doubles m2(0.0), m3(0.0), m4(0.0);
        for_each_tile(in, row, [&](const Doubles* tile, Index, Index n) {
            for (Index t = 0; t < n; ++t) {
                const Doubles distance = tile[t] - mean, square = distance * distance;
                m2 += square;
                m3 = xsimd::fma(square, distance, m3);
                m4 = xsimd::fma(square, square, m4);
            }
        });
        m2.store_aligned(moments.m2.at + row);
        m3.store_aligned(moments.m3.at + row);
        m4.store_aligned(moments.m4.at + row);
    }
}

template <simd::Level Level, class T>
void RescaleKernel<Level, T>::run(const RowGroup<const T>& in, const PerRow& offset,
                                  const PerRow* scale, const RowGroup<T>& out) {
    for (Index row = 0; row < in.count; row += kWidth) {
        const Doubles shift = Doubles::load_aligned(offset.at + row);
        const Doubles divisor = scale ? Doubles::load_aligned(scale->at + row) : Doubles(1.0);
        for_each_tile(in, row, [&](Doubles* tile, Index begin, Index n) {
            if (scale) {
                for (Index t = 0; t < n; ++t) tile[t] = (tile[t] - shift) / divisor;
            } else {
                for (Index t = 0; t < n; ++t) tile[t] -= shift;
            }
            store_lanes(tile, 1, n, out.rows + row, out.count - row, out.stride, begin);
        });
    }
}

template struct MomentsKernel<kTarget, float>;
template struct MomentsKernel<kTarget, double>;
template struct RescaleKernel<kTarget, float>;
template struct RescaleKernel<kTarget, double>;

}  // namespace ranvier
