#include "spectral/welch.hpp"

#include "simd/sort.lanes.hpp"

namespace ranvier {

template <simd::Level Level, class T>
void MedianSpectrumKernel<Level, T>::run(T* spectra, Index count, Index pitch, Index begin,
                                         Index end, void* scratch) {
    using V = Vec<T>;
    constexpr Index kGroup = SegmentPlan<T>::kBatch;
    V* const sorted = static_cast<V*>(scratch);
    for (Index first = begin * kGroup; first < end * kGroup; first += kLanes<T>) {
        V not_a_number(T(0));
        for (Index i = 0; i < count; ++i) {
            sorted[i] = V::load_aligned(spectra + i * pitch + first);
            not_a_number = xsimd::select(sorted[i] != sorted[i], sorted[i], not_a_number);
        }
        sort_lanes(sorted, count);
        const V median = sorted[(count - 1) / 2] * V(T(0.5)) + sorted[count / 2] * V(T(0.5));
        (median + not_a_number).store_aligned(spectra + first);
    }
}

template struct MedianSpectrumKernel<kTarget, float>;
template struct MedianSpectrumKernel<kTarget, double>;

}  // namespace ranvier
