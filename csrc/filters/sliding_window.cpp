#include "filters/sliding_window.hpp"

namespace ranvier {

SlidingWindow::SlidingWindow(Sections sections, Index channels, Index filtered, Index size,
                             Index step, OnBad on_bad)
    : input_(SosFilter(std::move(sections), channels), on_bad),
      filtered_(filtered),
      size_(size),
      step_(step),
      history_(channels * capacity() + kOverrun),
      last_raw_(channels) {
    require(step >= 1 && step <= 1 << 30, "the step must be from 1 to 2**30 samples, got ", step);
    reset();
}

void SlidingWindow::reset() {
    input_.reset();
    filled_ = seen_ = 0;
    window_end_ = size_;
    last_held_ = last_change_ = -1;
}

Rows<const double> SlidingWindow::window() const {
    const double* first = history_.data() + (filled_ - size_) * channels();
    return Rows<const double>(first, size_, channels()).repeat(channels(), 1);
}

Index SlidingWindow::take(const Rows<const double>& part) {
    const Index n =
        std::min<std::int64_t>({part.length(), window_end_ - seen_, capacity() - size_});
    if (filled_ + n > capacity()) {
        const auto end = history_.begin() + filled_ * channels();
        std::copy(end - size_ * channels(), end, history_.begin());
        filled_ = size_;
    }
    Rows<double> fresh(history_.data() + filled_ * channels(), n, channels());
    input_.filter().process(part.slice(0, n), fresh.repeat(channels(), 1));
    for (Index c = filtered_; c < channels(); ++c) {
        for (Index t = 0; t < n; ++t) fresh.row(c)[t * channels()] = part.row(c)[t * part.stride()];
    }
    note_changes(part.slice(0, n));
    filled_ += n;
    seen_ += n;
    return n;
}

void SlidingWindow::note_changes(const Rows<const double>& raw) {
    const Index stride = raw.stride();
    for (Index c = 0; c < filtered_; ++c) {
        const double* x = raw.row(c);
        for (Index t = raw.length() - 1; t >= 0 && seen_ + t > last_change_; --t) {
            if (x[t * stride] != (t ? x[(t - 1) * stride] : last_raw_[c])) last_change_ = seen_ + t;
        }
        last_raw_[c] = x[(raw.length() - 1) * stride];
    }
}

}  // namespace ranvier
