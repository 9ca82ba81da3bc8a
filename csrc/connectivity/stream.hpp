// The matrix of all pairs over a sliding window.
#pragma once

#include "connectivity/pairwise.hpp"
#include "connectivity/sliding_sums.hpp"
#include "filters/sliding_window.hpp"

namespace ranvier {

class PairwiseStream {
  public:
    PairwiseStream(const MeasureSpec& spec, Sections sections, Index channels, Index size,
                   Index step, OnBad on_bad);

    Index channels() const { return input_.channels(); }
    std::int64_t held() const { return input_.held(); }
    Index matrices_due(Index samples) const { return input_.windows_due(samples); }
    void reset();

    // Writes matrices_due(block.length()) matrices, in the arithmetic that T allows.
    template <class T>
    void push(const Rows<const double>& block, T* out);

  private:
    std::optional<SlidingSums> sums_to_share(const MeasureSpec& spec, Index size, Index step) const;
    Index scratch_vectors() const;
    template <class T>
    void write_matrix(const PairwisePlan& plan, T* out);

    std::shared_ptr<const PairwisePlan> singles_, doubles_;
    SlidingWindow input_;
    double sigma_;
    std::optional<SlidingSums> sums_;  // if windows share their work
    bool sums_in_float_ = false;
    Scratch scratch_;
};

}  // namespace ranvier
