// The parts of the search that take one pair at a time.
#include <array>
#include <cmath>

#include "connectivity/search.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

class MeasureCache {
  public:
    explicit MeasureCache(const MeasureSpec& spec) : spec_(spec) {}

    const Measure& operator[](Index width) {
        const std::lock_guard<std::mutex> lock(mutex_);
        MeasurePointer& measure = measures_[width];
        if (!measure) measure = spec_.for_length(width, false);
        return *measure;
    }

  private:
    const MeasureSpec& spec_;
    std::map<Index, MeasurePointer> measures_;
    std::mutex mutex_;
};

struct Summary {
    double mean, deviation;
};

// Over the trials, of the measure between window_of(trial, 0) and window_of(trial, 1).
template <class WindowOf>
Summary summarize(const Measure& measure, Index trials, WindowOf&& window_of) {
    const Index slot = measure.costs.prepared_doubles;
    Scratch memory(2 * Arena::vectors(slot) + measure.costs.scratch_vectors);
    Arena scratch = memory.arena();
    double* const first = scratch.take(slot);
    double* const second = scratch.take(slot);
    const double *a[Measure::kBatch], *b[Measure::kBatch];
    std::fill_n(a, Measure::kBatch, first);
    std::fill_n(b, Measure::kBatch, second);
    double mean = 0, squares = 0;
    for (Index trial = 0; trial < trials; ++trial) {
        double value;
        measure.prepare(window_of(trial, 0), first, scratch);
        measure.prepare(window_of(trial, 1), second, scratch);
        measure.compare(a, b, 1, &value, scratch);
        const double surprise = value - mean;
        mean += surprise / (trial + 1);
        squares += surprise * (value - mean);
    }
    return {mean, trials > 1 ? std::sqrt(squares / (trials - 1)) : 0};
}

double nanoseconds_over_trials(const Measure& measure, const Trials& trials) {
    return trials.count() *
           (2 * measure.costs.prepare_nanoseconds + measure.costs.pair_nanoseconds);
}

struct Vertex {
    std::array<double, 3> at;
    double value;
};

// Maximises within the bounds, until the simplex is smaller than a quarter of a sample.
template <class Objective>
Vertex nelder_mead(const Bounds& bounds, Objective&& objective) {
    const auto visit = [&](auto&& coordinate) {
        Vertex vertex;
        for (int d = 0; d < 3; ++d)
            vertex.at[d] = std::clamp<double>(coordinate(d), bounds.low[d], bounds.high[d]);
        vertex.value = objective(vertex.at);
        return vertex;
    };
    std::array<Vertex, 4> simplex;
    for (int v = 0; v < 4; ++v) {
        simplex[v] = visit([&](int d) {
            return bounds.low[d] + (bounds.high[d] - bounds.low[d]) * (v == d + 1 ? 0.75 : 0.5);
        });
    }
    for (int step = 0;; ++step) {
        std::stable_sort(simplex.begin(), simplex.end(),
                         [](const Vertex& a, const Vertex& b) { return a.value > b.value; });
        double size = 0;
        for (const Vertex& v : simplex) {
            for (int d = 0; d < 3; ++d) size = std::max(size, std::abs(v.at[d] - simplex[0].at[d]));
        }
        if (size < 0.25 || step == 200) return simplex[0];

        // From the centre of the best three, `reach` times as far as the worst lies behind it.
        const auto beyond = [&](double reach) {
            return visit([&](int d) {
                const double center = (simplex[0].at[d] + simplex[1].at[d] + simplex[2].at[d]) / 3;
                return center + reach * (center - simplex[3].at[d]);
            });
        };
        Vertex next = beyond(1);
        if (next.value > simplex[0].value) {
            if (const Vertex further = beyond(2); further.value > next.value) next = further;
        } else if (next.value <= simplex[2].value) {
            const double to_beat = std::max(next.value, simplex[3].value);
            next = beyond(next.value > simplex[3].value ? 0.5 : -0.5);
            if (next.value <= to_beat) {
                for (int v = 1; v < 4; ++v)
                    simplex[v] =
                        visit([&](int d) { return (simplex[0].at[d] + simplex[v].at[d]) / 2; });
                continue;
            }
        }
        simplex[3] = next;
    }
}

}  // namespace

void evaluate(const Trials& trials, const std::vector<Comparison>& comparisons, double* means,
              double* deviations, Progress& progress) {
    MeasureCache measures(trials.spec);
    double cost = 0;
    for (const Comparison& c : comparisons) {
        require(c.onset >= 0 && trials.fits({c.onset, c.width}, c.lag),
                "a timing runs off the trials");
        cost += nanoseconds_over_trials(measures[c.width], trials) / comparisons.size();
    }
    progress.expect(double(comparisons.size()));
    parallel_for(comparisons.size(), 1, cost, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) {
            const Comparison& c = comparisons[i];
            const Summary summary =
                summarize(measures[c.width], trials.count(), [&](Index trial, int side) {
                    return trials.window(trial, side ? c.second : c.first, c.onset + side * c.lag);
                });
            means[i] = summary.mean;
            deviations[i] = summary.deviation;
            progress.add(1);
        }
    });
}

void climb(const Trials& trials, const std::vector<ChannelPair>& pairs, const Bounds& bounds,
           Index* timings, Progress& progress) {
    const Index n = trials.length();
    require(bounds.low[0] >= 0 && bounds.low[2] >= 2 && bounds.low[0] + bounds.low[2] <= n,
            "no timing within the bounds fits the trials");
    // The bounds may allow more than the trial holds. At its end the width gives way, then the
    // onset, then the lag; at its start the lag, and then the onset.
    const auto fitted = [&](const std::array<double, 3>& at) {
        double onset = at[0], lag = at[1];
        const double width = std::max(
            std::min(std::round(at[2]), std::floor(n - onset - std::max(lag, 0.0))), bounds.low[2]);
        onset = std::max(std::min(onset, n - width - std::max(lag, 0.0)), bounds.low[0]);
        lag = std::min(lag, n - width - onset);
        onset = std::min(std::max(onset, -bounds.high[1]), n - width);
        return std::array<double, 3>{onset, std::max(lag, -onset), width};
    };
    MeasureCache measures(trials.spec);
    progress.expect(double(pairs.size()));
    const double cost = 60 * nanoseconds_over_trials(measures[Index(bounds.low[2])], trials);
    parallel_for(pairs.size(), 1, cost, [&](Index begin, Index end) {
        std::vector<double> resampled(2 * n);
        for (Index i = begin; i < end; ++i) {
            const Vertex best = nelder_mead(bounds, [&](const std::array<double, 3>& point) {
                const std::array<double, 3> at = fitted(point);
                const Index width = Index(at[2]);
                progress.add(0);
                return summarize(
                           measures[width], trials.count(),
                           [&](Index trial, int side) {
                               const double start =
                                   std::clamp<double>(at[0] + side * at[1], 0, double(n - width));
                               Window window = trials.window(
                                   trial, side ? pairs[i].second : pairs[i].first, Index(start));
                               const double fraction = start - std::floor(start);
                               const auto resample = [&](const double*& x, double* to) {
                                   if (!x || fraction == 0) return;
                                   for (Index t = 0; t < width; ++t)
                                       to[t] = x[t] + fraction * (x[t + 1] - x[t]);
                                   x = to;
                               };
                               resample(window.samples, resampled.data());
                               resample(window.quadrature, resampled.data() + n);
                               return window;
                           })
                    .mean;
            });
            const auto rounded =
                fitted({std::round(best.at[0]), std::round(best.at[1]), best.at[2]});
            for (int d = 0; d < 3; ++d) timings[3 * i + d] = Index(rounded[d]);
            progress.add(1);
        }
    });
}

}  // namespace ranvier
