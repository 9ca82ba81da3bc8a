#include "connectivity/trial.hpp"

#include <cmath>

#include "filters/guard.hpp"
#include "simd/row.lanes.hpp"

namespace ranvier {

template <simd::Level Level, class T>
Index TrialKernel<Level, T>::run(const TrialLayout& layout, const Epoch<T>& epoch, double* trial) {
    const Index n = layout.length;
    double squares = 0;
    for (Index c = 0; c < layout.channels; ++c) {
        double* const row = trial + layout.offset(c);
        copy_shifted(epoch.channel(c), n, epoch.rows.stride(), 0, row, layout.pitch());
        if (!AllGoodKernel<Level, double>::run(row, n)) return c;
        if (!layout.needs_deviation) continue;
        Doubles sum(0.0);
        for_each_vector(row, n, 1, row_mean(row, n, 1),
                        [&](Index, Doubles v) { sum = xsimd::fma(v, v, sum); });
        squares += xsimd::reduce_add(sum);
    }
    trial[0] = std::sqrt(squares / (double(n) * layout.channels));
    return -1;
}

template struct TrialKernel<kTarget, float>;
template struct TrialKernel<kTarget, double>;

}  // namespace ranvier
