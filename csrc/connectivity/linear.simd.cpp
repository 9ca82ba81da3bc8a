// Measures that are one inner product of unit vectors.
#include "connectivity/measure.lanes.hpp"

namespace ranvier {
namespace {

void average_ranks(const double* x, Index n, double* ranks, Ranked* sorted) {
    sort_with_indices(x, n, sorted);
    for (Index first = 0, end; first < n; first = end) {
        end = end_of_run(sorted, first, n);
        for (Index i = first; i < end; ++i) ranks[sorted[i].index] = (first + end - 1) / 2.0;
    }
}

}  // namespace

template <simd::Level Level, class T>
MeasurePointer LinearMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"pearson", "cosine", "mi_linear", "spearman"});
    const bool ranked = spec.name() == "spearman", center = spec.name() != "cosine";
    const bool information = spec.name() == "mi_linear";
    return make_measure(
        {padded(n), ranked ? Arena::vectors<Ranked>(n) : 0, ranked ? sort_nanoseconds(n) : 0.6 * n,
         0.15 * n},
        [=](const Window& window, double* prepared, Arena scratch) {
            if (ranked) average_ranks(window.samples, n, prepared, scratch.take<Ranked>(n));
            rescale(ranked ? prepared : window.samples, n, center, 1, prepared);
        },
        [=](const double* a, const double* b, Arena) {
            const double r = std::clamp(dot(a, b, padded(n)), -1.0, 1.0);
            return information ? 0.5 * std::log(1 / std::max((1 - r) * (1 + r), kLeastUnexplained))
                               : r;
        });
}

template struct LinearMeasures<kTarget, double>;

}  // namespace ranvier
