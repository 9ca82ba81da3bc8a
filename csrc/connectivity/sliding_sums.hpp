// The Gram sums of a sliding window, put together from those of the stretches that it covers.
//
// The older stretches each hold the sum from their own start up to one shared point, and one more
// sum covers everything since. A window is then two sums, and the odd samples at its ends. When its
// start reaches the shared point, that moves to its end. Nothing is ever subtracted, and no sum
// holds a sample from outside the window, so neither rounding nor a spike outlasts it.
#pragma once

#include <cstdint>

#include "linalg/gram.hpp"

namespace ranvier {

class SlidingSums {
  public:
    // Whether windows overlap enough to gain by it.
    static bool pays(Index rows, Index size, Index step);

    SlidingSums(Index rows, Index size, Index step);

    Index scratch_vectors(const GramTerms::Shape& shape) const;
    double window_nanoseconds(const GramTerms::Shape& shape) const;

    // The next window is summed afresh, so it may have other terms, or start anywhere.
    void forget() { shared_ = end_ = 0; }

    // The sums over `window`, which begins `start` samples into the stream. They lie in `scratch`.
    GramSums slide(const GramTerms& terms, const Signals& window, std::int64_t start,
                   Arena& scratch);

  private:
    static Index stretch_length(Index rows, Index size, Index step);
    GramSums slot(Index index);

    Index rows_, step_, stretch_, slots_;
    AlignedVector<double> sums_;         // a ring of stretches, then the sum since the shared point
    std::int64_t shared_ = 0, end_ = 0;  // in stretches
};

}  // namespace ranvier
