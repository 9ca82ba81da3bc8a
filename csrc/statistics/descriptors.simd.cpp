#include "statistics/descriptors.hpp"

#include "simd/row.lanes.hpp"
#include "simd/sort.lanes.hpp"
#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

using Plan = DescriptorPlan;

// Also moves x to a mean of zero. The first sample goes first, so an offset costs no digits.
void extremes_and_mean(Doubles* x, Index n, Doubles* value) {
    const Doubles origin = x[0];
    Doubles low = origin, high = origin, low_at(0.0), high_at(0.0), sum(0.0), time(0.0);
    for (Index t = 0; t < n; ++t, time += 1.0) {
        low_at = xsimd::select(x[t] < low, time, low_at);
        high_at = xsimd::select(x[t] > high, time, high_at);
        low = xsimd::min(low, x[t]);
        high = xsimd::max(high, x[t]);
        sum += x[t] - origin;
    }
    const Doubles shift = sum / double(n);
    for (Index t = 0; t < n; ++t) x[t] = x[t] - origin - shift;
    value[Plan::max] = high;
    value[Plan::min] = low;
    value[Plan::mean] = origin + shift;
    value[Plan::max_time] = high_at / double(n);
    value[Plan::min_time] = low_at / double(n);
    value[Plan::extreme_order] = xsimd::clip(low_at - high_at, Doubles(-1.0), Doubles(1.0));
}

void steps(const Doubles* x, Index n, Doubles* value) {
    Doubles low = x[1] - x[0], high = low;
    for (Index t = 2; t < n; ++t) {
        low = xsimd::min(low, x[t] - x[t - 1]);
        high = xsimd::max(high, x[t] - x[t - 1]);
    }
    value[Plan::max_step] = high;
    value[Plan::min_step] = low;
}

void moments(const Doubles* x, Index n, Doubles* value) {
    // In units of the range, so that a fourth power neither overflows nor vanishes.
    const Doubles range = value[Plan::max] - value[Plan::min];
    const Doubles gain = ratio_or_zero(Doubles(1.0), range);
    Doubles m1(0.0), m2(0.0), m3(0.0), m4(0.0);
    for (Index t = 0; t < n; ++t) {
        const Doubles distance = x[t] * gain, square = distance * distance;
        m1 += xsimd::abs(x[t]);
        m2 += square;
        m3 = xsimd::fma(square, distance, m3);
        m4 = xsimd::fma(square, square, m4);
    }
    const Doubles variance = m2 / double(n - 1), deviation = xsimd::sqrt(variance);
    value[Plan::mad] = m1 / double(n);
    value[Plan::std] = deviation * range;
    value[Plan::skewness] = ratio_or_zero(m3, m2 * deviation);
    value[Plan::kurtosis] = ratio_or_zero(m4, m2 * variance);
}

void quartiles(Doubles* x, Index n, Doubles* value) {
    sort_lanes(x, n);
    const auto quartile = [&](Index which) {
        const Index quarters = which * (n - 1), below = quarters / 4;
        return x[below] + (x[below + 1] - x[below]) * (quarters % 4 / 4.0);
    };
    Doubles gap(0.0);
    for (Index t = 0; t < n / 2; ++t) gap += x[n - 1 - t] - x[t];
    value[Plan::iqr] = quartile(3) - quartile(1);
    value[Plan::iqr_halves] = gap / double(n / 2);
}

}  // namespace

template <simd::Level Level, class T>
Index DescriptorKernel<Level, T>::run(const Plan& plan, const RowGroup<const T>& in,
                                      const RowGroup<T>& out, void* scratch) {
    Doubles* const x = static_cast<Doubles*>(scratch);
    Doubles* const chosen = x + sort_capacity(plan.size);
    for (Index row = 0; row < in.count; row += kWidth) {
        Doubles value[Plan::kKinds];
        load_lanes(in, row, x);
        steps(x, plan.size, value);
        extremes_and_mean(x, plan.size, value);
        if (const Index lane = first_not_finite(value[Plan::mean]); lane >= 0) return row + lane;
        moments(x, plan.size, value);
        if (plan.sorts) quartiles(x, plan.size, value);
        for (Index i = 0; i < plan.width(); ++i) chosen[i] = value[plan.columns[i]];
        store_lanes(chosen, out, row);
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
