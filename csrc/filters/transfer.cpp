#include "filters/transfer.hpp"

#include <optional>

#include "core/parallel.hpp"
#include "filters/sos.hpp"

namespace ranvier {
namespace {

template <class T>
double transfer_nanoseconds(const TransferFunction<T>& filter, Index length) {
    return 20 + length * (0.5 + 0.15 * filter.order());
}

// A lone row, with its delays in registers. Zeros that raise its order to Order change no digit.
template <int Order, class T>
void transfer_row(const TransferFunction<T>& filter, const RowGroup<const T>& in,
                  const RowGroup<T>& out, T* delays, bool backward, Arena) {
    T b[Order + 1] = {}, a[Order + 1] = {}, z[Order + 1] = {};
    for (int i = 0; i <= Order; ++i) {
        if (i > filter.order()) continue;
        b[i] = filter.b[i];
        a[i] = filter.a[i];
        z[i] = i < filter.order() ? delays[i] : 0;
    }
    for (Index done = 0; done < in.length; ++done) {
        const Index t = backward ? in.length - 1 - done : done;
        const T x = in.rows[0][t * in.stride], y = z[0] + b[0] * x;
        for (int i = 0; i < Order; ++i) z[i] = z[i + 1] + x * b[i + 1] - y * a[i + 1];
        out.rows[0][t * out.stride] = y;
    }
    for (int i = 0; i < Order; ++i) {
        if (i < filter.order()) delays[i] = z[i];
    }
}

template <class T>
auto transfer_kernel(Index rows, Index order) {
    if (rows == 1 && order <= 4) return &transfer_row<4, T>;
    if (rows == 1 && order <= 6) return &transfer_row<6, T>;
    if (rows == 1 && order <= 8) return &transfer_row<8, T>;
    if (rows == 1 && order <= 12) return &transfer_row<12, T>;
    if (rows == 1 && order <= 16) return &transfer_row<16, T>;
    // A few rows leave the widest vectors half empty, and those may run at a lower clock.
    const bool fills_widest = rows * sizeof(T) > kMaxVectorBytes / 2;
    return simd::kernel<TransferKernel, T>(fills_widest ? simd::Level::avx512 : simd::Level::avx2);
}

constexpr Index kTransferGrain = 16;

template <class T>
std::optional<Section> as_section(const TransferFunction<T>& filter) {
    const Index order = filter.order();
    const Section section{filter.b[0], filter.b[1], order > 1 ? filter.b[2] : 0, filter.a[1],
                          order > 1 ? filter.a[2] : 0};
    return order <= 2 && section.is_stable() ? std::optional(section) : std::nullopt;
}

template <class T>
void filter_as_section(const Section& section, Index order, const Rows<const T>& in,
                       const Rows<T>& out, double* delays) {
    if (!delays || order == 2) return sosfilt({section}, in, out, delays);
    std::vector<double> pairs(2 * in.count());
    for (Index row = 0; row < in.count(); ++row) pairs[2 * row] = delays[row];
    sosfilt({section}, in, out, pairs.data());
    for (Index row = 0; row < in.count(); ++row) delays[row] = pairs[2 * row];
}

}  // namespace

template <class T>
TransferFunction<T>::TransferFunction(const std::vector<double>& numerator,
                                      const std::vector<double>& denominator)
    : b(numerator.begin(), numerator.end()), a(denominator.begin(), denominator.end()) {
    require(!b.empty() && a.size() >= 2 && a[0] != 0, "a needs a[0] != 0 and one more coefficient");
    const T gain = a[0];
    for (std::vector<T>* polynomial : {&b, &a}) {
        polynomial->resize(std::max(b.size(), a.size()));
        for (T& coefficient : *polynomial) coefficient /= gain;
    }
}

template <class T>
void lfilter(const std::vector<double>& b, const std::vector<double>& a, const Rows<const T>& in,
             const Rows<T>& out, double* delays) {
    const TransferFunction<T> filter(b, a);
    const Index order = filter.order();
    if (const auto section = as_section(filter)) {
        return filter_as_section(*section, order, in, out, delays);
    }
    const double cost = transfer_nanoseconds(filter, in.length());
    parallel_for(in.count(), kTransferGrain, cost, [&](Index begin, Index end) {
        Scratch memory(Arena::vectors<T>(kGroupRows * order) + filter.scratch_vectors());
        Arena scratch = memory.arena();
        T* const state = scratch.take<T>(kGroupRows * order);
        for (Index first = begin; first < end; first += kGroupRows) {
            const RowGroup<const T> group = in.group(first, end);
            const Index n = group.count * order;
            for (Index i = 0; i < n; ++i) state[i] = delays ? T(delays[first * order + i]) : 0;
            transfer_kernel<T>(group.count, order)(filter, group, out.group(first, end), state,
                                                   false, scratch);
            if (delays) std::copy_n(state, n, delays + first * order);
        }
    });
}

template <class T>
void filtfilt(const std::vector<double>& b, const std::vector<double>& a,
              const std::vector<double>& settled, const Rows<const T>& in, const Rows<T>& out,
              Padding padding, Index pad) {
    const TransferFunction<T> filter(b, a);
    if (const auto section = as_section(filter))
        return sosfiltfilt({*section}, in, out, padding, pad);
    const Index order = filter.order(), length = in.length();
    check_padding(pad, length);
    require(Index(settled.size()) == order, "the settled state must have ", order, " values");
    const double cost = 2 * transfer_nanoseconds(filter, length + 2 * pad);
    parallel_for(in.count(), kTransferGrain, cost, [&](Index begin, Index end) {
        const Index rows = std::min(kGroupRows, end - begin);
        Scratch memory(Arena::vectors<T>(rows * order) + Arena::vectors<T>(rows * 2 * pad) +
                       filter.scratch_vectors());
        Arena scratch = memory.arena();
        T* const state = scratch.take<T>(rows * order);
        const auto pads = Rows<T>::matrix(scratch.take<T>(rows * 2 * pad), rows, 2 * pad);
        const auto settle = [&](Index row, T level) {
            for (Index i = 0; i < order; ++i) state[row * order + i] = T(settled[i]) * level;
        };
        for (Index first = begin; first < end; first += kGroupRows) {
            const RowGroup<const T> x = in.group(first, end);
            const RowGroup<T> y = out.group(first, end);
            const RowGroup<T> before = pads.slice(0, pad).group(0, x.count);
            const RowGroup<T> after = pads.slice(pad, pad).group(0, x.count);
            const auto run = transfer_kernel<T>(x.count, order);

            for (Index row = 0; row < x.count; ++row) {
                extend_row(x.rows[row], length, x.stride, padding, pad, before.rows[row],
                           after.rows[row]);
                settle(row, pad ? before.rows[row][0] : x.rows[row][0]);
            }
            run(filter, read_only(before), before, state, false, scratch);
            run(filter, x, y, state, false, scratch);
            run(filter, read_only(after), after, state, false, scratch);

            for (Index row = 0; row < x.count; ++row) {
                settle(row, pad ? after.rows[row][pad - 1] : y.rows[row][(length - 1) * y.stride]);
            }
            run(filter, read_only(after), after, state, true, scratch);
            run(filter, read_only(y), y, state, true, scratch);
        }
    });
}

template void lfilter(const std::vector<double>&, const std::vector<double>&,
                      const Rows<const float>&, const Rows<float>&, double*);
template void lfilter(const std::vector<double>&, const std::vector<double>&,
                      const Rows<const double>&, const Rows<double>&, double*);
template void filtfilt(const std::vector<double>&, const std::vector<double>&,
                       const std::vector<double>&, const Rows<const float>&, const Rows<float>&,
                       Padding, Index);
template void filtfilt(const std::vector<double>&, const std::vector<double>&,
                       const std::vector<double>&, const Rows<const double>&, const Rows<double>&,
                       Padding, Index);

}  // namespace ranvier
