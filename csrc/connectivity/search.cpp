#include "connectivity/search.hpp"

#include <utility>

#include "connectivity/pivots.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {

void Leaders::offer(Index pair, const Entry* entries, Index count) {
    const std::lock_guard<std::mutex> lock(locks_[pair % std::size(locks_)]);
    Entry* const heap = &entries_[pair * places_];
    Index& filled = counts_[pair];
    for (const Entry* entry = entries; entry < entries + count; ++entry) {
        if (filled == places_) {
            if (!better(*entry, heap[0])) continue;
            std::pop_heap(heap, heap + filled--, better);
        }
        heap[filled++] = *entry;
        std::push_heap(heap, heap + filled, better);
    }
}

const Leaders::Entry* Leaders::ranked(Index pair) {
    require(counts_[pair] == places_, "too few of the timings fit the trials");
    Entry* const heap = &entries_[pair * places_];
    std::sort_heap(heap, heap + places_, better);
    return heap;
}

void Progress::add(Index done) {
    done_ += done;
    if (stopped_) throw std::runtime_error("the search was stopped");
    if (std::this_thread::get_id() != caller_) return;
    const auto now = std::chrono::steady_clock::now();
    if (now - reported_ < std::chrono::milliseconds(50)) return;
    reported_ = now;
    try {
        check_interrupt();
        FlushSubnormals::suspended([&] { report_(std::min(done_ / total_, 1.0)); });
    } catch (...) {
        cause_ = std::current_exception();
        stopped_ = true;
        throw;
    }
}

Trials::Trials(const MeasureSpec& spec, const Rows<const double>& rows, Index channels)
    : spec(spec),
      layout_(spec, channels, rows.length()),
      count_(rows.count() / channels),
      data_(count_ * layout_.doubles() + kMaxDoubleLanes) {
    require(count_ >= 1, "there are no trials");
    parallel_for(count_, 1, layout_.nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(layout_.scratch_vectors());
        for (Index i = begin; i < end; ++i) {
            layout_.load(Epoch<double>{rows, i * channels, channels}, &data_[i * layout_.doubles()],
                         scratch.arena());
        }
    });
}

void check_grid(const Trials& trials, const Grid& grid) {
    for (const Span& span : grid.spans) {
        require(span.onset >= 0 && span.onset <= trials.length() &&
                    span.width <= trials.length() - span.onset,
                "a window runs off the trials");
    }
    for (const Index lag : grid.lags)
        require(lag > -trials.length() && lag < trials.length(), "a lag is longer than the trials");
}

std::map<Index, MeasurePointer> measures_by_width(const MeasureSpec& spec, const Grid& grid) {
    std::map<Index, MeasurePointer> measures;
    for (const Span& span : grid.spans) {
        if (!measures[span.width]) measures[span.width] = spec.for_length(span.width, false);
    }
    return measures;
}

namespace {

// One cell for all the pairs, with each channel prepared once on each side.
void scan_cell(const Trials& trials, const std::vector<ChannelPair>& pairs, const Measure& measure,
               Index onset, Index lag, std::vector<double>& sums, Progress& progress) {
    const Index slot = measure.costs.prepared_doubles, channels = trials.channels();
    Scratch memory(Arena::vectors(2 * channels * slot) + measure.costs.scratch_vectors);
    Arena scratch = memory.arena();
    double* const slots = scratch.take(2 * channels * slot);
    std::vector<char> ready(2 * channels);
    sums.assign(pairs.size(), 0.0);
    for (Index trial = 0; trial < trials.count(); ++trial) {
        std::fill(ready.begin(), ready.end(), false);
        const auto prepared = [&](Index side, Index channel) {
            double* const place = slots + (side * channels + channel) * slot;
            if (!std::exchange(ready[side * channels + channel], true)) {
                measure.prepare(trials.window(trial, channel, onset + side * lag), place, scratch);
            }
            return place;
        };
        for (Index first = 0, n = pairs.size(); first < n; first += Measure::kBatch) {
            const Index count = std::min(Measure::kBatch, n - first);
            const double *a[Measure::kBatch], *b[Measure::kBatch];
            for (Index i = 0; i < Measure::kBatch; ++i) {
                const ChannelPair& pair = pairs[first + std::min(i, count - 1)];
                a[i] = prepared(0, pair.first);
                b[i] = prepared(1, pair.second);
            }
            double values[Measure::kBatch];
            measure.compare(a, b, count, values, scratch);
            for (Index i = 0; i < count; ++i) sums[first + i] += values[i];
        }
        progress.add(1);
    }
}

}  // namespace

void scan(const Trials& trials, const std::vector<ChannelPair>& pairs, const Grid& grid,
          Leaders& leaders, Progress& progress) {
    check_grid(trials, grid);
    const std::map<Index, MeasurePointer> measures = measures_by_width(trials.spec, grid);
    if (pairs.empty() || measures.empty() || grid.lags.empty()) return;
    if (const RunningSums sums = trials.spec.running_sums(); sums != RunningSums::none) {
        const auto scan_sums = sums == RunningSums::correntropy ? simd::kernel<SummedTermsKernel>()
                                                                : simd::kernel<RunningSumsKernel>();
        return scan_sums(trials, pairs, grid, group_by_pivot(grid.spans), leaders, progress);
    }
    const Index lags = grid.lags.size(), cells = grid.spans.size() * lags;
    const Measure::Costs& costs = measures.rbegin()->second->costs;
    progress.expect(double(cells) * trials.count());
    const double cost =
        trials.count() * (pairs.size() * costs.pair_nanoseconds + 2 * costs.prepare_nanoseconds);
    parallel_for(cells, 1, cost, [&](Index begin, Index end) {
        std::vector<double> sums;
        for (Index cell = begin; cell < end; ++cell) {
            const Span& span = grid.spans[cell / lags];
            if (!trials.fits(span, grid.lags[cell % lags])) continue;
            scan_cell(trials, pairs, *measures.at(span.width), span.onset, grid.lags[cell % lags],
                      sums, progress);
            for (Index pair = 0; pair < Index(pairs.size()); ++pair) {
                const Leaders::Entry entry{sums[pair] / trials.count(), cell};
                leaders.offer(pair, &entry, 1);
            }
        }
    });
}

}  // namespace ranvier
