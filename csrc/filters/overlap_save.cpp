#include "filters/overlap_save.hpp"

#include <cmath>

#include "core/parallel.hpp"

namespace ranvier {
namespace {

// Loading, transforming, transforming back and storing. Large blocks leave the caches.
double block_nanoseconds(Index size) {
    const double levels = std::log2(double(size));
    return size * (0.6 + 0.2 * levels + 0.3 * std::max(levels - 12, 0.0));
}

Index block_outputs(const FirPlan& plan, Index size) {
    return ceil_div(size - plan.history(), plan.step());
}

template <class T>
void store_outputs(const double* from, Index step, T* to, Index stride, Index n) {
    if (step == 1 && stride == 1) {
        std::copy_n(from, n, to);
    } else {
        for (Index j = 0; j < n; ++j) to[j * stride] = T(from[j * step]);
    }
}

}  // namespace

Index overlap_save_size(const FirPlan& plan, Index length, Index outputs) {
    constexpr double kPlanNanoseconds = 1000;
    Index best = 0;
    double least = outputs * plan.output_nanoseconds(length) - kPlanNanoseconds;
    for (Index size = Convolver::kLeastSize; least > 0; size *= 2) {
        if (size <= plan.history()) continue;
        const Index blocks = ceil_div(outputs, block_outputs(plan, size));
        if (const double cost = blocks * block_nanoseconds(size); cost < least) {
            best = size;
            least = cost;
        }
        if (blocks == 1 || size > 32 * plan.history()) break;
    }
    return best;
}

OverlapSave::OverlapSave(const FirPlan& plan, Index size)
    : convolver_(Convolver::make(size)),
      spectrum_(convolver_->block_doubles()),
      outputs_per_block_(block_outputs(plan, size)),
      scratch_vectors_(std::max(Arena::vectors(spectrum_.size()), plan.scratch_vectors())) {
    convolver_->transform_taps(plan.taps().data(), plan.history() + 1, spectrum_.data());
}

template <class T>
void OverlapSave::filter_block(const FirPlan& plan, const FramedRow<T>& x, Index at, T* out,
                               Index count, Index out_stride, double* scratch) const {
    const Index history = plan.history(), step = plan.step(), half = convolver_->half();
    double *const block = scratch, *const second = block + convolver_->second_half();
    x.gather(at - history, 1, block, half);
    x.gather(at - history + half, 1, second, half);
    if (!simd::kernel<FitForTransformKernel>()(*convolver_, block)) {
        return simd::kernel<FirKernel, T>()(plan, x.samples, x.length, x.stride, nullptr, at, out,
                                            count, out_stride, scratch);
    }
    convolver_->convolve(block, spectrum_.data());
    const Index early = std::min(ceil_div(std::max<Index>(half - history, 0), step), count);
    store_outputs(block + history, step, out, out_stride, early);
    if (early == count) return;
    store_outputs(second + (history + early * step - half), step, out + early * out_stride,
                  out_stride, count - early);
}

template <class T>
void overlap_save(const FirPlan& plan, Index size, const Rows<const T>& in, Index start,
                  const Rows<T>& out) {
    const OverlapSave filter(plan, size);
    const Index per_block = filter.outputs_per_block();
    const RowPieces blocks{in.count(), ceil_div(out.length(), per_block), in.stride() != 1};
    parallel_for(blocks.count(), 1, block_nanoseconds(size), [&](Index begin, Index end) {
        Scratch scratch(filter.scratch_vectors());
        for (Index item = begin; item < end; ++item) {
            const auto [row, piece] = blocks[item];
            const Index first = piece * per_block, n = std::min(per_block, out.length() - first);
            const FramedRow<T> x{in.row(row), in.length(), in.stride()};
            filter.filter_block(plan, x, start + first * plan.step(),
                                out.row(row) + first * out.stride(), n, out.stride(),
                                scratch.doubles());
        }
    });
}

template void OverlapSave::filter_block(const FirPlan&, const FramedRow<double>&, Index, double*,
                                        Index, Index, double*) const;
template void overlap_save(const FirPlan&, Index, const Rows<const float>&, Index,
                           const Rows<float>&);
template void overlap_save(const FirPlan&, Index, const Rows<const double>&, Index,
                           const Rows<double>&);

}  // namespace ranvier
