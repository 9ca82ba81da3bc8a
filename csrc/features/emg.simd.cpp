// One window of one channel per lane. The window is read from memory once; all features are then
// computed from that copy in the first-level cache.
#include "features/emg.hpp"

#include "features/emg_further.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "spectral/fft.lanes.hpp"

namespace ranvier {
namespace {

using namespace emg;

// All the sums and counts in one loop, compiled once for each combination that can be asked for.
// Alone, the sums would wait on their own additions. Each step also prefetches `pace` bytes from
// `upcoming`: in a burst, prefetches would wait on each other while the arithmetic stood idle.
template <unsigned Work, class W>
void sum_features(const Tables<W>& tables, const Thresholds& limits, const Vec<W>* x, Index n,
                  std::uintptr_t upcoming, std::size_t pace, Vec<W>* values) {
    using V = Vec<W>;
    const W *weights1 = tables.mmav1.data(), *weights2 = tables.mmav2.data();
    const V zero(W(0)), zc_limit(W(limits.zc)), wamp_limit(W(limits.wamp)),
        myop_limit(W(limits.myop));
    const V ssc_limit = turn_limit<W>(limits);
    V absolute = xsimd::abs(x[0]), squares = x[0] * x[0], weighted1 = zero, weighted2 = zero;
    V length = zero, squared_steps = zero, last_step = zero, previous = x[0];
    Counter<W> crossings, turns, big_steps, active;
    if constexpr (Work & kWeighted) {
        weighted1 = V(weights1[0]) * absolute;
        weighted2 = V(weights2[0]) * absolute;
    }
    active.add(absolute >= myop_limit);
    prefetch(reinterpret_cast<const void*>(upcoming));
    for (Index t = 1; t < n; ++t) {
        prefetch(reinterpret_cast<const void*>(upcoming += pace));
        const V sample = x[t], size = xsimd::abs(sample), step = sample - previous,
                reach = xsimd::abs(step);
        absolute += size;
        squares = xsimd::fma(size, size, squares);
        if constexpr (Work & kWeighted) {
            weighted1 = xsimd::fma(V(weights1[t]), size, weighted1);
            weighted2 = xsimd::fma(V(weights2[t]), size, weighted2);
        }
        if constexpr (Work & kDifferences) {
            length += reach;
            squared_steps = xsimd::fma(reach, reach, squared_steps);
        }
        if constexpr (Work & kCounts) {
            active.add(size >= myop_limit);
            crossings.add((sample * previous < zero) & (reach >= zc_limit));
            turns.add(step * last_step <= ssc_limit);
            big_steps.add(reach >= wamp_limit);
            last_step = step;
        }
        previous = sample;
    }
    const V count{W(n)}, steps{W(n - 1)};
    values[iemg] = absolute;
    values[mav] = absolute / count;
    values[ssi] = squares;
    values[var] = squares / steps;
    values[rms] = xsimd::sqrt(squares / count);
    if constexpr (Work & kWeighted) {
        values[mmav1] = weighted1 / count;
        values[mmav2] = weighted2 / count;
    }
    if constexpr (Work & kDifferences) {
        values[wl] = length;
        values[aac] = length / count;
        values[dasdv] = xsimd::sqrt(squared_steps / steps);
    }
    if constexpr (Work & kCounts) {
        values[zc] = crossings.total();
        values[ssc] = turns.total();
        values[wamp] = big_steps.total();
        values[myop] = active.total() / count;
    }
}

template <class W>
void spectral_features(unsigned work, const Tables<W>& tables, const Vec<W>* x, Vec<W>* scratch,
                       Vec<W>* values) {
    using V = Vec<W>;
    const Index bins = tables.periodogram->bins();
    const W* frequencies = tables.frequencies.data();
    V* power = scratch;
    periodogram(
        *tables.periodogram, scratch + bins, [x](Index t) { return x[t]; },
        [power](Index k, V value) { power[k] = value; });

    const V zero(W(0));
    V total = zero, first_moment = zero, second_moment = zero, peak = zero, peak_frequency = zero;
    for (Index k = 0; k < bins; ++k) {
        const V f(frequencies[k]), moment = power[k] * f;
        total += power[k];
        first_moment += moment;
        second_moment = xsimd::fma(moment, f, second_moment);
        peak_frequency = xsimd::select(power[k] > peak, f, peak_frequency);
        peak = xsimd::max(peak, power[k]);
    }
    values[ttp] = total;
    values[mnp] = total / V(W(bins));
    values[sm1] = first_moment;
    values[sm2] = second_moment;
    values[mnf] = ratio_or_zero(first_moment, total);
    values[pkf] = peak_frequency;
    values[pkp] = peak;
    if (work & kMedianFrequency) {
        const V half = total * V(W(0.5));
        V below = zero, median = zero;
        for (Index k = 0; k < bins; ++k) {
            median = xsimd::select(below < half, V(frequencies[k]), median);
            below += power[k];
        }
        values[mdf] = median;
    }
}

template <class W, class T>
Index compute(const EmgPlan& plan, const Tables<W>& tables, const RowGroup<const T>& in,
              const RowGroup<T>& out, void* scratch) {
    using V = Vec<W>;
    V* const x = static_cast<V*>(scratch);
    V* const chosen = x + plan.size;
    V* const spare = chosen + plan.width();
    const Column* const columns = plan.columns.data();
    const Index width = plan.width();
    V values[kValues];
    for (Index row = 0; row < in.count; row += kLanes<W>) {
        load_lanes(in, row, x);
        prefetch_rows<V>(out, row);
        // Where windows follow each other in memory, those of the round after next are fetched.
        const bool dense = in.stride == 1 && in.rows[row + 1] == in.rows[row] + plan.size;
        const std::size_t pace = dense ? kLanes<W> * sizeof(T) : 0;
        const auto upcoming = reinterpret_cast<std::uintptr_t>(in.rows[row]) + 2 * pace * plan.size;
        if (!dense) prefetch_rows<V>(in, row + kLanes<W>);
        with_constant<kSumWork + 1>((plan.work & kSumWork) + 1, [&](auto work) {
            sum_features<decltype(work)::value - 1>(tables, plan.thresholds, x, plan.size, upcoming,
                                                    pace, values);
        });
        if (const Index lane = first_not_finite(values[iemg]); lane >= 0) return row + lane;
        if (plan.work & kSpectrum) spectral_features(plan.work, tables, x, spare, values);
        if constexpr (std::is_same_v<W, double>) {
            if (plan.work & ~kBasicWork) further_features(plan, x, spare, values);
        }
        for (Index i = 0; i < width; ++i) chosen[i] = values[columns[i].feature];
        for (Index i = 0; plan.has_logs && i < width; ++i) {
            const W floor = W(columns[i].log_floor);
            if (floor > 0) chosen[i] = xsimd::log(chosen[i] + V(floor));
        }
        store_lanes(chosen, out, row);
    }
    return -1;
}

}  // namespace

template <simd::Level Level, class T>
Index EmgKernel<Level, T>::run(const EmgPlan& plan, const RowGroup<const T>& in,
                               const RowGroup<T>& out, void* scratch) {
    if (plan.is_long()) return LongEmgKernel<Level, T>::run(plan, in, out, scratch);
    if constexpr (std::is_same_v<T, float>) {
        if (plan.fits_float()) return compute(plan, plan.floats, in, out, scratch);
    }
    return compute(plan, plan.doubles, in, out, scratch);
}

template struct EmgKernel<kTarget, float>;
template struct EmgKernel<kTarget, double>;

}  // namespace ranvier
