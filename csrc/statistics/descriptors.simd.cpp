#include "statistics/descriptors.hpp"

#include <cmath>

#include "simd/row.lanes.hpp"
#include "simd/sort.lanes.hpp"
#include "statistics/moments.lanes.hpp"

namespace ranvier {
namespace {

using Plan = DescriptorPlan;

using Descriptors = std::array<PerRow, Plan::kKinds>;

// When `value` first occurs in x, which is at `near` or soon after.
template <class T>
Index first_time_of(double value, const T* x, Index stride, double near) {
    // `near` may have been rounded up.
    Index t = Index(near * (1 - std::numeric_limits<T>::epsilon()));
    while (x[t * stride] != T(value)) ++t;
    return t;
}

// When sign * x first reaches its greatest value, or -1 if a sample is not finite. There is at
// least a vector of samples, and the last vector overlaps the one before it.
template <class T>
Index time_of_greatest(const T* x, Index n, T sign) {
    using V = Vec<T>;
    const V infinity(std::numeric_limits<T>::infinity()), last{T(n - kLanes<T>)};
    V greatest = -infinity, starts(T(0)), start(T(0)), check(T(0));
    const auto add = [&](const T* from, V time) RANVIER_INLINE_LAMBDA {
        const V value = V::load_unaligned(from) * sign;
        // Times only rise, so no step has to wait for the last one's blend.
        starts = xsimd::max(starts, xsimd::select(value > greatest, time, V(T(0))));
        greatest = xsimd::max(greatest, value);
        check |= nan_unless_finite(value);
    };
    for (Index t = 0; t < n - kLanes<T>; t += kLanes<T>, start += T(kLanes<T>)) {
        prefetch_beyond(x + t, 2048 / sizeof(T));
        add(x + t, start);
    }
    add(x + n - kLanes<T>, last);
    if (xsimd::any(check != check)) return -1;
    const auto is_greatest = greatest == V(xsimd::reduce_max(greatest));
    return Index(
        xsimd::reduce_min(xsimd::select(is_greatest, starts + lane_indices<T>(), infinity)));
}

// A fold of short rows would spend most of its time on merging its lanes.
template <class T>
bool wants_one_time_of_short_rows(const Plan& plan, const Panel<const T>& in) {
    constexpr Index kLongest = 192;
    const bool is_lone = plan.width() == 1 && plan.wants({Plan::max_time, Plan::min_time});
    return is_lone && in.stride == 1 && in.length >= kLanes<T> && in.length <= kLongest;
}

// Returns what Extremes does for its check.
template <class T>
PerRow describe_extremes(const Plan& plan, const Panel<const T>& in, const Folder<T>& fold,
                         Descriptors& value) {
    const auto keep = [&](const auto& found) {
        std::copy_n(found[Extremes<T>::low].at, round_up(fold.count(), kWidth),
                    value[Plan::min].at);
        std::copy_n(found[Extremes<T>::high].at, round_up(fold.count(), kWidth),
                    value[Plan::max].at);
        return per_row(in.count, [&](Index row) { return found[Extremes<T>::check].from(row); });
    };
    if (!plan.wants({Plan::max_time, Plan::min_time, Plan::extreme_order})) {
        return keep(fold(Extremes<T>{}));
    }
    using Timed = Extremes<T, 0, true>;
    const auto found = fold(Timed{});
    const auto locate = [&](Plan::Kind kind, int extreme, int near) {
        if (!plan.wants({kind, Plan::extreme_order})) return;
        for (Index row = 0; row < in.count; ++row) {
            if (std::isnan(found[Timed::check].at[row])) return;
            const Index t =
                first_time_of(found[extreme].at[row], in.row(row), in.stride, found[near].at[row]);
            value[kind].at[row] = double(t) / in.length;
        }
    };
    locate(Plan::min_time, Timed::low, Timed::low_time);
    locate(Plan::max_time, Timed::high, Timed::high_time);
    return keep(found);
}

template <class T>
void describe_moments(const Folder<T>& fold, Descriptors& value) {
    const double n = fold.length();
    // In units of the range, so that a fourth power neither overflows nor vanishes.
    const auto range = [&](Index row) {
        return value[Plan::max].from(row) - value[Plan::min].from(row);
    };
    const PerRow gain =
        per_row(fold.count(), [&](Index row) { return ratio_or_zero(Doubles(1.0), range(row)); });
    const auto [m1, m2, m3, m4] = fold(CentralMoments{}, {&value[Plan::mean], &gain});
    for (Index row = 0; row < fold.count(); row += kWidth) {
        const auto set = [&](Plan::Kind kind, Doubles x) { x.store_aligned(value[kind].at + row); };
        const Doubles variance = m2.from(row) / (n - 1), deviation = xsimd::sqrt(variance);
        set(Plan::mad, m1.from(row) / n * range(row));
        set(Plan::std, deviation * range(row));
        set(Plan::skewness, ratio_or_zero(m3.from(row), m2.from(row) * deviation));
        set(Plan::kurtosis, ratio_or_zero(m4.from(row), m2.from(row) * variance));
    }
}

// Of n values, where those beside the quartiles are in their sorted places.
template <class Value, class X>
RANVIER_INLINE Value quartile_gap(const X* x, Index n) {
    const auto excess = [&](Index quarters) {
        return (Value(x[quarters / 4 + 1]) - Value(x[quarters / 4])) * (quarters % 4 / 4.0);
    };
    const Index upper = 3 * (n - 1), lower = n - 1;
    return (Value(x[upper / 4]) - Value(x[lower / 4])) + (excess(upper) - excess(lower));
}

// Of n values, of which the lower half comes first and the upper half last.
template <class Value, class X>
RANVIER_INLINE Value gap_of_halves(const X* x, Index n) {
    Value gap(0.0);
    for (Index t = 0; t < n / 2; ++t) gap += Value(x[n - 1 - t]) - Value(x[t]);
    return gap / double(n / 2);
}

template <class T>
void describe_quartiles(const Plan& plan, const Panel<const T>& in, void* scratch,
                        Descriptors& value) {
    const Index n = in.length;
    if (n <= kLongestLaneSelection) {
        Doubles* const x = static_cast<Doubles*>(scratch);
        for (Index row = 0; row < in.count; row += kWidth) {
            load_lanes(in.group(row), 0, x);
            sort_lanes(x, n);
            quartile_gap<Doubles>(x, n).store_aligned(value[Plan::iqr].at + row);
            gap_of_halves<Doubles>(x, n).store_aligned(value[Plan::iqr_halves].at + row);
        }
        return;
    }
    T* const x = static_cast<T*>(scratch);
    const auto select = SortKernel<kTarget, T>::run;
    const Index half = n / 2, lower = (n - 1) / 4, upper = 3 * (n - 1) / 4;
    for (Index row = 0; row < in.count; ++row) {
        gather_samples(in.row(row), in.stride, n, x);
        select(x, n, half, half + 1);
        if (plan.wants({Plan::iqr_halves}))
            value[Plan::iqr_halves].at[row] = gap_of_halves<double>(x, n);
        if (!plan.wants({Plan::iqr})) continue;
        select(x, half, lower, lower + 2);
        select(x + half, n - half, upper - half, upper - half + 2);
        value[Plan::iqr].at[row] = quartile_gap<double>(x, n);
    }
}

}  // namespace

template <simd::Level Level, class T>
Index DescriptorKernel<Level, T>::run(const Plan& plan, const Panel<const T>& in, T* out,
                                      void* scratch) {
    if (wants_one_time_of_short_rows(plan, in)) {
        const T sign = plan.wants({Plan::max_time}) ? 1 : -1;
        for (Index row = 0; row < in.count; ++row) {
            const Index t = time_of_greatest(in.row(row), in.length, sign);
            if (t < 0) return row;
            out[row] = T(double(t) / in.length);
        }
        return -1;
    }
    const Folder<T> fold(in);
    Descriptors value;
    Index bad = in.count;
    const auto check = [&](const PerRow& values) {
        bad = std::find_if(values.at, values.at + bad, [](double x) { return std::isnan(x); }) -
              values.at;
    };
    const bool central = plan.wants({Plan::std, Plan::skewness, Plan::kurtosis, Plan::mad});
    if (central || plan.sorts() ||
        plan.wants({Plan::max, Plan::min, Plan::max_time, Plan::min_time, Plan::extreme_order})) {
        check(describe_extremes(plan, in, fold, value));
    }
    if (central || plan.wants({Plan::mean})) check(value[Plan::mean] = means_of(fold));
    if (plan.wants({Plan::max_step, Plan::min_step})) {
        const auto [low, high, steps_check] = fold(Extremes<T, 1>{});
        std::copy_n(low.at, in.count, value[Plan::min_step].at);
        std::copy_n(high.at, in.count, value[Plan::max_step].at);
        check(steps_check);
    }
    if (bad < in.count) return bad;

    if (central) describe_moments(fold, value);
    if (plan.sorts()) describe_quartiles(plan, in, scratch, value);
    for (Index row = 0; plan.wants({Plan::extreme_order}) && row < in.count; ++row) {
        const double lead = value[Plan::min_time].at[row] - value[Plan::max_time].at[row];
        value[Plan::extreme_order].at[row] = (lead > 0) - (lead < 0);
    }
    for (Index i = 0; i < plan.width(); ++i) {
        const double* const column = value[plan.columns[i]].at;
        for (Index row = 0; row < in.count; ++row) out[row * plan.width() + i] = T(column[row]);
    }
    return -1;
}

template <simd::Level Level, class T>
void BinMeansKernel<Level, T>::run(const RowGroup<const double>& in, Index bin,
                                   const RowGroup<double>& out) {
    constexpr Index kTile = 64;
    Doubles tile[kTile], means[kTile];
    const Index length = out.length * bin;
    for (Index row = 0; row < in.count; row += kWidth) {
        Doubles sum(0.0);
        for (Index begin = 0, left = bin, written = 0; begin < length; begin += kTile) {
            const Index n = std::min(kTile, length - begin);
            load_lanes(in.rows + row, in.stride, begin, n, tile);
            Index made = 0;
            for (Index t = 0; t < n; ++t) {
                sum += tile[t];
                if (--left) continue;
                means[made++] = sum / double(bin);
                sum = 0.0;
                left = bin;
            }
            store_lanes(means, 1, made, out.rows + row, out.count - row, out.stride, written);
            written += made;
        }
    }
}

template <simd::Level Level, class T>
void DespikeKernel<Level, T>::run(const RowGroup<const double>& in, const RowGroup<double>& out,
                                  void* scratch) {
    Doubles* const x = static_cast<Doubles*>(scratch);
    const Index n = in.length;
    for (Index row = 0; row < in.count; row += kWidth) {
        load_lanes(in, row, x);
        Doubles before = x[1];
        x[n] = x[n - 2];
        for (Index t = 0; t < n; ++t) {
            Doubles low = before, high = before = x[t];
            order(low, high);
            x[t] = xsimd::max(low, xsimd::min(high, x[t + 1]));
        }
        store_lanes(x, out, row);
    }
}

template <simd::Level Level, class T>
void EnvelopeKernel<Level, T>::run(const Epoch<double>& epoch, double* out) {
    const Index n = epoch.rows.length();
    std::fill_n(out, round_up(n, kWidth), 0.0);
    for (Index c = 0; c < epoch.channels; ++c) {
        for_each_vector(epoch.channel(c), n, epoch.rows.stride(), 0.0, [out](Index t, Doubles x) {
            xsimd::fma(x, x, Doubles::load_aligned(out + t)).store_aligned(out + t);
        });
    }
}

template struct DescriptorKernel<kTarget, float>;
template struct DescriptorKernel<kTarget, double>;
template struct DespikeKernel<kTarget, double>;
template struct EnvelopeKernel<kTarget, double>;
template struct BinMeansKernel<kTarget, double>;

}  // namespace ranvier
