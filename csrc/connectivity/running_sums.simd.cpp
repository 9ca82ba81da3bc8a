// The timing search for measures that are functions of sums, with one trial per lane. The windows
// share those sums as pivots.hpp describes.
#include "connectivity/phase.lanes.hpp"
#include "connectivity/pivots.hpp"
#include "core/parallel.hpp"

namespace ranvier {
namespace {

using Vectors = AlignedVector<Doubles>;

constexpr int kTrialVectors = 4;  // vectors of trials that are summed in step

// The trials across lanes: (channel, group of kTrialVectors vectors, time, part, chain), with zeros
// before and after so that any lag can be read. Spare lanes are zero too.
class LaneTrials {
  public:
    LaneTrials(const Trials& trials, Index margin)
        : groups(ceil_div(trials.count(), kTrialVectors * kWidth)),
          parts(trials.spec.is(MeasureSpec::kAnalytic) ? 2 : 1),
          margin_(margin),
          length_(trials.length() + 2 * margin),
          data_(trials.channels() * groups * kTrialVectors * length_ * parts, Doubles(0.0)) {
        const auto lane = [](const Doubles* vector, Index trial) -> double& {
            return reinterpret_cast<double*>(const_cast<Doubles*>(vector))[trial % kWidth];
        };
        for (Index trial = 0; trial < trials.count(); ++trial) {
            const Index v = trial / kWidth;
            for (Index c = 0; c < trials.channels(); ++c) {
                const Window window = trials.window(trial, c, 0);
                const Doubles* to = sample(c, v / kTrialVectors, 0) + v % kTrialVectors;
                for (Index t = 0; t < trials.length(); ++t, to += parts * kTrialVectors) {
                    lane(to, trial) = window.samples[t];
                    if (parts == 2) lane(to + kTrialVectors, trial) = window.quadrature[t];
                }
            }
        }
        for (Index i = 0; parts == 2 && i < Index(data_.size()); i += 2 * kTrialVectors) {
            for (Index k = i; k < i + kTrialVectors; ++k)
                to_phasor(data_[k], data_[k + kTrialVectors]);
        }
    }

    const Doubles* sample(Index channel, Index group, Index t) const {
        return data_.data() +
               ((channel * groups + group) * length_ + margin_ + t) * kTrialVectors * parts;
    }

    const Index groups, parts;

  private:
    Index margin_, length_;
    Vectors data_;
};

// Fills sums[stop][sum][chain]. add(totals, t) includes sample t.
template <int Sums, class Add>
RANVIER_INLINE void accumulate(const SharedPivot& shared, Doubles* sums, Add&& add) {
    Doubles totals[Sums][kTrialVectors];
    const auto each = [&](auto&& visit) {
        unrolled<Sums>([&](auto s) { unrolled<kTrialVectors>([&](auto k) { visit(s, k); }); });
    };
    const auto record = [&](Index stop) {
        each([&](auto s, auto k) { sums[(stop * Sums + s) * kTrialVectors + k] = totals[s][k]; });
    };
    const Index *stops = shared.stops.data(), onsets = shared.onsets, count = shared.stops.size();
    each([&](auto s, auto k) { totals[s][k] = 0.0; });
    for (Index stop = 0, t = shared.pivot; stop < onsets; record(stop++)) {
        for (const Index onset = stops[stop]; t > onset;) add(totals, --t);
    }
    each([&](auto s, auto k) { totals[s][k] = 0.0; });
    for (Index stop = onsets, t = shared.pivot; stop < count; record(stop++)) {
        for (const Index end = stops[stop]; t < end;) add(totals, t++);
    }
}

// The arithmetic of one measure, for one pivot's windows and one group of trials at a time.
template <RunningSums K>
struct Sums {
    // These are summed about the pivot's sample, which lies in every window and so is near its
    // mean.
    static constexpr bool kCentered = K == RunningSums::pearson || K == RunningSums::mi_linear;
    static constexpr bool kNormalized = kCentered || K == RunningSums::cosine;
    static constexpr int kSums = kNormalized ? 1 : 2;
    static constexpr Index kTableRow = (kNormalized + kCentered) * kTrialVectors;

    static Index scratch_size(const SharedPivot& shared) {
        return shared.stops.size() * 2 * kTrialVectors;
    }

    // For each window of one channel: the inverse of its norm, and its sum over its root width.
    static void tabulate(const SharedPivot& shared, const Doubles* x, Doubles* sums,
                         Doubles* table) {
        if constexpr (kNormalized) {
            accumulate<2>(shared, sums, [x, pivot = shared.pivot](auto& totals, Index t) {
                unrolled<kTrialVectors>([&](auto k) {
                    const Doubles value = sample_of(x, t, pivot, k);
                    totals[0][k] = xsimd::fma(value, value, totals[0][k]);
                    totals[1][k] += value;
                });
            });
            for (const SharedPivot::Member& window : shared.members) {
                const Doubles *before = sums + window.before * 2 * kTrialVectors,
                              *after = sums + window.after * 2 * kTrialVectors;
                const double scale = kCentered ? 1 / std::sqrt(double(window.width)) : 0;
                for (Index k = 0; k < kTrialVectors; ++k) {
                    const Doubles total =
                        (before[kTrialVectors + k] + after[kTrialVectors + k]) * scale;
                    table[k] = ratio_or_zero(
                        Doubles(1.0), xsimd::sqrt(xsimd::fnma(total, total, before[k] + after[k])));
                    if (kCentered) table[kTrialVectors + k] = total;
                }
                table += kTableRow;
            }
        }
    }

    // Adds to totals[window] its values in these trials; if not kNormalized, times its width.
    // `a` and `b` are the tables of `x` and `y`.
    static void compare(const SharedPivot& shared, const Doubles* x, const Doubles* y,
                        const Doubles* a, const Doubles* b, Doubles* sums, double* totals) {
        accumulate<kSums>(shared, sums, [=, pivot = shared.pivot](auto& terms, Index t) {
            add_terms(x, y, t, pivot, terms);
        });
        const SharedPivot::Member* const windows = shared.members.data();
        for (Index first = 0, count = shared.members.size(); first < count; first += kWidth) {
            Doubles values[kWidth];
            unrolled<kWidth>([&](auto i) RANVIER_INLINE_LAMBDA {
                const Index w = std::min(first + i, count - 1);
                values[i] = value_of(sums + windows[w].before * kSums * kTrialVectors,
                                     sums + windows[w].after * kSums * kTrialVectors,
                                     a + w * kTableRow, b + w * kTableRow);
            });
            (at(totals + first) + xsimd::haddp(values)).store_aligned(totals + first);
        }
    }

  private:
    static RANVIER_INLINE Doubles sample_of(const Doubles* x, Index t, Index pivot, int k) {
        return kCentered ? x[t * kTrialVectors + k] - x[pivot * kTrialVectors + k]
                         : x[t * kTrialVectors + k];
    }

    static RANVIER_INLINE void add_terms(const Doubles* x, const Doubles* y, Index t, Index pivot,
                                         Doubles (&totals)[kSums][kTrialVectors]) {
        if constexpr (kNormalized) {
            unrolled<kTrialVectors>([&](auto k) {
                totals[0][k] =
                    xsimd::fma(sample_of(x, t, pivot, k), sample_of(y, t, pivot, k), totals[0][k]);
            });
        } else {
            static_assert(K == RunningSums::plv || K == RunningSums::pli,
                          "write this measure's terms");
            const Doubles *p = x + 2 * t * kTrialVectors, *q = y + 2 * t * kTrialVectors;
            unrolled<kTrialVectors>([&](auto k) {
                const Doubles sine = cross(p[k], p[kTrialVectors + k], q[k], q[kTrialVectors + k]);
                totals[0][k] += K == RunningSums::pli ? sign_of_sine(sine) : sine;
                if constexpr (K == RunningSums::pli)
                    totals[1][k] += xsimd::abs(sine) - kLeastMeanSine;
                if constexpr (K == RunningSums::plv)
                    totals[1][k] +=
                        xsimd::fma(p[k], q[k], p[kTrialVectors + k] * q[kTrialVectors + k]);
            });
        }
    }

    // Spare lanes, being zero, add nothing.
    static RANVIER_INLINE Doubles value_of(const Doubles* before, const Doubles* after,
                                           const Doubles* a, const Doubles* b) {
        [[maybe_unused]] const Doubles one(1.0);
        Doubles v[kTrialVectors];
        unrolled<kTrialVectors>([&](auto k) RANVIER_INLINE_LAMBDA {
            v[k] = before[k] + after[k];
            if constexpr (kCentered)
                v[k] = xsimd::fnma(a[kTrialVectors + k], b[kTrialVectors + k], v[k]);
            if constexpr (kNormalized) v[k] *= a[k] * b[k];
            if constexpr (K == RunningSums::mi_linear)
                v[k] = xsimd::max((one - v[k]) * (one + v[k]), Doubles(kLeastUnexplained));
            if constexpr (K == RunningSums::pli) {
                const auto has_lag = before[kTrialVectors + k] + after[kTrialVectors + k] > 0.0;
                v[k] = xsimd::select(has_lag, xsimd::abs(v[k]), Doubles(0.0));
            }
            if constexpr (K == RunningSums::plv) {
                const Doubles cosines = before[kTrialVectors + k] + after[kTrialVectors + k];
                v[k] = xsimd::sqrt(xsimd::fma(v[k], v[k], cosines * cosines));
            }
        });
        if constexpr (K == RunningSums::mi_linear)
            return xsimd::log((v[0] * v[1]) * (v[2] * v[3])) * -0.5;
        return (v[0] + v[1]) + (v[2] + v[3]);
    }
};

// One pivot's windows for every pair. A piece of work is one second channel at a few lags, so that
// each first channel, which comes from far memory, is used for all of those while it is in cache.
template <RunningSums K>
void scan_windows(const Trials& trials, const LaneTrials& lanes, const SharedPivot& shared,
                  const std::vector<ChannelPair>& pairs, const Grid& grid, Leaders& leaders,
                  Progress& progress) {
    using Sum = Sums<K>;
    const Index channels = trials.channels(), lags = grid.lags.size(),
                count = shared.members.size();
    const Index table = count * Sum::kTableRow, pitch = padded(count), groups = lanes.groups;
    std::vector<std::vector<Index>> pairs_by_second(channels);
    for (Index p = 0; p < Index(pairs.size()); ++p) pairs_by_second[pairs[p].second].push_back(p);

    Vectors tables(channels * groups * table), spare(Sum::scratch_size(shared));
    for (Index i = 0; i < channels * groups; ++i) {
        Sum::tabulate(shared, lanes.sample(i / groups, i % groups, 0), spare.data(),
                      tables.data() + i * table);
    }

    const Index blocks = ceil_div(lags, Sum::kCentered ? 3 : 5), block = ceil_div(lags, blocks);
    const double cost =
        (8.0 * shared.steps() + 4 * count) * groups * block * (1 + double(pairs.size()) / channels);
    parallel_for(channels * blocks, 1, cost, [&](Index begin, Index end) {
        Scratch memory(Sum::scratch_size(shared) + block * table);
        Arena scratch = memory.arena();
        Doubles* const sums = scratch.take<Doubles>(Sum::scratch_size(shared));
        Doubles* const lagged = scratch.take<Doubles>(block * table);
        AlignedVector<double> totals;  // (pair, lag, window)
        for (Index item = begin; item < end; ++item) {
            const Index second = item / blocks, first_lag = item % blocks * block,
                        n = std::min(block, lags - first_lag);
            const std::vector<Index>& chosen = pairs_by_second[second];
            if (chosen.empty()) continue;
            totals.assign(chosen.size() * n * pitch, 0.0);
            for (Index group = 0; group < groups; ++group) {
                const auto y = [&](Index l) {
                    return lanes.sample(second, group, grid.lags[first_lag + l]);
                };
                for (Index l = 0; l < n; ++l) Sum::tabulate(shared, y(l), sums, lagged + l * table);
                for (Index i = 0; i < Index(chosen.size()) * n; ++i) {
                    const Index first = pairs[chosen[i / n]].first, l = i % n;
                    Sum::compare(shared, lanes.sample(first, group, 0), y(l),
                                 tables.data() + (first * groups + group) * table,
                                 lagged + l * table, sums, &totals[i * pitch]);
                }
                progress.add(shared.steps() * chosen.size() * n);
            }
            for (Index l = 0; l < n; ++l) {
                PivotCells cells(trials, grid, shared, first_lag + l, !Sum::kNormalized);
                for (Index i = 0; i < Index(chosen.size()); ++i)
                    cells.offer(chosen[i], &totals[(i * n + l) * pitch], leaders);
            }
        }
    });
}

auto* scanner_of(const MeasureSpec& spec) {
    switch (spec.running_sums()) {
        case RunningSums::cosine:
            return scan_windows<RunningSums::cosine>;
        case RunningSums::pearson:
            return scan_windows<RunningSums::pearson>;
        case RunningSums::mi_linear:
            return scan_windows<RunningSums::mi_linear>;
        case RunningSums::plv:
            return scan_windows<RunningSums::plv>;
        case RunningSums::pli:
            return scan_windows<RunningSums::pli>;
        case RunningSums::correntropy:
        case RunningSums::none:
            break;
    }
    throw std::logic_error("the measure '" + spec.name() + "' has no running sums");
}

}  // namespace

template <simd::Level Level, class T>
void RunningSumsKernel<Level, T>::run(const Trials& trials, const std::vector<ChannelPair>& pairs,
                                      const Grid& grid, const std::vector<SharedPivot>& pivots,
                                      Leaders& leaders, Progress& progress) {
    const auto scan = scanner_of(trials.spec);
    const auto [least, most] = std::minmax_element(grid.lags.begin(), grid.lags.end());
    const LaneTrials lanes(trials, std::max(-*least, *most));
    double steps = 0;
    for (const SharedPivot& shared : pivots) steps += shared.steps();
    progress.expect(steps * lanes.groups * grid.lags.size() * pairs.size());
    for (const SharedPivot& shared : pivots)
        scan(trials, lanes, shared, pairs, grid, leaders, progress);
}

template struct RunningSumsKernel<kTarget, double>;

}  // namespace ranvier
