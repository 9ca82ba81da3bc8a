// Any measure over many pairs of a trial's channels, one pair after another.
#pragma once

#include <vector>

#include "connectivity/trial.hpp"

namespace ranvier {

// first[onset, onset + width) against second[onset + lag, onset + lag + width).
struct Comparison {
    Index first, second, onset, lag, width;
};

class PairByPairPlan {
  public:
    // Every pair over the whole trial, as a channels x channels matrix.
    PairByPairPlan(const MeasureSpec& spec, Index channels, Index length, bool single);
    // A value for each comparison.
    PairByPairPlan(const MeasureSpec& spec, Index channels, Index length, bool single,
                   const std::vector<Comparison>& comparisons);

    Index width() const { return width_; }
    Index scratch_vectors() const {
        return Arena::vectors(layout_.doubles()) + Arena::vectors(shared_doubles()) +
               worker_vectors_;
    }
    double trial_nanoseconds() const {
        return layout_.nanoseconds() + prepare_nanoseconds_ + pair_nanoseconds_;
    }

    // On one thread it allocates nothing. Throws RowNotFinite.
    template <class T, class Out>
    void compute(const Epoch<T>& epoch, Out* out, Arena scratch, Threads threads) const;

  private:
    struct Task : Comparison {
        const Measure* measure;
        Index place, mirror;  // in the output
    };

    void add(const MeasureSpec& spec, const Comparison& comparison, Index place);
    void finish();
    Index shared_doubles() const { return shared_.size() * slot_doubles_; }
    template <class T>
    void compare(Index begin, Index end, const double* trial, const double* shared, T* out,
                 Arena scratch) const;

    TrialLayout layout_;
    bool single_;
    Index width_;
    std::map<Index, MeasurePointer> measures_;  // by width
    std::vector<Task> tasks_;
    // If every window is the whole trial, these channels are prepared once for all their pairs.
    std::vector<Index> shared_, slot_of_;
    Index slot_doubles_ = 0, worker_vectors_ = 0;
    double prepare_nanoseconds_ = 0, pair_nanoseconds_ = 0;
};

}  // namespace ranvier
