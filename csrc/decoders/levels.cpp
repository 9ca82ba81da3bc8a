#include "decoders/levels.hpp"

#include "core/require.hpp"

namespace ranvier {

LevelRange::LevelRange(std::shared_ptr<const WindowFeatures> levels, std::vector<double> low,
                       std::vector<double> high, Index most_quiet)
    : levels_(std::move(levels)),
      low_(std::move(low)),
      high_(std::move(high)),
      most_quiet_(most_quiet) {
    const Index n = levels_->width();
    require(
        Index(low_.size()) == n && Index(high_.size()) == n && most_quiet >= 0 && most_quiet < n,
        "the range of levels does not fit the ", n, " that a window has");
}

void LevelRange::require_window(Index channels, Index size) const {
    require(levels_->channels() == channels && levels_->size() == size,
            "the range of levels is for another shape of window");
}

bool LevelRange::holds(const Rows<const double>& windows, Index index, Arena scratch) const {
    double* const levels = scratch.take(levels_->width());
    levels_->compute(windows, index, index + 1, levels, scratch);
    Index quiet = 0;
    for (std::size_t c = 0; c < low_.size(); ++c) {
        if (!(levels[c] <= high_[c])) return false;
        quiet += levels[c] < low_[c];
    }
    return quiet <= most_quiet_;
}

void LevelCheck::review(const SlidingWindow& input, const double*, Verdict& verdict) {
    if (!range_->holds(input.window(), 0, scratch_.arena())) verdict.confidence = 0;
}

}  // namespace ranvier
