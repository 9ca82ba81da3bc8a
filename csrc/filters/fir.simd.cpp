// Consecutive outputs lie across lanes. Each is summed in tap order wherever it falls, so the
// result does not depend on how the input was cut.
#include "filters/fir.hpp"

#include "filters/framed_row.hpp"
#include "simd/vector.hpp"

namespace ranvier {
namespace {

constexpr int kOutputVectors = 8;

template <int Sums, class T>
void convolve(const FirPlan& plan, const double* phases, Index first_tap, Index last_tap, T* out,
              Index n, Index stride) {
    const double* taps = plan.taps().data();
    const Index* offsets = plan.tap_offsets().data();
    Doubles sums[Sums];
    unrolled<Sums>([&](auto i) { sums[i] = 0.0; });
    for (Index k = first_tap; k <= last_tap; ++k) {
        const Doubles tap(taps[k]);
        const double* x = phases + offsets[k];
        unrolled<Sums>([&](auto i) {
            sums[i] = xsimd::fma(tap, Doubles::load_unaligned(x + i * kWidth), sums[i]);
        });
    }
    if (stride == 1 && n >= Sums * kWidth) {
        unrolled<Sums>([&](auto i) { sums[i].store_unaligned(out + i * kWidth); });
    } else {
        alignas(Doubles) double values[Sums * kWidth];
        unrolled<Sums>([&](auto i) { sums[i].store_aligned(values + i * kWidth); });
        for (Index j = 0; j < std::min(n, Sums * kWidth); ++j) out[j * stride] = T(values[j]);
    }
}

}  // namespace

template <simd::Level Level, class T>
void FirKernel<Level, T>::run(const FirPlan& plan, const T* x, Index length, Index stride,
                              const double* past, Index start, T* out, Index out_length,
                              Index out_stride, double* scratch) {
    const Index step = plan.step(), history = plan.history(), pitch = plan.phase_pitch();
    const FramedRow<T> row{x, length, stride, past ? past + history : nullptr};
    // Outputs that are summed together meet more taps between them than a brief signal needs.
    const Index vectors = !past && length < FirPlan::kBrief ? 2 : kOutputVectors;
    for (Index done = 0; done < out_length; done += plan.tile_outputs()) {
        const Index n = std::min(plan.tile_outputs(), out_length - done);
        const Index needed = round_up(n, kWidth) + pitch - plan.tile_outputs();
        for (Index phase = 0; phase < plan.phases(); ++phase) {
            row.gather(start + done * step - history + phase, step, scratch + phase * pitch,
                       needed);
        }
        for (Index j = 0; j < n; j += vectors * kWidth) {
            // The other taps meet only the zeros beyond the ends.
            const Index at = start + (done + j) * step, reach = at + vectors * kWidth * step;
            const Index first_tap = std::max<Index>(at - length + 1, 0);
            const Index last_tap = past ? history : std::min(history, reach);
            with_constant<kOutputVectors>(
                std::min(vectors, ceil_div(n - j, kWidth)), [&](auto sums) {
                    convolve<decltype(sums)::value>(plan, scratch + j, first_tap, last_tap,
                                                    out + (done + j) * out_stride, n - j,
                                                    out_stride);
                });
        }
    }
}

template struct FirKernel<kTarget, float>;
template struct FirKernel<kTarget, double>;

}  // namespace ranvier
