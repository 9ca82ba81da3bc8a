// The timing search for correntropy, with time across the lanes.
//
// Its mean over trials of a mean over a window can be taken in the other order. So for each pair
// and lag the trials are summed first, sample by sample, and the windows then cost next to nothing.
#include "connectivity/gaussian.lanes.hpp"
#include "connectivity/pivots.hpp"
#include "core/parallel.hpp"

namespace ranvier {
namespace {

// So many lags have their sums in registers at once.
constexpr int kLagsTogether = sizeof(Doubles) == 64 ? 8 : 4;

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

// For a vector of samples from `t` on: terms[lag * pitch + t] = the sum over trials of their
// Gaussians at each of Lags lags.
template <int Lags>
void sum_over_trials(const Trials& trials, const ChannelPair& pair, const double* gains,
                     const Index* lags, Index t, double* terms, Index pitch) {
    const double* const first = trials.window(0, pair.first, t).samples;
    const double* const second = trials.window(0, pair.second, 0).samples;
    // The lanes that run off the trial give terms that no window of that lag holds.
    Index places[Lags];
    Doubles sums[Lags];
    unrolled<Lags>([&](auto l) {
        places[l] = std::clamp(t + lags[l], -kWidth, trials.length());
        sums[l] = 0.0;
    });
    for (Index trial = 0, count = trials.count(), step = trials.step(); trial < count; ++trial) {
        const double *x = first + trial * step, *y = second + trial * step;
        prefetch(y + std::min(places[Lags - 1] + 3 * kMaxDoubleLanes, trials.length()));
        Doubles distances[Lags];
        unrolled<Lags>([&](auto l) {
            distances[l] = (at(x) - Doubles::load_unaligned(y + places[l])) * gains[trial];
        });
        add_gaussians<double>(distances, sums);
    }
    unrolled<Lags>([&](auto l) { sums[l].store_aligned(terms + l * pitch + t); });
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
        with_constant<kLagsTogether>(lags_.size(), [&](auto count) {
            for (const Span& stretch : stretches_) {
                for (Index t = stretch.onset; t < stretch.onset + stretch.width; t += kWidth) {
                    sum_over_trials<decltype(count)::value>(trials_, pair, gains.data(),
                                                            lags_.data(), t, terms_.data(), pitch_);
                }
            }
        });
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
                                      const Grid& grid, const std::vector<SharedPivot>& pivots,
                                      Leaders& leaders, Progress& progress) {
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
