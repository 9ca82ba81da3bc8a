// Measures that are one inner product of unit vectors.
#include "connectivity/factoring.hpp"
#include "connectivity/measure.lanes.hpp"

namespace ranvier {
namespace {

// Up to here, comparing every two samples is quicker than sorting them.
constexpr Index kMostSamplesToCompare = 8 * kWidth;

// How many more samples lie below each than above it, which is twice its average rank about the
// mean rank. A float holds that exactly. `ranks` has room for whole vectors.
template <class T>
void centered_ranks(const double* x, Index n, T* ranks, Arena scratch) {
    if (n <= kMostSamplesToCompare) {
        for_each_vector(x, n, 1, 0, [&](Index t, Doubles value) {
            Counter<double> below, above;
            for (Index other = 0; other < n; ++other) {
                below.add(Doubles(x[other]) < value);
                above.add(Doubles(x[other]) > value);
            }
            (below.total() - above.total()).store_unaligned(ranks + t);
        });
        return;
    }
    Ranked* const sorted = scratch.take<Ranked>(n);
    sort_with_indices(x, n, sorted);
    for (Index first = 0, end; first < n; first = end) {
        end = end_of_run(sorted, first, n);
        for (Index i = first; i < end; ++i) ranks[sorted[i].index] = T(first + end - n);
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
            if (ranked) centered_ranks(window.samples, n, prepared, scratch);
            rescale(ranked ? prepared : window.samples, n, center, 1, prepared);
        },
        [=](const double* a, const double* b, Arena) {
            const double r = std::clamp(dot(a, b, padded(n)), -1.0, 1.0);
            return information ? 0.5 * std::log(1 / std::max((1 - r) * (1 + r), kLeastUnexplained))
                               : r;
        });
}

template <simd::Level Level, class T>
Factoring LinearFactoring<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"pearson", "cosine", "mi_linear", "spearman"});
    const bool ranked = spec.name() == "spearman";
    const PairTerm term =
        ranked || spec.name() == "cosine" ? PairTerm::product : PairTerm::centered_product;
    const Reading reading =
        spec.name() == "mi_linear" ? Reading::information : Reading::correlation;
    Factoring factoring(term, reading, n);
    if (!ranked) return factoring;
    factoring.stores_floats = true;
    factoring.scratch_vectors = Arena::vectors<Ranked>(n);
    factoring.nanoseconds = 12.0 * n;
    factoring.write = [n](const GramTile& channel, Index, const GramTile& ranks, Arena scratch) {
        centered_ranks(channel.row<double>(0), n, ranks.row<float>(0), scratch);
    };
    return factoring;
}

template struct LinearMeasures<kTarget, double>;
template struct LinearFactoring<kTarget, double>;

}  // namespace ranvier
