// The front of a stream that works on windows: guard, filter, and the last `size` samples.
#pragma once

#include <cstdint>

#include "filters/guard.hpp"
#include "filters/sos.hpp"

namespace ranvier {

class SlidingWindow {
  public:
    // A window's rows are adjacent, and this many doubles past the last may be read.
    static constexpr Index kOverrun = 8;

    // Channels from `filtered` on stay raw, and have no say in whether a window is flat.
    SlidingWindow(Sections sections, Index channels, Index filtered, Index size, Index step,
                  OnBad on_bad);

    Index channels() const { return input_.channels(); }
    Index filtered_channels() const { return filtered_; }
    std::int64_t held() const { return input_.held(); }
    std::int64_t seen() const { return seen_; }
    void reset();

    // How many windows the next `samples` samples will complete.
    Index windows_due(Index samples) const {
        return ceil_div(std::max<std::int64_t>(seen_ + samples - window_end_ + 1, 0), step_);
    }

    // Calls on_window() as each is completed. A block that is refused changes nothing.
    template <class OnWindow>
    void feed(const Rows<const double>& block, OnWindow&& on_window) {
        input_.feed(block, [&](const Rows<const double>& part, bool held) {
            if (held) last_held_ = seen_;
            for (Index done = 0; done < part.length();) {
                done += take(part.slice(done, part.length() - done));
                if (seen_ < window_end_) continue;
                on_window();
                window_end_ += step_;
            }
        });
    }

    // These describe the window that was just completed.
    Rows<const double> window() const;
    bool has_held_sample() const { return last_held_ >= seen_ - size_; }
    bool is_flat() const { return last_change_ <= seen_ - size_; }  // in every raw channel

  private:
    Index capacity() const { return 2 * size_ + 64; }
    // Filters what fits of `part`, up to the end of the next window. Returns how much that was.
    Index take(const Rows<const double>& part);
    void note_changes(const Rows<const double>& raw);

    Guarded<SosFilter> input_;
    Index filtered_, size_, step_;
    // Filtered samples, with channels adjacent so that they load straight into lanes. When it
    // fills, the last window's worth slides to the front.
    AlignedVector<double> history_;
    std::vector<double> last_raw_;
    Index filled_;
    std::int64_t seen_, window_end_, last_held_, last_change_;
};

}  // namespace ranvier
