#include "spatial/log_variance.hpp"

#include "simd/row.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

// Adjacent channels are read for only so many instants at once as stay in the second-level cache
// from one panel to the next.
template <class T>
Index interleaved_instants(Index channels) {
    constexpr Index kCachedBytes = 128 << 10, kWholeBlocks = 3 * kMaxDoubleLanes;
    return round_up(ceil_div(kCachedBytes, channels * Index(sizeof(T))), kWholeBlocks);
}

// Starts fetching as many samples as a square holds, and moves the address past them.
template <class T>
RANVIER_INLINE void fetch_square(std::uintptr_t& address) {
    constexpr Index kBytes = kWidth * kWidth * sizeof(T);
    for (Index byte = 0; byte < kBytes; byte += 64)
        prefetch(reinterpret_cast<const void*>(address + byte));
    address += kBytes;
}

// panel = signals - origins, padded with zeros. Meanwhile it fetches as many samples from the
// address `upcoming`, which for rows that are not interleaved are as far apart as these.
template <class T>
void load_panel(const Signals& signals, const double* origins, const Matrix& panel,
                std::uintptr_t upcoming) {
    const T* const x = signals.row<T>(0);
    const Index rows = signals.count, n = signals.length, stride = signals.stride;
    const Index pitch = panel.pitch(), padded = panel.padded_columns();
    double* const to = panel.data;
    if (signals.step != 1 || stride == 1 || std::min(rows, n) < kWidth) {
        for (Index c = 0; c < rows; ++c, upcoming += signals.step * sizeof(T)) {
            double* const row = to + c * pitch;
            for_each_vector(x + c * signals.step, n, stride, origins[c], [=](Index t, Doubles v) {
                prefetch(reinterpret_cast<const void*>(upcoming + t * stride * sizeof(T)));
                v.store_aligned(row + t);
            });
            for (Index t = round_up(n, kWidth); t < padded; t += kWidth)
                Doubles(0.0).store_aligned(row + t);
        }
        return;
    }
    for (Index c = 0; n < padded && c < rows; ++c)
        std::fill_n(to + c * pitch + padded - kMaxDoubleLanes, kMaxDoubleLanes, 0.0);
    const auto store = [&](Index c, Index t, const Doubles* square) RANVIER_INLINE_LAMBDA {
        fetch_square<T>(upcoming);
        unrolled<kWidth>([&](auto i) {
            (square[i] - origins[c + i]).store_unaligned(to + (c + i) * pitch + t);
        });
    };
    for_each_square<Doubles>(x, stride, 0, rows, n, store);
}

constexpr int kFiltersInStep = 6;
constexpr Index kSamplesInPlace = std::max(4 * kWidth, kMaxDoubleLanes);

// With so few filters, loading a panel would take longer than multiplying it. Rows that crowd one
// cache set would be gone before a second pass.
template <class T>
Index most_filters_in_place(const Signals& signals) {
    if (signals.stride != 1) return 0;
    const bool crowded = signals.step * Index(sizeof(T)) % 2048 == 0;
    return crowded ? kFiltersInStep : 2 * kFiltersInStep;
}

// The product of Filters filters with contiguous signals less their origins, to the same bits as by
// a panel. Their length is a multiple of kSamplesInPlace. It fetches ahead as load_panel() does.
template <int Filters, class T>
void filter_in_place(const Signals& signals, const double* origins, const Factor& weights,
                     bool adds, const Matrix& outputs, std::uintptr_t upcoming) {
    constexpr int kVectors = Filters <= 2 ? 4 : 2;
    const Index rows = signals.count, step = signals.step, down = weights.row_stride;
    const std::uintptr_t to_upcoming = upcoming - std::uintptr_t(signals.data);
    for (Index t = 0, n = signals.length; t < n; t += kVectors * kWidth) {
        Doubles sums[Filters][kVectors];
        const auto each = [](auto&& visit) RANVIER_INLINE_LAMBDA {
            unrolled<Filters>([&](auto i) RANVIER_INLINE_LAMBDA {
                unrolled<kVectors>([&](auto v) RANVIER_INLINE_LAMBDA { visit(i, v); });
            });
        };
        each([&](auto i, auto v) { sums[i][v] = 0.0; });
        for (Index c = 0; c < rows; ++c) {
            const T* const x = signals.row<T>(0) + c * step + t;
            for (Index i = 0; i < kVectors * kWidth; i += 64 / sizeof(T))
                prefetch(reinterpret_cast<const void*>(std::uintptr_t(x + i) + to_upcoming));
            Doubles terms[kVectors];
            unrolled<kVectors>([&](auto v) { terms[v] = load_as(x + v * kWidth) - origins[c]; });
            each([&](auto i, auto v) {
                sums[i][v] = xsimd::fma(Doubles(weights.data[i * down + c]), terms[v], sums[i][v]);
            });
        }
        each([&](auto i, auto v) {
            double* const place = outputs[i] + t + v * kWidth;
            (adds ? sums[i][v] + at(place) : sums[i][v]).store_aligned(place);
        });
    }
}

// The same for all of a stretch's channels if those are adjacent, in the order of memory and again
// to the bits of panels of `depth`. The last vector of instants overlaps the one before it.
template <int Filters, class T>
void filter_interleaved(const Signals& signals, const double* origins, const double* weights,
                        Index depth, const Matrix& outputs) {
    const Index channels = signals.count, n = signals.length, stride = signals.stride;
    for (Index next_t = 0; next_t < n; next_t += kWidth) {
        const Index t = std::min(next_t, n - kWidth);
        const T* instants[kWidth];
        unrolled<kWidth>([&](auto i) { instants[i] = signals.row<T>(0) + (t + i) * stride; });
        auto upcoming = std::uintptr_t(instants[0]) + 2 * kWidth * stride * sizeof(T) + 1024;
        Doubles totals[Filters], sums[Filters];
        const auto add = [&](Index c, Doubles samples) RANVIER_INLINE_LAMBDA {
            const Doubles term = samples - origins[c];
            unrolled<Filters>([&](auto i) {
                sums[i] = xsimd::fma(Doubles(weights[i * channels + c]), term, sums[i]);
            });
        };
        unrolled<Filters>([&](auto i) { totals[i] = 0.0; });
        for (Index c = 0; c < channels;) {
            const Index end = std::min(c + depth, channels);
            unrolled<Filters>([&](auto i) { sums[i] = 0.0; });
            for (; c + kWidth <= end; c += kWidth) {
                fetch_square<T>(upcoming);
                Doubles square[kWidth];
                load_transposed(instants, c, square);
                unrolled<kWidth>([&](auto i) { add(c + i, square[i]); });
            }
            for (; c < end; ++c) add(c, from_lanes([&](Index i) { return instants[i][c]; }));
            unrolled<Filters>([&](auto i) { totals[i] += sums[i]; });
        }
        unrolled<Filters>([&](auto i) { totals[i].store_unaligned(outputs[i] + t); });
    }
}

// Where the samples lie that are best fetched while `part` is loaded, which is from channel `c` and
// sample `t` on. After an epoch's last, the next epoch most often follows in memory.
template <class T>
std::uintptr_t samples_after(const Signals& epoch, const Signals& part, Index c, Index t) {
    const Index next_c = c + part.count, next_t = t + part.length;
    Index offset = epoch.count * epoch.step;
    if (epoch.step == 1) {
        offset = next_t * epoch.stride + c * part.length;
    } else if (next_c < epoch.count) {
        offset = next_c * epoch.step + t * epoch.stride;
    } else if (next_t < epoch.length) {
        offset = next_t * epoch.stride;
    }
    return std::uintptr_t(epoch.data) + offset * sizeof(T);
}

// Joins `n` more outputs to the mean and the scatter of `seen` earlier ones.
void add_outputs(const double* z, Index n, Index seen, double& mean, double& scatter) {
    // About the first of them, the sum of squares is at most n times their scatter, so little
    // cancels.
    const Doubles origin(z[0]);
    Doubles sums[4], squares[4];
    unrolled<4>([&](auto i) { sums[i] = squares[i] = 0.0; });
    const auto add = [&](auto i, Doubles value) RANVIER_INLINE_LAMBDA {
        sums[i] += value;
        squares[i] = xsimd::fma(value, value, squares[i]);
    };
    Index t = 0;
    for (; t + 4 * kWidth <= n; t += 4 * kWidth)
        unrolled<4>([&](auto i) { add(i, at(z + t + i * kWidth) - origin); });
    for (; t < n; t += kWidth)
        add(0, xsimd::select(first_lanes(n - t), at(z + t) - origin, Doubles(0.0)));
    const auto total = [](const Doubles* v) {
        return xsimd::reduce_add((v[0] + v[1]) + (v[2] + v[3]));
    };
    const double sum = total(sums), own_mean = z[0] + sum / n;
    scatter += total(squares) - sum * (sum / n);
    const double gap = own_mean - mean, share = double(n) / (seen + n);
    if (seen > 0) scatter += gap * gap * seen * share;
    mean += gap * share;
}

}  // namespace

template <simd::Level Level, class T>
void FilteredScatterKernel<Level, T>::run(const FilterPanels& panels, const Epoch<T>& epoch,
                                          const double* weights, double* scatters, Arena scratch) {
    const Signals signals = epoch.signals();
    const Index filters = panels.filters, channels = panels.channels;
    const Matrix outputs = Matrix::take_staggered(scratch, filters, panels.stretch);
    const Matrix memory = Matrix::take_staggered(scratch, panels.panel, panels.stretch);
    // Each channel is taken about its first sample, so that a large baseline costs no digits.
    double* const origins = scratch.take(channels);
    double* const means = scratch.take(filters);
    for (Index c = 0; c < channels; ++c) origins[c] = *signals.row<T>(c);
    for (Index i = 0; i < filters; ++i) means[i] = scatters[i] = 0;

    // Adds the channels from `c` on to the outputs from `t` on, of the stretch that starts at
    // `begin`.
    const auto add_panel = [&](Index c, Index begin, Index t, Index samples) {
        Signals part =
            signals.rows(c, std::min(panels.panel, channels - c)).slice(begin + t, samples);
        const std::uintptr_t upcoming = samples_after<T>(signals, part, c, begin + t);
        const Factor left{weights + c, channels, 1};
        if (filters <= most_filters_in_place<T>(signals)) {
            const Index whole = samples / kSamplesInPlace * kSamplesInPlace;
            const Index in_step = filters <= kFiltersInStep ? filters : ceil_div(filters, 2);
            for (Index i = 0; i < filters; i += in_step) {
                with_constant<kFiltersInStep>(std::min(in_step, filters - i), [&](auto count) {
                    filter_in_place<decltype(count)::value, T>(
                        part.slice(0, whole), origins + c, left.from(i, 0), c > 0,
                        outputs.part(i, t, count, whole), upcoming);
                });
            }
            if (whole == samples) return;
            t += whole;
            part = part.slice(whole, samples - whole);
        }
        const Matrix panel = memory.part(0, 0, part.count, part.length);
        load_panel<T>(part, origins + c, panel, upcoming);
        DenseProductKernel<Level, double>::run(
            {left, panel, outputs.part(0, t, filters, part.length), c > 0});
    };
    const Index at_once = signals.step == 1 ? interleaved_instants<T>(channels) : panels.stretch;
    for (Index begin = 0; begin < panels.length; begin += panels.stretch) {
        const Index n = std::min(panels.stretch, panels.length - begin);
        if (signals.step == 1 && filters <= kFiltersInStep && n >= kWidth) {
            with_constant<kFiltersInStep>(filters, [&](auto count) {
                filter_interleaved<decltype(count)::value, T>(signals.slice(begin, n), origins,
                                                              weights, panels.panel, outputs);
            });
        } else {
            for (Index t = 0; t < n; t += at_once) {
                for (Index c = 0; c < channels; c += panels.panel)
                    add_panel(c, begin, t, std::min(at_once, n - t));
            }
        }
        for (Index i = 0; i < filters; ++i)
            add_outputs(outputs[i], n, begin, means[i], scatters[i]);
    }
}

template struct FilteredScatterKernel<kTarget, float>;
template struct FilteredScatterKernel<kTarget, double>;

}  // namespace ranvier
