#include "filters/transfer.hpp"

#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

constexpr Index kTransferTile = 64;

// n samples of Width vectors, `advance` apart, in place. `delays` is (order, Width). The first
// delay, on which every output waits, stays in a register.
template <int Width, class V, class T>
void run_transfer(const TransferFunction<T>& filter, V* __restrict delays, V* __restrict tile,
                  Index n, Index advance) {
    const T *const b = filter.b.data(), *const a = filter.a.data();
    const Index last = filter.order() - 1;
    V first[Width];
    unrolled<Width>([&](auto w) { first[w] = delays[w]; });
    for (Index t = 0; t < n; ++t, tile += advance) {
        V x[Width], y[Width];
        unrolled<Width>([&](auto w) {
            x[w] = tile[w];
            tile[w] = y[w] = first[w] + V(b[0]) * x[w];
            const V input = x[w] * V(b[1]);
            first[w] = (last > 0 ? delays[Width + w] + input : input) - y[w] * V(a[1]);
        });
        for (Index i = 1; i < last; ++i) {
            const V forward(b[i + 1]), back(a[i + 1]);
            unrolled<Width>([&](auto w) {
                delays[i * Width + w] = delays[(i + 1) * Width + w] + x[w] * forward - y[w] * back;
            });
        }
        unrolled<Width>([&](auto w) {
            delays[last * Width + w] = x[w] * V(b[last + 1]) - y[w] * V(a[last + 1]);
        });
    }
    unrolled<Width>([&](auto w) { delays[w] = first[w]; });
}

template <int Width, class T>
void transfer_rows(const TransferFunction<T>& filter, const RowGroup<const T>& in,
                   const RowGroup<T>& out, Index row, T* delays, bool backward, Arena scratch) {
    using V = Vec<T>;
    constexpr Index lanes = kLanes<T>;
    const Index order = filter.order(), rows = std::min(Width * lanes, in.count - row);
    T* const state = scratch.take<T>(order * Width * lanes);
    const auto for_each_delay = [&](auto&& visit) {
        for (Index r = 0; r < rows; ++r) {
            for (Index i = 0; i < order; ++i) {
                visit(state[i * Width * lanes + r], delays[(row + r) * order + i]);
            }
        }
    };
    std::fill_n(state, order * Width * lanes, T(0));
    for_each_delay([](T& in_lane, T& given) { in_lane = given; });

    V tile[kTransferTile * Width];
    for (Index done = 0; done < in.length; done += kTransferTile) {
        const Index n = std::min(kTransferTile, in.length - done);
        const Index begin = backward ? in.length - done - n : done;
        for (Index w = 0; w < Width; ++w) {
            load_lanes(in.rows + row + w * lanes, in.stride, begin, n, tile + w, Width);
        }
        run_transfer<Width>(filter, reinterpret_cast<V*>(state),
                            backward ? tile + (n - 1) * Width : tile, n, backward ? -Width : Width);
        for (Index w = 0; w < Width; ++w) {
            const Index first = row + w * lanes;
            store_lanes(tile + w, Width, n, out.rows + first, out.count - first, out.stride, begin);
        }
    }
    for_each_delay([](T& in_lane, T& given) { given = in_lane; });
}

}  // namespace

template <simd::Level Level, class T>
void TransferKernel<Level, T>::run(const TransferFunction<T>& filter, const RowGroup<const T>& in,
                                   const RowGroup<T>& out, T* delays, bool backward,
                                   Arena scratch) {
    for (Index row = 0; row < in.count; row += 2 * kLanes<T>) {
        const auto some_rows =
            in.count - row > kLanes<T> ? transfer_rows<2, T> : transfer_rows<1, T>;
        some_rows(filter, in, out, row, delays, backward, scratch);
    }
}

template struct TransferKernel<kTarget, float>;
template struct TransferKernel<kTarget, double>;

}  // namespace ranvier
