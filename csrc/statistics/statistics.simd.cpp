#include "statistics/statistics.hpp"

#include <cmath>

#include "simd/sort.lanes.hpp"
#include "statistics/moments.lanes.hpp"
#include "statistics/sorting.hpp"

namespace ranvier {
namespace {

template <class T>
PerRow variances_of(const Folder<T>& fold, const PerRow& mean, double divisor) {
    const auto squares = fold(SquaredDeviations<0>{}, {&mean});
    return per_row(fold.count(), [&](Index row) { return squares[0].from(row) / divisor; });
}

template <class T>
PerRow root_mean_squares(const Folder<T>& fold, Index count) {
    const double n = fold.length();
    const auto squares = fold(SumOfSquares{});
    PerRow rms = per_row(count, [&](Index row) { return xsimd::sqrt(squares[0].from(row) / n); });

    // A row that may be flat, or is not finite, goes by its mean, which is exact or NaN.
    const PerRow first = fold.sample(0);
    const auto ordinary = [&](Index row) {
        const Doubles gap = xsimd::abs(rms.from(row) - xsimd::abs(first.from(row)));
        return gap > rms.from(row) * (n * std::numeric_limits<double>::epsilon());
    };
    bool all_ordinary = true;
    for (Index row = 0; row < count; row += kWidth) {
        const std::uint64_t present = (std::uint64_t{1} << std::min(kWidth, count - row)) - 1;
        all_ordinary &= (ordinary(row).mask() & present) == present;
    }
    if (all_ordinary) return rms;
    const PerRow mean = means_of(fold), variance = variances_of(fold, mean, n);
    return per_row(count, [&](Index row) {
        const Doubles careful = xsimd::sqrt(variance.from(row) + mean.from(row) * mean.from(row));
        return xsimd::select(ordinary(row), rms.from(row), careful);
    });
}

template <class T>
PerRow standard_moments(const Folder<T>& fold, Reducer reducer) {
    const PerRow mean = means_of(fold);
    const PerRow gain = per_row(fold.count(), [](Index) { return Doubles(1.0); });
    const auto sums = fold(CentralMoments{}, {&mean, &gain});
    const bool skew = reducer == Reducer::skewness;
    return per_row(fold.count(), [&](Index row) {
        const Doubles variance = sums[1].from(row) / fold.length();
        const Doubles unit = sums[1].from(row) * (skew ? xsimd::sqrt(variance) : variance);
        const Doubles moment = ratio_or_zero(sums[skew ? 2 : 3].from(row), unit);
        return moment + nan_unless_finite(unit);
    });
}

// `check` is NaN for the rows that are not finite, which are not sorted, and 0 for the others.
template <class T>
PerRow medians_of(const Panel<const T>& in, const PerRow& check, Arena scratch) {
    PerRow medians = check;
    const Index n = in.length, below = (n - 1) / 2, above = n / 2;
    const auto middle = [n](double low, double high) {
        return n % 2 ? low : 0.5 * low + 0.5 * high;
    };
    if (n > kLongestLaneSelection) {
        T* const x = scratch.take<T>(n);
        for (Index row = 0; row < in.count; ++row) {
            if (std::isnan(check.at[row])) continue;
            gather_samples(in.row(row), in.stride, n, x);
            SortKernel<kTarget, T>::run(x, n, below, above + 1);
            medians.at[row] += middle(x[below], x[above]);
        }
        return medians;
    }
    Vec<T>* const x = scratch.take<Vec<T>>(sort_capacity(n));
    for (Index first = 0; first < in.count; first += kLanes<T>) {
        load_lanes(in.group(first), 0, x);
        sort_lanes(x, n);
        alignas(Vec<T>) T low[kLanes<T>], high[kLanes<T>];
        x[below].store_aligned(low);
        x[above].store_aligned(high);
        for (Index i = 0; i < std::min(kLanes<T>, in.count - first); ++i) {
            medians.at[first + i] += middle(low[i], high[i]);
        }
    }
    return medians;
}

template <class T>
PerRow reduced(const Panel<const T>& in, Reducer reducer, Arena scratch) {
    const Folder<T> fold(in);
    switch (reducer) {
        case Reducer::mean:
            return means_of(fold);
        case Reducer::min:
        case Reducer::max: {
            const auto found = fold(Extremes<T>{});
            const PerRow& extreme =
                found[reducer == Reducer::min ? Extremes<T>::low : Extremes<T>::high];
            const PerRow& check = found[Extremes<T>::check];
            return per_row(in.count,
                           [&](Index row) { return extreme.from(row) + check.from(row); });
        }
        case Reducer::median:
            return medians_of(in, fold(Extremes<T>{})[Extremes<T>::check], scratch);
        case Reducer::var:
        case Reducer::std: {
            const PerRow variance =
                variances_of(fold, means_of(fold), std::max(fold.length() - 1, 1.0));
            if (reducer == Reducer::var) return variance;
            return per_row(in.count, [&](Index row) { return xsimd::sqrt(variance.from(row)); });
        }
        case Reducer::rms:
            return root_mean_squares(fold, in.count);
        default:
            return standard_moments(fold, reducer);
    }
}

// What is subtracted from each row, and what it is then divided by.
struct RowScales {
    PerRow offset, divisor, inverse;
};

template <bool Divides>
struct Rescaler {
    // `read` takes the lanes' values from a PerRow.
    template <class Read>
    RANVIER_INLINE Rescaler(const RowScales& scales, Read&& read) : offset(read(scales.offset)) {
        if constexpr (Divides) {
            divisor = read(scales.divisor);
            inverse = read(scales.inverse);
        }
    }

    RANVIER_INLINE Doubles operator()(Doubles x) const {
        const Doubles moved = x - offset;
        if constexpr (!Divides) return moved;
#if defined(__FMA__) || !defined(RANVIER_X86)
        // Correcting the product by its remainder rounds as a division does, in a tenth of the
        // time.
        const Doubles rough = moved * inverse;
        return xsimd::fma(xsimd::fnma(rough, divisor, moved), inverse, rough);
#else
        return moved / divisor;
#endif
    }

    Doubles offset, divisor{1.0}, inverse{1.0};
};

// to[i] = at(i)(from[i]) for n >= kWidth values. `from` may be `to`, so the last vector, which
// overlaps the one before it, is read first.
template <class T, class At>
RANVIER_INLINE void rescale_run(const T* from, Index n, T* to, At&& at) {
    const Index last = n - kWidth;
    const Doubles final = at(last)(load_as(from + last));
    for (Index i = 0; i < last; i += kWidth) {
        store_as(at(i)(load_as(from + i)), to + i);
    }
    store_as(final, to + last);
}

template <bool Divides, class T>
void rescale(const Panel<const T>& in, const RowScales& scales, const Panel<T>& out) {
    constexpr Index kTile = 256;
    const Index n = in.length;
    const auto of_rows = [&](Index row) RANVIER_INLINE_LAMBDA {
        return Rescaler<Divides>(scales, [row](const PerRow& values) {
            return Doubles::load_unaligned(values.at + row);
        });
    };
    const Index count = out.count;
    const bool fills_lanes = count >= kWidth;
    if (fills_lanes && in.adjacent && out.adjacent) {
        for (Index t = 0; t < n; ++t) {
            rescale_run(in.row(0) + t * in.stride, count, out.row(0) + t * out.stride, of_rows);
        }
    } else if (n < kWidth || (fills_lanes && (in.adjacent || out.adjacent))) {
        constexpr Index kSteps = 64;
        Vec<T> tile[kSteps];
        for (Index begin = 0; begin < n; begin += kSteps) {
            const Index length = std::min(kSteps, n - begin);
            for (Index row = 0; row < count; row += kLanes<T>) {
                load_lanes(in.leading.rows + row, in.stride, begin, length, tile);
                for (Index lane = 0; lane < std::min(kLanes<T>, count - row); lane += kWidth) {
                    const Rescaler<Divides> rescaled = of_rows(row + lane);
                    for (Index t = 0; t < length; ++t) {
                        T* const values = reinterpret_cast<T*>(tile + t) + lane;
                        store_as(rescaled(load_as(values)), values);
                    }
                }
                store_lanes(tile, 1, length, out.leading.rows + row, count - row, out.stride,
                            begin);
            }
        }
    } else {
        // Strided rows take turns, since they often share their cache lines.
        const Index tile = in.stride == 1 && out.stride == 1 ? n : kTile;
        alignas(Doubles) T buffer[kTile + kWidth];
        for (Index begin = 0, length; begin < n; begin += length) {
            length = n - begin < tile + kWidth ? n - begin : tile;
            for (Index row = 0; row < count; ++row) {
                const Rescaler<Divides> rescaled(
                    scales, [row](const PerRow& values) { return Doubles(values.at[row]); });
                const T* from =
                    unstrided(in.row(row) + begin * in.stride, in.stride, length, buffer);
                T* const to = out.row(row) + begin * out.stride;
                rescale_run(from, length, out.stride == 1 ? to : buffer,
                            [&](Index) { return rescaled; });
                for (Index t = 0; out.stride != 1 && t < length; ++t)
                    to[t * out.stride] = buffer[t];
            }
        }
    }
}

}  // namespace

template <simd::Level Level, class T>
void ReduceKernel<Level, T>::run(const Panel<const T>& in, Reducer reducer, T* out, Arena scratch) {
    const PerRow values = reduced(in, reducer, scratch);
    for (Index row = 0; row < in.count; ++row) out[row] = T(values.at[row]);
}

template <simd::Level Level, class T>
void NormalizeKernel<Level, T>::run(const Panel<const T>& in, Normalization kind, Index ddof,
                                    const Panel<T>& out) {
    const Folder<T> fold(in);
    RowScales scales;
    const auto set = [&](Index row, Doubles offset, Doubles spread) {
        const Doubles divisor = xsimd::select(spread == Doubles(0.0), Doubles(1.0), spread);
        const Doubles inverse = Doubles(1.0) / divisor;
        // A spread so large that its inverse vanishes counts as infinite.
        const Doubles check = nan_unless_finite(divisor * 4.0);
        (offset + check).store_aligned(scales.offset.at + row);
        divisor.store_aligned(scales.divisor.at + row);
        inverse.store_aligned(scales.inverse.at + row);
    };
    if (kind == Normalization::center) {
        scales.offset = means_of(fold);
        return rescale<false>(fold.panel(), scales, out);
    }
    if (kind == Normalization::standardize) {
        const PerRow mean = means_of(fold),
                     variance = variances_of(fold, mean, fold.length() - ddof);
        for (Index row = 0; row < in.count; row += kWidth) {
            set(row, mean.from(row), xsimd::sqrt(variance.from(row)));
        }
    } else {
        const auto [low, high, check] = fold(Extremes<T>{});
        for (Index row = 0; row < in.count; row += kWidth) {
            set(row, low.from(row), high.from(row) - low.from(row) + check.from(row));
        }
    }
    rescale<true>(fold.panel(), scales, out);
}

template struct ReduceKernel<kTarget, float>;
template struct ReduceKernel<kTarget, double>;
template struct NormalizeKernel<kTarget, float>;
template struct NormalizeKernel<kTarget, double>;

}  // namespace ranvier
