// Whether each channel of a window of EEG is about as loud as it was in training.
#pragma once

#include <memory>
#include <vector>

#include "decoders/rule.hpp"
#include "decoders/window_features.hpp"

namespace ranvier {

// `levels` gives one value for each channel. None may be above its `high`, and at most
// `most_quiet` below their `low`.
class LevelRange {
  public:
    LevelRange(std::shared_ptr<const WindowFeatures> levels, std::vector<double> low,
               std::vector<double> high, Index most_quiet);

    Index scratch_vectors() const {
        return Arena::vectors(levels_->width()) + levels_->scratch_vectors();
    }
    double nanoseconds() const { return levels_->window_nanoseconds(); }
    void require_window(Index channels, Index size) const;

    // Of window `index` among `windows`.
    bool holds(const Rows<const double>& windows, Index index, Arena scratch) const;

  private:
    std::shared_ptr<const WindowFeatures> levels_;
    std::vector<double> low_, high_;
    Index most_quiet_;
};

// A window outside the range gets confidence 0.
class LevelCheck final : public CopyableRule<LevelCheck> {
  public:
    explicit LevelCheck(std::shared_ptr<const LevelRange> range)
        : range_(std::move(range)), scratch_(range_->scratch_vectors()) {}
    void attach(StreamShape& shape) override { range_->require_window(shape.channels, shape.size); }
    void review(const SlidingWindow& input, const double*, Verdict& verdict) override;
    double nanoseconds() const override { return range_->nanoseconds(); }

  private:
    std::shared_ptr<const LevelRange> range_;
    Scratch scratch_;
};

}  // namespace ranvier
