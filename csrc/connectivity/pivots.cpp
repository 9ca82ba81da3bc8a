#include "connectivity/pivots.hpp"

#include <numeric>

namespace ranvier {

std::vector<SharedPivot> group_by_pivot(const std::vector<Span>& spans) {
    constexpr Index kMostSpans = 512;  // for one pivot, which bounds the tables made for it
    std::vector<Index> left(spans.size());
    std::iota(left.begin(), left.end(), 0);
    std::stable_sort(left.begin(), left.end(),
                     [&](Index a, Index b) { return spans[a].onset > spans[b].onset; });
    std::vector<SharedPivot> pivots;
    while (!left.empty()) {
        SharedPivot shared{spans[left[0]].onset, {}, 0, {}};
        std::vector<Index> taken, rest, ends;
        for (const Index i : left) {
            const bool joins =
                spans[i].onset + spans[i].width > shared.pivot && Index(taken.size()) < kMostSpans;
            (joins ? taken : rest).push_back(i);
            if (!joins) continue;
            if (shared.stops.empty() || shared.stops.back() != spans[i].onset)
                shared.stops.push_back(spans[i].onset);
            ends.push_back(spans[i].onset + spans[i].width);
        }
        std::sort(ends.begin(), ends.end());
        shared.onsets = shared.stops.size();
        std::unique_copy(ends.begin(), ends.end(), std::back_inserter(shared.stops));
        const auto first = shared.stops.begin(), middle = first + shared.onsets;
        for (const Index i : taken) {
            const auto [onset, width] = spans[i];
            shared.members.push_back(
                {i, width, std::find(first, middle, onset) - first,
                 std::find(middle, shared.stops.end(), onset + width) - first});
        }
        pivots.push_back(std::move(shared));
        left = std::move(rest);
    }
    return pivots;
}

PivotCells::PivotCells(const Trials& trials, const Grid& grid, const SharedPivot& shared, Index lag,
                       bool per_sample) {
    entries_.reserve(shared.members.size());
    weights_.reserve(shared.members.size());
    for (Index w = 0; w < Index(shared.members.size()); ++w) {
        const SharedPivot::Member& window = shared.members[w];
        if (!trials.fits(grid.spans[window.span], grid.lags[lag])) continue;
        entries_.push_back({0, window.span * Index(grid.lags.size()) + lag});
        weights_.emplace_back(w, 1.0 / (trials.count() * (per_sample ? window.width : 1)));
    }
}

void PivotCells::offer(Index pair, const double* totals, Leaders& leaders) {
    for (std::size_t i = 0; i < entries_.size(); ++i)
        entries_[i].value = totals[weights_[i].first] * weights_[i].second;
    leaders.offer(pair, entries_.data(), entries_.size());
}

}  // namespace ranvier
