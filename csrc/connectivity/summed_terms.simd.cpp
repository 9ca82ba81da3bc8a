// The timing search for correntropy, with time across the lanes.
//
// Its mean over trials of a mean over a window can be taken in the other order. So for each pair
// and lag the trials are summed first, sample by sample, and the windows then cost next to nothing.
#include "connectivity/gaussian.lanes.hpp"
#include "connectivity/pivots.hpp"
#include "core/parallel.hpp"

namespace ranvier {
namespace {

// Whose terms stay in the first-level cache together, for trials of a few hundred samples.
constexpr Index kLagsTogether = 7;

// The stretches of time that some window covers, widened to whole vectors.
std::vector<Span> covered_stretches(std::vector<Span> spans) {
    std::sort(spans.begin(), spans.end(), [](Span a, Span b) { return a.onset < b.onset; });
    std::vector<Span> stretches;
    for (const Span& span : spans) {
        const Index begin = span.onset / kWidth * kWidth;
        const Index end = round_up(span.onset + span.width, kWidth);
        if (stretches.empty() || begin > stretches.back().onset + stretches.back().width)
            stretches.push_back({begin, 0});
        stretches.back().width = std::max(stretches.back().width, end - stretches.back().onset);
    }
    return stretches;
}

// terms[t] += the Gaussian of x[t] - y[t + lag], for whole vectors from `t` up to `end`.
void add_gaussian_terms(const double* x, const double* y, Index lag, Doubles gain, Index t,
                        Index end, const double* ahead, double* terms) {
    const auto add = [&](auto vectors) RANVIER_INLINE_LAMBDA {
        constexpr int kVectors = decltype(vectors)::value;
        Doubles distances[kVectors], sums[kVectors];
        unrolled<kVectors>([&](auto v) {
            const Index place = t + v * kWidth;
            if (v * kWidth % kMaxDoubleLanes == 0) prefetch(ahead + place);
            distances[v] = (at(x + place) - Doubles::load_unaligned(y + (place + lag))) * gain;
            sums[v] = at(terms + place);
        });
        add_gaussians<double>(distances, sums);
        unrolled<kVectors>([&](auto v) { sums[v].store_aligned(terms + t + v * kWidth); });
        t += kVectors * kWidth;
    };
    while (t + 4 * kWidth <= end) add(std::integral_constant<int, 4>{});
    while (t < end) add(std::integral_constant<int, 1>{});
}

// The sum of the terms in each of a pivot's windows. `sums` has room for its stops.
void sum_windows(const SharedPivot& shared, const double* terms, double* sums, double* totals) {
    const Index* const stops = shared.stops.data();
    const auto between = [terms](Index t, Index end) {
        double sum = 0;
        for (; t < end; ++t) sum += terms[t];
        return sum;
    };
    double total = 0;
    for (Index stop = 0, t = shared.pivot; stop < shared.onsets; t = stops[stop++])
        sums[stop] = total += between(stops[stop], t);
    total = 0;
    for (Index stop = shared.onsets, t = shared.pivot; stop < Index(shared.stops.size());
         t = stops[stop++])
        sums[stop] = total += between(t, stops[stop]);
    for (const SharedPivot::Member& window : shared.members)
        *totals++ = sums[window.before] + sums[window.after];
}

// The search of some pairs at lags [first_lag, first_lag + lags) of the grid.
class CorrentropyScan {
  public:
    CorrentropyScan(const Trials& trials, const Grid& grid, const std::vector<SharedPivot>& pivots,
                    const std::vector<Span>& stretches, Index first_lag, Index lags)
        : trials_(trials),
          pivots_(pivots),
          stretches_(stretches),
          lags_(&grid.lags[first_lag], &grid.lags[first_lag] + lags),
          pitch_(round_up(trials.length(), kMaxDoubleLanes)),
          terms_(lags * pitch_),
          sums_(2 * grid.spans.size()),
          totals_(grid.spans.size()) {
        for (Index l = 0; l < lags; ++l) {
            for (const SharedPivot& shared : pivots)
                cells_.emplace_back(trials, grid, shared, first_lag + l, true);
        }
    }

    void sum_trials(const ChannelPair& pair, const std::vector<double>& gains) {
        std::fill(terms_.begin(), terms_.end(), 0.0);
        for (Index trial = 0; trial < trials_.count(); ++trial) {
            const double* const x = trials_.window(trial, pair.first, 0).samples;
            const double* const y = trials_.window(trial, pair.second, 0).samples;
            const Index next = std::min(trial + 1, trials_.count() - 1);
            for (Index l = 0; l < Index(lags_.size()); ++l) {
                const double* ahead =
                    trials_.window(next, l % 2 ? pair.first : pair.second, 0).samples;
                // The lanes that run off the trial give terms that no window of this lag holds.
                const Index begin = std::max<Index>(-lags_[l], 0) / kWidth * kWidth;
                const Index end = trials_.length() - std::max<Index>(lags_[l], 0);
                for (const Span& stretch : stretches_) {
                    add_gaussian_terms(x, y, lags_[l], gains[trial], std::max(begin, stretch.onset),
                                       std::min(end, stretch.onset + stretch.width), ahead,
                                       &terms_[l * pitch_]);
                }
            }
        }
    }

    void offer_windows(Index pair, Leaders& leaders) {
        PivotCells* cells = cells_.data();
        for (Index l = 0; l < Index(lags_.size()); ++l) {
            for (const SharedPivot& shared : pivots_) {
                sum_windows(shared, &terms_[l * pitch_], sums_.data(), totals_.data());
                (cells++)->offer(pair, totals_.data(), leaders);
            }
        }
    }

  private:
    const Trials& trials_;
    const std::vector<SharedPivot>& pivots_;
    const std::vector<Span>& stretches_;
    const std::vector<Index> lags_;
    const Index pitch_;
    AlignedVector<double> terms_;  // (lag, time)
    std::vector<double> sums_, totals_;
    std::vector<PivotCells> cells_;  // (lag, pivot)
};

}  // namespace

template <simd::Level Level, class T>
void SummedTermsKernel<Level, T>::run(const Trials& trials, const std::vector<ChannelPair>& pairs,
                                      const Grid& grid, Leaders& leaders, Progress& progress) {
    const std::vector<SharedPivot> pivots = group_by_pivot(grid.spans);
    const std::vector<Span> stretches = covered_stretches(grid.spans);
    const KernelWidth width(trials.spec);
    std::vector<double> gains;
    for (Index trial = 0; trial < trials.count(); ++trial)
        gains.push_back(gaussian_gain(width(trials.window(trial, 0, 0).deviation)));

    // A piece of work is a block of lags for enough pairs to pay for setting it up.
    constexpr Index kPairsTogether = 32;
    const Index lags = grid.lags.size(), blocks = ceil_div(lags, kLagsTogether);
    const Index count = pairs.size(), groups = ceil_div(count, kPairsTogether);
    const double cost = std::min(count, kPairsTogether) * ceil_div(lags, blocks) *
                        (0.5 * trials.count() * trials.length() + 3.0 * grid.spans.size());
    progress.expect(double(count) * lags);
    parallel_for(groups * blocks, 1, cost, [&](Index begin, Index end) {
        for (Index item = begin; item < end; ++item) {
            const Index block = item % blocks, first_lag = lags * block / blocks;
            const Index n = lags * (block + 1) / blocks - first_lag;
            CorrentropyScan scan(trials, grid, pivots, stretches, first_lag, n);
            const Index first = item / blocks * kPairsTogether;
            for (Index pair = first; pair < std::min(first + kPairsTogether, count); ++pair) {
                scan.sum_trials(pairs[pair], gains);
                scan.offer_windows(pair, leaders);
                progress.add(n);
            }
        }
    });
}

template struct SummedTermsKernel<kTarget, double>;

}  // namespace ranvier
