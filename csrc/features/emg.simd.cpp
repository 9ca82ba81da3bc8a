// One window of one channel per lane. The window is read from memory once; all features are then
// computed from that copy in the first-level cache.
#include "features/emg.hpp"

#include "features/emg_further.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "spectral/fft.lanes.hpp"

namespace ranvier {
namespace {

using namespace emg;

// The features that count events.
template <class W>
class EventCounts {
  public:
    using V = Vec<W>;

    RANVIER_INLINE EventCounts(const Thresholds& limits, V first)
        : zc_limit_(W(limits.zc)),
          ssc_limit_(turn_limit<W>(limits)),
          wamp_limit_(W(limits.wamp)),
          myop_limit_(W(limits.myop)) {
        active_.add(xsimd::abs(first) >= myop_limit_);
    }

    RANVIER_INLINE void add(V previous, V sample) {
        const V step = sample - previous, reach = xsimd::abs(step);
        active_.add(xsimd::abs(sample) >= myop_limit_);
        crossings_.add((sample * previous < V(W(0))) & (reach >= zc_limit_));
        turns_.add(step * last_step_ <= ssc_limit_);
        big_steps_.add(reach >= wamp_limit_);
        last_step_ = step;
    }

    RANVIER_INLINE void store(Index n, V* values) const {
        values[zc] = crossings_.total();
        values[ssc] = turns_.total();
        values[wamp] = big_steps_.total();
        values[myop] = active_.total() / V(W(n));
    }

  private:
    V zc_limit_, ssc_limit_, wamp_limit_, myop_limit_, last_step_{W(0)};
    Counter<W> crossings_, turns_, big_steps_, active_;
};

template <class W>
void count_features(const Thresholds& limits, const Vec<W>* x, Index n, Vec<W>* values) {
    EventCounts<W> counts(limits, x[0]);
    for (Index t = 1; t < n; ++t) counts.add(x[t - 1], x[t]);
    counts.store(n, values);
}

// What shares one loop. Alone, the sums wait on their own additions, so the counts join them where
// the registers hold both.
constexpr unsigned kFusedWork = kHasManyRegisters ? kSumWork : kSumWork & ~kCounts;

// Compiled once for each combination that can be asked for. Each step also prefetches `pace` bytes
// from `upcoming`: in a burst, prefetches would wait on each other while the arithmetic stood idle.
template <unsigned Work, class W>
void sum_features(const Tables<W>& tables, const Thresholds& limits, const Vec<W>* x, Index n,
                  std::uintptr_t upcoming, std::size_t pace, Vec<W>* values) {
    using V = Vec<W>;
    const W *weights1 = tables.mmav1.data(), *weights2 = tables.mmav2.data();
    const V zero(W(0));
    V absolute = xsimd::abs(x[0]), squares = x[0] * x[0], weighted1 = zero, weighted2 = zero;
    V length = zero, squared_steps = zero, previous = x[0];
    [[maybe_unused]] EventCounts<W> counts(limits, x[0]);
    if constexpr (Work & kWeighted) {
        weighted1 = V(weights1[0]) * absolute;
        weighted2 = V(weights2[0]) * absolute;
    }
    prefetch(reinterpret_cast<const void*>(upcoming));
    for (Index t = 1; t < n; ++t) {
        prefetch(reinterpret_cast<const void*>(upcoming += pace));
        const V sample = x[t], size = xsimd::abs(sample), reach = xsimd::abs(sample - previous);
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
        if constexpr (Work & kCounts) counts.add(previous, sample);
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
    if constexpr (Work & kCounts) counts.store(n, values);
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

// The features of plan.only_energy for a whole group, to the bits of sum_features(). A lone sum
// would wait on its own additions, so several vectors of windows go in step. Returns false if a sum
// is not finite.
template <class W, class T>
bool energy_features(const EmgPlan& plan, const RowGroup<const T>& in, const RowGroup<T>& out) {
    using V = Vec<W>;
    constexpr Index lanes = kLanes<W>;
    constexpr int kInStep = std::min<Index>(4, kGroupRows / lanes);
    const Index n = plan.size;
    V x[kInStep][EmgPlan::kLongestEnergyInLanes];
    for (Index first = 0; first < in.count; first += kInStep * lanes) {
        for (int i = 0; i < kInStep; ++i) load_lanes(in, first + i * lanes, x[i]);
        // Windows most often follow each other in memory.
        auto upcoming = reinterpret_cast<std::uintptr_t>(in.rows[first + kInStep * lanes - 1]);
        V squares[kInStep];
        unrolled<kInStep>([&](auto i) { squares[i] = W(0); });
        for (Index t = 0; t < n; ++t) {
            for (std::size_t byte = 0; byte < kInStep * lanes * sizeof(T); byte += 64)
                prefetch(reinterpret_cast<const void*>(upcoming += 64));
            unrolled<kInStep>(
                [&](auto i) { squares[i] = xsimd::fma(x[i][t], x[i][t], squares[i]); });
        }
        for (Index i = 0, row = first; i < kInStep; ++i, row += lanes) {
            if (first_not_finite(squares[i]) >= 0) return false;
            for (Index column = 0; column < plan.width(); ++column) {
                const Index feature = plan.columns[column].feature;
                V value = squares[i];
                if (feature == var) value /= W(n - 1);
                if (feature == rms) value = xsimd::sqrt(value / W(n));
                store_lanes(&value, 1, 1, out.rows + row, out.count - row, out.stride, column);
            }
        }
    }
    return true;
}

template <class W, class T>
Index compute(const EmgPlan& plan, const Tables<W>& tables, const RowGroup<const T>& in,
              const RowGroup<T>& out, void* scratch) {
    const bool fills_group = in.count == kGroupRows;
    if (plan.only_energy && !plan.has_logs && fills_group && energy_features<W>(plan, in, out))
        return -1;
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
        with_constant<kFusedWork + 1>((plan.work & kFusedWork) + 1, [&](auto work) {
            sum_features<decltype(work)::value - 1>(tables, plan.thresholds, x, plan.size, upcoming,
                                                    pace, values);
        });
        if (plan.work & kCounts & ~kFusedWork)
            count_features<W>(plan.thresholds, x, plan.size, values);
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
