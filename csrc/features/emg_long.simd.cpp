// Windows too long to keep a lane each in the cache. Each kind of work is a fold along the window,
// which needs no copy of it; only the features that sort or transform a window make one.
#include "features/emg.hpp"

#include "features/emg_formulas.lanes.hpp"
#include "statistics/moments.lanes.hpp"
#include "statistics/sorting.hpp"

namespace ranvier {
namespace {

using namespace emg;

// The sums of the sizes and the squares of a difference.
template <int Order>
struct SizesAndSquares : SumsFold<2, Order> {
    template <class State, class X>
    RANVIER_INLINE static void add(State& sums, const X& x) {
        const Doubles size = xsimd::abs(difference<Order>(x));
        sums[0] += size;
        sums[1] = xsimd::fma(size, size, sums[1]);
    }
};

// The sums behind mmav1, and n times that behind mmav2.
struct WeightedSizes : SumsFold<2> {
    template <class X>
    RANVIER_INLINE void add(State& sums, const X& x) const {
        const Doubles size = xsimd::abs(x[0]), place = x.time + 1.0;
        const Doubles ramp = xsimd::min(place, n - place) * 4.0;
        sums[0] += xsimd::select(ramp < n, size * 0.5, size);
        sums[1] = xsimd::fma(xsimd::min(ramp, n), size, sums[1]);
    }
    Doubles n;
};

// Counts the terms at which a condition holds.
template <int Reach, class Condition>
struct Occurrences : SumsFold<1, Reach> {
    template <class State, class X>
    RANVIER_INLINE void add(State& count, const X& x) const {
        count[0] = xsimd::incr_if(count[0], holds(x));
    }
    Condition holds;
};

template <int Reach, class T, class Condition>
PerRow count_where(const Folder<T>& fold, Condition holds) {
    return fold(Occurrences<Reach, Condition>{{}, holds})[0];
}

struct RootsOfSizes : SumsFold<1> {
    template <class X>
    RANVIER_INLINE static void add(State& sum, const X& x) {
        sum[0] += xsimd::sqrt(xsimd::abs(x[0]));
    }
};

struct ProductOfSizes : SumsFold<3> {
    RANVIER_INLINE static State start(Doubles) { return SizeProduct::one(); }
    template <class X>
    RANVIER_INLINE static void add(State& product, const X& x) {
        SizeProduct::multiply(product, x[0]);
    }
    RANVIER_INLINE static void merge(State& product, const State& other) {
        SizeProduct::merge(product, other);
    }
};

template <class T>
class LongWindows {
  public:
    LongWindows(const EmgPlan& plan, const Panel<const T>& in, const RowGroup<T>& out)
        : plan_(plan), in_(in), out_(out), fold_(in), n_(double(in.length)) {}

    // Returns the first row that is not finite, or -1.
    Index amplitudes() const {
        PerRow checked;
        const auto energies = [&](const PerRow& squares) {
            put(ssi, [&](Index row) { return squares.from(row); });
            put(var, [&](Index row) { return squares.from(row) / (n_ - 1); });
            put(rms, [&](Index row) { return xsimd::sqrt(squares.from(row) / n_); });
        };
        if (plan_.only_energy) {
            energies(checked = fold_(SumOfSquares{})[0]);
        } else {
            const auto sums = fold_(SizesAndSquares<0>{});
            checked = sums[0];
            energies(sums[1]);
            put(iemg, [&](Index row) { return checked.from(row); });
            put(mav, [&](Index row) { return checked.from(row) / n_; });
        }
        for (Index row = 0; row < in_.count; ++row) {
            if (!std::isfinite(checked.at[row])) return row;
        }
        return -1;
    }

    void sums() const {
        if (plan_.work & kWeighted) {
            const auto sums = fold_(WeightedSizes{{}, n_});
            put(mmav1, [&](Index row) { return sums[0].from(row) / n_; });
            put(mmav2, [&](Index row) { return sums[1].from(row) / (n_ * n_); });
        }
        if (plan_.work & kDifferences) {
            const auto sums = fold_(SizesAndSquares<1>{});
            put(wl, [&](Index row) { return sums[0].from(row); });
            put(aac, [&](Index row) { return sums[0].from(row) / n_; });
            put(dasdv, [&](Index row) { return xsimd::sqrt(sums[1].from(row) / (n_ - 1)); });
            put(mfl, [&](Index row) { return fractal_length(xsimd::sqrt(sums[1].from(row))); });
        }
        if (plan_.work & kRoots) put_mean(msr, fold_(RootsOfSizes{})[0], n_);
        if (plan_.work & kLogDetector) {
            const auto parts = fold_(ProductOfSizes{});
            put(ld, [&](Index row) {
                return SizeProduct::root(
                    {parts[0].from(row), parts[1].from(row), parts[2].from(row)}, n_);
            });
        }
    }

    void counts() const {
        const Thresholds& limits = plan_.thresholds;
        if (plan_.wants(myop)) {
            const auto active = [limit = Doubles(limits.myop)](const auto& x) {
                return xsimd::abs(x[0]) >= limit;
            };
            put_mean(myop, count_where<0>(fold_, active), n_);
        }
        if (plan_.wants(wamp)) {
            const auto large = [limit = Doubles(limits.wamp)](const auto& x) {
                return xsimd::abs(x[1] - x[0]) >= limit;
            };
            put_mean(wamp, count_where<1>(fold_, large), 1);
        }
        if (plan_.wants(zc)) {
            const auto crosses = [limit = Doubles(limits.zc)](const auto& x) {
                return (x[1] * x[0] < Doubles(0.0)) & (xsimd::abs(x[1] - x[0]) >= limit);
            };
            put_mean(zc, count_where<1>(fold_, crosses), 1);
        }
        if (plan_.wants(ssc)) {
            const auto turns = [limit = turn_limit<double>(limits)](const auto& x) {
                return (x[2] - x[1]) * (x[1] - x[0]) <= limit;
            };
            put_mean(ssc, count_where<2>(fold_, turns), 1);
        }
    }

    void hjorth() const {
        // The sum of differences is the gap between the ends.
        const Index last = in_.length - 1;
        const PerRow ends[] = {fold_.sample(0), fold_.sample(1), fold_.sample(last - 1),
                               fold_.sample(last)};
        const PerRow mean = means_of(fold_);
        const PerRow mean_slope = per_row(in_.count, [&](Index row) {
            return (ends[3].from(row) - ends[0].from(row)) / (n_ - 1);
        });
        const PerRow mean_bend = per_row(in_.count, [&](Index row) {
            const Doubles first_slope = ends[1].from(row) - ends[0].from(row);
            return (ends[3].from(row) - ends[2].from(row) - first_slope) / (n_ - 2);
        });
        const PerRow level = fold_(SquaredDeviations<0>{}, {&mean})[0];
        const PerRow slope = fold_(SquaredDeviations<1>{}, {&mean_slope})[0];
        const PerRow bend =
            plan_.wants(complexity) ? fold_(SquaredDeviations<2>{}, {&mean_bend})[0] : slope;
        for (int i = 0; i < 3; ++i) {
            put(activity + i, [&](Index row) {
                return hjorth_parameters(level.from(row) / n_, slope.from(row) / (n_ - 1),
                                         bend.from(row) / (n_ - 2))[i];
            });
        }
    }

    void l_scales(Arena scratch) const {
        const Index n = in_.length;
        T* const x = scratch.take<T>(n);
        for (Index row = 0; row < in_.count; ++row) {
            gather_samples(in_.row(row), in_.stride, n, x);
            SortKernel<kTarget, T>::run(x, n, 0, n);
            const double middle = x[n / 2];
            Doubles sum(0.0), weight = lane_indices() * 2.0 + (1 - n_);
            for_each_vector(x, n, 1, middle, [&](Index, Doubles value) {
                sum = xsimd::fma(weight, value, sum);
                weight += 2.0 * kWidth;
            });
            put_one(ls, row, xsimd::reduce_add(sum) / (n_ * (n_ - 1)));
        }
    }

    // The features that work on a contiguous float64 copy of a few windows.
    void of_copies(Arena scratch) const {
        const Index n = in_.length, batch = plan_.copied_rows();
        double* const x = scratch.take(batch * n);
        for (Index first = 0; first < in_.count; first += batch) {
            const Index count = std::min(batch, in_.count - first);
            for (Index i = 0; i < count; ++i)
                gather_samples(in_.row(first + i), in_.stride, n, x + i * n);
            const auto copies = Rows<const double>::matrix(x, count, n);
            if (plan_.work & kSpectrum) spectra(copies, first, scratch);
            if (plan_.work & kAutoregression) models(copies, first, scratch);
            for (Index i = 0; i < count; ++i) {
                if (plan_.work & kSampleEntropy)
                    put_one(sampen, first + i, sample_entropy(x + i * n));
                if (plan_.work & kDescriptors) descriptors(x + i * n, first + i);
            }
        }
    }

  private:
    void put_one(Index feature, Index row, double value) const {
        for (Index i = 0; i < plan_.width(); ++i) {
            const Column& column = plan_.columns[i];
            if (column.feature != feature) continue;
            out_.rows[row][i * out_.stride] =
                T(column.log_floor > 0 ? std::log(value + column.log_floor) : value);
        }
    }
    void put_all(Index feature, const PerRow& values) const {
        for (Index row = 0; row < in_.count; ++row) put_one(feature, row, values.at[row]);
    }
    template <class Value>
    void put(Index feature, Value&& value) const {
        if (plan_.wants(feature)) put_all(feature, per_row(in_.count, value));
    }
    void put_mean(Index feature, const PerRow& sums, double divisor) const {
        put(feature, [&](Index row) { return sums.from(row) / divisor; });
    }

    void spectra(const Rows<const double>& copies, Index first, Arena scratch) const {
        const Index bins = plan_.spectrum->width();
        double* const all = scratch.take(copies.count() * bins);
        plan_.spectrum->compute(copies, 0, copies.count(), all, scratch);
        for (Index i = 0; i < copies.count(); ++i) {
            const double* const power = all + i * bins;
            Doubles sums[3] = {0.0, 0.0, 0.0}, peaks(0.0), bin = lane_indices();
            for_each_vector(power, bins, 1, 0.0, [&](Index, Doubles value) {
                sums[0] += value;
                sums[1] = xsimd::fma(value, bin, sums[1]);
                sums[2] = xsimd::fma(value * bin, bin, sums[2]);
                peaks = xsimd::max(peaks, value);
                bin += double(kWidth);
            });
            const double spacing = plan_.fs / n_, peak = xsimd::reduce_max(peaks);
            const double total = xsimd::reduce_add(sums[0]),
                         moment = xsimd::reduce_add(sums[1]) * spacing;
            const auto frequency = [&](Index k) { return k * plan_.fs / n_; };
            const Index row = first + i;
            put_one(ttp, row, total);
            put_one(mnp, row, total / bins);
            put_one(sm1, row, moment);
            put_one(sm2, row, xsimd::reduce_add(sums[2]) * spacing * spacing);
            put_one(mnf, row, total > 0 ? moment / total : 0);
            put_one(pkp, row, peak);
            if (plan_.wants(pkf))
                put_one(pkf, row, frequency(std::find(power, power + bins, peak) - power));
            if (!plan_.wants(mdf)) continue;
            Index k = 0;
            for (double below = power[0]; below < total / 2 && k + 1 < bins;) below += power[++k];
            put_one(mdf, row, frequency(k));
        }
    }

    void models(const Rows<const double>& copies, Index first, Arena scratch) const {
        const ArPlan& model = *plan_.model;
        double* const fit = scratch.take(model.width());
        for (Index i = 0; i < copies.count(); ++i) {
            const bool overflowed =
                ArKernel<kTarget, double>::run(model, copies.group(i, i + 1), fit, scratch) >= 0;
            for (Index k = 0; k < plan_.ar_order; ++k)
                put_one(ar1 + k, first + i, overflowed ? std::nan("") : fit[k + 1]);
        }
    }

    Panel<const double> lone(const double* x) const {
        return {Rows<const double>(x, in_.length, 1), 0, 1};
    }

    // Overwrites x.
    void descriptors(double* x, Index row) const {
        const Folder<double> fold(lone(x));
        const auto describe = [&] {
            const auto slopes = fold(SizesAndSquares<1>{}), bends = fold(SizesAndSquares<2>{});
            const Doubles energy[] = {fold(SumOfSquares{})[0].at[0], slopes[1].at[0],
                                      bends[1].at[0]};
            return log_descriptors(energy, slopes[0].at[0], bends[0].at[0], in_.length);
        };
        const auto of_window = describe();
        const Index last = in_.length - kWidth;
        const Doubles final = log_power(Doubles::load_unaligned(x + last));
        for (Index t = 0; t < last; t += kWidth)
            log_power(Doubles::load_unaligned(x + t)).store_unaligned(x + t);
        final.store_unaligned(x + last);
        const auto of_log_power = describe();
        for (int i = 0; i < 6; ++i)
            put_one(m0 + i, row, compare_descriptors(of_window[i], of_log_power[i]).get(0));
    }

    double sample_entropy(const double* x) const {
        const Index n = in_.length;
        const Folder<double> fold(lone(x));
        const PerRow mean = means_of(fold);
        const Doubles tolerance =
            kEntropyTolerance * std::sqrt(fold(SquaredDeviations<0>{}, {&mean})[0].at[0] / n_);
        Counter<double> pairs, triples;
        // The later template takes the lanes. Its last vector overlaps, and those lanes do not
        // count.
        const Index last = n - 2 - kWidth;
        for (Index t = 0; t < n - 3; ++t) {
            const Doubles early[] = {x[t], x[t + 1], x[t + 2]};
            const auto compare = [&](Index later, auto counted) {
                const auto near = [&](int k) {
                    return xsimd::abs(early[k] - Doubles::load_unaligned(x + later + k)) <=
                           tolerance;
                };
                const auto pair = near(0) & near(1) & counted;
                pairs.add(pair);
                triples.add(pair & near(2));
            };
            Index later = t + 1;
            for (; later < last; later += kWidth) compare(later, Doubles::batch_bool_type(true));
            compare(last, lane_indices() >= Doubles(double(later - last)));
        }
        return entropy_of_matches(xsimd::reduce_add(pairs.total()),
                                  xsimd::reduce_add(triples.total()), n)
            .get(0);
    }

    const EmgPlan& plan_;
    const Panel<const T>& in_;
    const RowGroup<T>& out_;
    const Folder<T> fold_;
    const double n_;
};

}  // namespace

template <simd::Level Level, class T>
Index LongEmgKernel<Level, T>::run(const EmgPlan& plan, const RowGroup<const T>& in,
                                   const RowGroup<T>& out, void* scratch) {
    const Panel<const T> panel(in);
    const LongWindows<T> windows(plan, panel, out);
    if (const Index bad = windows.amplitudes(); bad >= 0 || plan.only_energy) return bad;
    const Arena arena(scratch, plan.scratch_vectors());
    windows.sums();
    windows.counts();
    if (plan.work & kHjorth) windows.hjorth();
    if (plan.work & kLScale) windows.l_scales(arena);
    if (plan.work & kCopyWork) windows.of_copies(arena);
    return -1;
}

template struct LongEmgKernel<kTarget, float>;
template struct LongEmgKernel<kTarget, double>;

}  // namespace ranvier
