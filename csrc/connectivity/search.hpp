// The search, for each ordered pair of channels, for the timing at which a measure's mean over the
// trials is largest.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "connectivity/pairwise.hpp"

namespace ranvier {

struct Span {
    Index onset, width;
};

// A cell is a span at a lag, numbered span * lags + lag. Those that run off the trial are skipped.
struct Grid {
    std::vector<Span> spans;
    std::vector<Index> lags;
};

// Each pair's best few cells. Of equal values the earlier cell wins, so the order in which threads
// offer them does not matter.
class Leaders {
  public:
    struct Entry {
        double value;
        Index cell;
    };

    Leaders(Index pairs, Index places)
        : places_(places), counts_(pairs), entries_(pairs * places) {}

    void offer(Index pair, const Entry* entries, Index count);
    // Best first. Call it once for each pair, at the end.
    const Entry* ranked(Index pair);

  private:
    static bool better(const Entry& a, const Entry& b) {
        return a.value > b.value || (a.value == b.value && a.cell < b.cell);
    }

    Index places_;
    std::vector<Index> counts_;
    std::vector<Entry> entries_;  // for each pair a heap, worst on top
    std::mutex locks_[61];
};

// Workers add what they have done. The calling thread reports it and checks for an interrupt, and
// if either throws, so does every later call on any thread.
class Progress {
  public:
    explicit Progress(std::function<void(double)> report) : report_(std::move(report)) {}

    void expect(double total) { total_ = total; }
    void add(Index done);
    // What stopped the search, if anything did.
    void rethrow() const {
        if (cause_) std::rethrow_exception(cause_);
    }

  private:
    std::function<void(double)> report_;
    double total_ = 1;
    std::atomic<Index> done_{0};
    std::atomic<bool> stopped_{false};
    std::exception_ptr cause_;
    const std::thread::id caller_ = std::this_thread::get_id();
    std::chrono::steady_clock::time_point reported_ = std::chrono::steady_clock::now();
};

// The trials of a search, loaded once.
class Trials {
  public:
    Trials(const MeasureSpec& spec, const Rows<const double>& rows, Index channels);

    Index count() const { return count_; }
    Index channels() const { return layout_.channels; }
    Index length() const { return layout_.length; }
    Index step() const { return layout_.doubles(); }  // from a sample to the next trial's
    Window window(Index trial, Index channel, Index start) const {
        return layout_.window(data_.data() + trial * layout_.doubles(), channel, start);
    }
    bool fits(const Span& span, Index lag) const {
        return span.onset + lag >= 0 &&
               span.onset + std::max<Index>(lag, 0) + span.width <= length();
    }

    const MeasureSpec spec;

  private:
    TrialLayout layout_;
    Index count_;
    AlignedVector<double> data_;  // with a vector that may be read before and after every row
};

// Throws unless every span, and every lag, lies within the trials.
void check_grid(const Trials& trials, const Grid& grid);

// Throws if the measure does not take windows of some width.
std::map<Index, MeasurePointer> measures_by_width(const MeasureSpec& spec, const Grid& grid);

// Offers `leaders` the mean of every cell of every pair.
void scan(const Trials& trials, const std::vector<ChannelPair>& pairs, const Grid& grid,
          Leaders& leaders, Progress& progress);

// What scan() calls for correntropy, and for the other measures that are made of sums. `pivots` are
// those of the grid's spans.
struct SharedPivot;
template <simd::Level, class>
struct SummedTermsKernel {
    static void run(const Trials& trials, const std::vector<ChannelPair>& pairs, const Grid& grid,
                    const std::vector<SharedPivot>& pivots, Leaders& leaders, Progress& progress);
};
template <simd::Level, class>
struct RunningSumsKernel {
    static void run(const Trials& trials, const std::vector<ChannelPair>& pairs, const Grid& grid,
                    const std::vector<SharedPivot>& pivots, Leaders& leaders, Progress& progress);
};

// The mean and standard deviation over trials of each comparison.
void evaluate(const Trials& trials, const std::vector<Comparison>& comparisons, double* means,
              double* deviations, Progress& progress);

// Onsets, lags and widths in samples.
struct Bounds {
    double low[3], high[3];
};

// Nelder and Mead's method from the middle of the bounds, on linearly interpolated samples. Writes
// each pair's onset, lag and width, rounded.
void climb(const Trials& trials, const std::vector<ChannelPair>& pairs, const Bounds& bounds,
           Index* timings, Progress& progress);

}  // namespace ranvier
