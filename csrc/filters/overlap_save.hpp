// Long FIR filters over whole signals, by fast convolution of overlapping blocks.
#pragma once

#include "filters/convolver.hpp"
#include "filters/fir.hpp"
#include "filters/framed_row.hpp"

namespace ranvier {

// The block size that gives `outputs` of a row of `length` soonest, or 0 if the direct sums are
// quicker.
Index overlap_save_size(const FirPlan& plan, Index length, Index outputs);

// A transform spreads a NaN, and the rounding of a wild sample, over its whole block; so a block
// that holds either is summed directly. Every call takes the `plan` that this was made for.
class OverlapSave {
  public:
    OverlapSave(const FirPlan& plan, Index size);

    Index outputs_per_block() const { return outputs_per_block_; }
    Index scratch_vectors() const { return scratch_vectors_; }

    // Up to outputs_per_block() outputs, of which the first is at sample `at`. It allocates
    // nothing.
    template <class T>
    void filter_block(const FirPlan& plan, const FramedRow<T>& x, Index at, T* out, Index count,
                      Index out_stride, double* scratch) const;

  private:
    std::shared_ptr<const Convolver> convolver_;
    AlignedVector<double> spectrum_;
    Index outputs_per_block_, scratch_vectors_;
};

// As fir_filter.
template <class T>
void overlap_save(const FirPlan& plan, Index size, const Rows<const T>& in, Index start,
                  const Rows<T>& out);

// Whether a block is finite, and no stretch of it but silence is lost beside its largest sample.
template <simd::Level, class>
struct FitForTransformKernel {
    static bool run(const Convolver& convolver, const double* block);
};

}  // namespace ranvier
