#include "spectral/fft.lanes.hpp"

namespace ranvier {

template <simd::Level Level, class T>
void TableFftKernel<Level, T>::run(const FftPlan<T>& plan, Complex<T>* values) {
    Scratch scratch(ceil_div(4 * plan.padded_length * sizeof(Vec<T>), kMaxVectorBytes));
    auto* const data = static_cast<ComplexLanes<T>*>(scratch.data());
    for (Index t = 0; t < plan.length; ++t) data[t] = {Vec<T>(values[t].re), Vec<T>(values[t].im)};
    const Scrambled<T> spectrum = scrambled_fft(plan, data);
    for (Index k = 0; k < plan.length; ++k) {
        values[k] = {spectrum[k].re.get(0), spectrum[k].im.get(0)};
    }
}

template struct TableFftKernel<kTarget, double>;

}  // namespace ranvier
