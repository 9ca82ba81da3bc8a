#include "spectral/chirp.hpp"

#include "spectral/long_fft.lanes.hpp"

namespace ranvier {

template <simd::Level Level, class T>
void ChirpRowKernel<Level, T>::run(const ChirpPlan<T>& plan, T* real, T* imaginary, Index begin,
                                   Index end, void* tiles) {
    using Z = ComplexLanes<T>;
    const LongFftPlan<T>& fft = plan.fft;
    Z* const new_real = nth_tile(fft, tiles, 2);
    Z* const new_imaginary = nth_tile(fft, tiles, 3);
    for_each_row_vector(fft, begin, end, [&](Index first) {
        const Scrambled<T> a = transform_rows(fft, real, first, nth_tile(fft, tiles, 0));
        const Scrambled<T> b = transform_rows(fft, imaginary, first, nth_tile(fft, tiles, 1));
        const auto rows = [&](const Complex<AlignedVector<T>>& table) {
            return Complex<TableRows<T>>{{fft, table.re.data(), first},
                                         {fft, table.im.data(), first}};
        };
        const auto cosine = rows(plan.response.re), sine = rows(plan.response.im);
        for (Index k = 0, width = fft.width; k < width; ++k) {
            const Z c{cosine.re[k], cosine.im[k]}, d{sine.re[k], sine.im[k]};
            new_real[k] = swap_parts(complex_product(a[k], c) - complex_product(b[k], d));
            new_imaginary[k] = swap_parts(complex_product(a[k], d) + complex_product(b[k], c));
        }
        restore_rows(fft, new_real, real, first);
        restore_rows(fft, new_imaginary, imaginary, first);
    });
}

template struct ChirpRowKernel<kTarget, float>;
template struct ChirpRowKernel<kTarget, double>;

}  // namespace ranvier
