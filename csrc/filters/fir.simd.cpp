// Consecutive outputs lie across lanes. Each is summed in tap order wherever it falls, so the
// result does not depend on how the input was cut.
#include "filters/fir.hpp"

#include "simd/vector.hpp"

namespace ranvier {
namespace {

constexpr int kOutputVectors = 8;

// to[i] = sample (first + i * step) for i in [0, n).
template <class T>
void gather(const T* x, Index length, Index stride, const double* past_end, Index first, Index step,
            double* to, Index n) {
    Index i = 0, at = first;
    for (; i < n && at < 0; ++i, at += step) to[i] = past_end ? past_end[at] : 0;
    if (at < length) {
        const Index inside = std::min(n - i, step == 1 ? length - at : ceil_div(length - at, step));
        const Index hop = step * stride;
        if (hop == 1) {
            for (Index k = 0; k < inside; ++k) to[i + k] = x[at + k];
        } else {
            for (Index k = 0; k < inside; ++k) to[i + k] = x[at * stride + k * hop];
        }
        i += inside;
    }
    for (; i < n; ++i) to[i] = 0;
}

template <int Sums, class T>
void convolve(const FirPlan& plan, const double* phases, T* out, Index n, Index stride) {
    const double* taps = plan.taps().data();
    const Index* offsets = plan.tap_offsets().data();
    Doubles sums[Sums];
    unrolled<Sums>([&](auto i) { sums[i] = 0.0; });
    for (Index k = 0, last = plan.history(); k <= last; ++k) {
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
    const double* past_end = past ? past + history : nullptr;
    for (Index done = 0; done < out_length; done += plan.tile_outputs()) {
        const Index n = std::min(plan.tile_outputs(), out_length - done);
        const Index needed = round_up(n, kWidth) + pitch - plan.tile_outputs();
        for (Index phase = 0; phase < plan.phases(); ++phase) {
            gather(x, length, stride, past_end, start + done * step - history + phase, step,
                   scratch + phase * pitch, needed);
        }
        for (Index j = 0; j < n; j += kOutputVectors * kWidth) {
            with_constant<kOutputVectors>(ceil_div(n - j, kWidth), [&](auto sums) {
                convolve<decltype(sums)::value>(plan, scratch + j, out + (done + j) * out_stride,
                                                n - j, out_stride);
            });
        }
    }
}

template struct FirKernel<kTarget, float>;
template struct FirKernel<kTarget, double>;

}  // namespace ranvier
