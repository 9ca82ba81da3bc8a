// The matrix of all pairs over a sliding window.
#pragma once

#include "connectivity/pairwise.hpp"
#include "core/advance.hpp"
#include "filters/sliding_window.hpp"

namespace ranvier {

class PairwiseStream {
  public:
    PairwiseStream(const MeasureSpec& spec, Sections sections, Index channels, Index size,
                   Index step, OnBad on_bad)
        : singles_(std::make_shared<PairwisePlan>(spec, channels, size, true)),
          doubles_(std::make_shared<PairwisePlan>(spec, channels, size, false)),
          input_(std::move(sections), channels, channels, size, step, on_bad),
          matrix_(channels * channels),
          scratch_(std::max(singles_->scratch_vectors(), doubles_->scratch_vectors())) {}

    Index channels() const { return input_.channels(); }
    std::int64_t held() const { return input_.held(); }
    Index matrices_due(Index samples) const { return input_.windows_due(samples); }
    void reset() { input_.reset(); }

    // Writes matrices_due(block.length()) matrices, in the arithmetic that T allows.
    template <class T>
    void push(const Rows<const double>& block, T* out) {
        const PairwisePlan& plan = sizeof(T) == sizeof(float) ? *singles_ : *doubles_;
        advance_whole(*this, matrices_due(block.length()), plan.trial_nanoseconds(), false,
                      [&](PairwiseStream& s, auto&& poll) {
                          s.input_.feed(block, [&] {
                              plan.compute(Epoch<double>{s.input_.window(), 0, channels()},
                                           s.matrix_.data(), s.scratch_.arena());
                              out = std::copy(s.matrix_.begin(), s.matrix_.end(), out);
                              poll();
                          });
                      });
    }

  private:
    std::shared_ptr<const PairwisePlan> singles_, doubles_;
    SlidingWindow input_;
    std::vector<double> matrix_;
    Scratch scratch_;
};

}  // namespace ranvier
