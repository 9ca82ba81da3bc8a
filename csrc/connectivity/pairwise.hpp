// One measure over many pairs of a trial's channels, by whichever method suits them.
#pragma once

#include "connectivity/all_at_once.hpp"
#include "connectivity/pair_by_pair.hpp"

namespace ranvier {

class PairwisePlan {
  public:
    // Every pair over the whole trial, as a channels x channels matrix. `single` allows float
    // arithmetic where it is faster.
    PairwisePlan(const MeasureSpec& spec, Index channels, Index length, bool single);
    // A value for each comparison.
    PairwisePlan(const MeasureSpec& spec, Index channels, Index length, bool single,
                 const std::vector<Comparison>& comparisons);

    Index channels() const { return channels_; }
    Index width() const { return at_once_ ? at_once_->width() : by_pair_->width(); }
    Index scratch_vectors() const {
        return at_once_ ? at_once_->scratch_vectors() : by_pair_->scratch_vectors();
    }
    double trial_nanoseconds() const {
        return at_once_ ? at_once_->trial_nanoseconds() : by_pair_->trial_nanoseconds();
    }
    // Null if the pairs are taken one by one.
    const Factoring* factoring() const { return at_once_ ? &at_once_->factoring() : nullptr; }

    // On one thread it allocates nothing. Throws RowNotFinite.
    template <class T, class Out>
    void compute(const Epoch<T>& epoch, Out* out, Arena scratch,
                 Threads threads = Threads::one) const {
        if (at_once_) return at_once_->compute(epoch.signals(), epoch.first, out, scratch, threads);
        by_pair_->compute(epoch, out, scratch, threads);
    }

  private:
    void try_at_once(const MeasureSpec& spec, Index length, bool single,
                     std::vector<ChannelPair> pairs);

    Index channels_;
    std::optional<AllAtOncePlan> at_once_;  // one of these two
    std::optional<PairByPairPlan> by_pair_;
};

// `out` is (trials, plan.width()).
template <class T>
void pairwise(const PairwisePlan& plan, const Rows<const T>& rows, T* out);

}  // namespace ranvier
