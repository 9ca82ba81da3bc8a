#include "filters/overlap_save.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "filters/framed_row.hpp"

namespace ranvier {
namespace {

// Loading, transforming, transforming back and storing. Large blocks leave the caches.
double block_nanoseconds(Index size) {
    const double levels = std::log2(double(size));
    return size * (0.6 + 0.2 * levels + 0.3 * std::max(levels - 12, 0.0));
}

Index outputs_per_block(const FirPlan& plan, Index size) {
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
        const Index blocks = ceil_div(outputs, outputs_per_block(plan, size));
        if (const double cost = blocks * block_nanoseconds(size); cost < least) {
            best = size;
            least = cost;
        }
        if (blocks == 1 || size > 32 * plan.history()) break;
    }
    return best;
}

template <class T>
void overlap_save(const FirPlan& plan, Index size, const Rows<const T>& in, Index start,
                  const Rows<T>& out) {
    const auto convolver = Convolver::make(size);
    const Index history = plan.history(), step = plan.step(), half = convolver->half();
    const Index vectors = Arena::vectors(convolver->block_doubles());
    Scratch spectrum(vectors);
    convolver->transform_taps(plan.taps().data(), history + 1, spectrum.doubles());

    const Index per_block = outputs_per_block(plan, size);
    const Index in_first_half = ceil_div(std::max<Index>(half - history, 0), step);
    const RowPieces blocks{in.count(), ceil_div(out.length(), per_block), in.stride() != 1};
    parallel_for(blocks.count(), 1, block_nanoseconds(size), [&](Index begin, Index end) {
        Scratch scratch(std::max(vectors, plan.scratch_vectors()));
        double *const block = scratch.doubles(), *const second = block + convolver->second_half();
        for (Index item = begin; item < end; ++item) {
            const auto [row, piece] = blocks[item];
            const Index first = piece * per_block, n = std::min(per_block, out.length() - first);
            const Index at = start + first * step;
            const FramedRow<T> x{in.row(row), in.length(), in.stride()};
            T* const y = out.row(row) + first * out.stride();

            x.gather(at - history, 1, block, half);
            x.gather(at - history + half, 1, second, half);
            if (!simd::kernel<FitForTransformKernel>()(*convolver, block)) {
                simd::kernel<FirKernel, T>()(plan, x.samples, x.length, x.stride, nullptr, at, y, n,
                                             out.stride(), block);
                continue;
            }
            convolver->convolve(block, spectrum.doubles());
            const Index early = std::min(in_first_half, n);
            store_outputs(block + history, step, y, out.stride(), early);
            if (early == n) continue;
            store_outputs(second + (history + early * step - half), step, y + early * out.stride(),
                          out.stride(), n - early);
        }
    });
}

template void overlap_save(const FirPlan&, Index, const Rows<const float>&, Index,
                           const Rows<float>&);
template void overlap_save(const FirPlan&, Index, const Rows<const double>&, Index,
                           const Rows<double>&);

}  // namespace ranvier
