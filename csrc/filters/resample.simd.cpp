// A window's taps lie across the lanes. Each result is summed in the same order wherever it falls,
// so it does not depend on how the input was cut.
#include "filters/resample.hpp"

#include "simd/row.lanes.hpp"

namespace ranvier {

template <simd::Level Level, class T>
void ResampleKernel<Level, T>::run(const ResamplePlan& plan, const double* x, Index phase,
                                   double* out, Index n) {
    constexpr int kTogether = 4;  // sums in flight
    constexpr int kBatch = std::max<int>(kTogether, kWidth);
    const Index up = plan.up(), whole_step = plan.down() / up, phase_step = plan.down() % up;
    const Index pitch = plan.pitch(), last = (plan.window() - 1) / kWidth * kWidth;
    const double* const table = plan.phase_taps(0);
    // What lies past a window may be NaN, which a tap of zero would not silence.
    const auto in_window = first_lanes(plan.window() - last);

    for (Index left = n; left > 0; out += kBatch) {
        Doubles sums[kBatch];
        unrolled<kBatch / kTogether>([&](auto part) RANVIER_INLINE_LAMBDA {
            Doubles* const own = sums + part * kTogether;
            const double *windows[kTogether], *taps[kTogether];
            unrolled<kTogether>([&](auto i) RANVIER_INLINE_LAMBDA {
                windows[i] = x;
                taps[i] = table + phase * pitch;
                const Doubles end = Doubles::load_unaligned(x + last);
                own[i] = xsimd::select(in_window, end, Doubles(0.0)) * at(taps[i] + last);
                if (--left <= 0) return;  // spare lanes repeat the last result
                const bool wraps = phase + phase_step >= up;
                phase += phase_step - (wraps ? up : 0);
                x += whole_step + wraps;
            });
            for (Index k = 0; k < last; k += kWidth) {
                unrolled<kTogether>([&](auto i) {
                    own[i] = xsimd::fma(Doubles::load_unaligned(windows[i] + k), at(taps[i] + k),
                                        own[i]);
                });
            }
        });
        unrolled<kBatch / kWidth>(
            [&](auto v) { xsimd::haddp(sums + v * kWidth).store_aligned(out + v * kWidth); });
    }
}

template struct ResampleKernel<kTarget, double>;

}  // namespace ranvier
