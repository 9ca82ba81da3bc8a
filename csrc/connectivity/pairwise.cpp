#include "connectivity/pairwise.hpp"

namespace ranvier {

PairwisePlan::PairwisePlan(const MeasureSpec& spec, Index channels, Index length, bool single)
    : channels_(channels) {
    try_at_once(spec, length, single, {});
    if (!at_once_) by_pair_.emplace(spec, channels, length, single);
}

PairwisePlan::PairwisePlan(const MeasureSpec& spec, Index channels, Index length, bool single,
                           const std::vector<Comparison>& comparisons)
    : channels_(channels) {
    std::vector<ChannelPair> pairs;
    for (const Comparison& c : comparisons) {
        const bool known =
            std::min(c.first, c.second) >= 0 && std::max(c.first, c.second) < channels;
        if (known && c.onset == 0 && c.lag == 0 && c.width == length)
            pairs.push_back({c.first, c.second});
    }
    if (!pairs.empty() && pairs.size() == comparisons.size())
        try_at_once(spec, length, single, std::move(pairs));
    if (!at_once_) by_pair_.emplace(spec, channels, length, single, comparisons);
}

void PairwisePlan::try_at_once(const MeasureSpec& spec, Index length, bool single,
                               std::vector<ChannelPair> pairs) {
    spec.check_trial(channels_, length);
    if (auto factoring = factoring_of(spec, channels_, length, single))
        at_once_.emplace(spec, std::move(*factoring), channels_, length, std::move(pairs));
}

template <class T>
void pairwise(const PairwisePlan& plan, const Rows<const T>& rows, T* out) {
    const Index channels = plan.channels();
    for_each_epoch(rows.count() / channels, plan.trial_nanoseconds(), plan.scratch_vectors(),
                   [&](Index i, Arena scratch, Threads threads) {
                       plan.compute(Epoch<T>{rows, i * channels, channels}, out + i * plan.width(),
                                    scratch, threads);
                   });
}

template void pairwise(const PairwisePlan&, const Rows<const float>&, float*);
template void pairwise(const PairwisePlan&, const Rows<const double>&, double*);

}  // namespace ranvier
