#include "spectral/amplitudes.hpp"

#include "simd/transpose.lanes.hpp"
#include "spectral/fft.lanes.hpp"

namespace ranvier {

template <simd::Level Level, class T>
double AmplitudeKernel<Level, T>::run(const FftPlan<double>& plan, const RowGroup<const double>& in,
                                      const RowGroup<double>& out, bool sum_angles, void* scratch) {
    const Index n = plan.length, bins = out.length / 2;
    auto* const data = static_cast<ComplexLanes<double>*>(scratch);
    Doubles* const tile = static_cast<Doubles*>(scratch) + 4 * plan.padded_length;
    const Doubles zero(0.0), scale(1.0 / n);
    double phase = 0;
    for (Index row = 0; row < in.count; row += kLanes<double>) {
        load_lanes(in, row, tile);
        // Without its first sample a flat row has amplitudes of exactly zero, and so no angles.
        const Doubles origin = tile[0];
        for (Index t = 0; t < n; ++t) data[t] = {(tile[t] - origin) * scale, zero};
        const auto* z = fft(plan, data, data + plan.padded_length);
        Doubles angles = zero;
        for (Index k = 0; k < bins; ++k) {
            const Doubles re = z[k].re, im = k && 2 * k != n ? z[k].im : zero;
            tile[k] = k ? re : re + origin;
            tile[bins + k] = im;
            if (!sum_angles || !k) continue;
            angles += xsimd::select((re == zero) & (im == zero), zero, xsimd::atan2(im, re));
        }
        store_lanes(tile, out, row);
        for (Index i = 0; i < std::min(kLanes<double>, in.count - row); ++i) phase += angles.get(i);
    }
    return phase;
}

template struct AmplitudeKernel<kTarget, double>;

}  // namespace ranvier
