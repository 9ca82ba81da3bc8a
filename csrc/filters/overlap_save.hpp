// Long FIR filters over whole signals, by fast convolution of overlapping blocks.
#pragma once

#include "filters/convolver.hpp"
#include "filters/fir.hpp"

namespace ranvier {

// The block size that gives `outputs` of a row of `length` soonest, or 0 if the direct sums are
// quicker.
Index overlap_save_size(const FirPlan& plan, Index length, Index outputs);

// As fir_filter. A transform spreads a NaN, and the rounding of a wild sample, over its whole
// block; so a block that holds either is summed directly.
template <class T>
void overlap_save(const FirPlan& plan, Index size, const Rows<const T>& in, Index start,
                  const Rows<T>& out);

// Whether a block is finite, and no stretch of it but silence is lost beside its largest sample.
template <simd::Level, class>
struct FitForTransformKernel {
    static bool run(const Convolver& convolver, const double* block);
};

}  // namespace ranvier
