// The front of a stream whose windows start at events: guard, and the latest raw samples.
#pragma once

#include <cstdint>

#include "core/memory.hpp"
#include "filters/guard.hpp"

namespace ranvier {

class History {
  public:
    History(Index channels, Index capacity, OnBad on_bad)
        : guard_({channels}, on_bad),
          capacity_(capacity),
          samples_(2 * capacity * channels),
          marks_(capacity) {}

    Index channels() const { return guard_.channels(); }
    std::int64_t held() const { return guard_.held(); }
    std::int64_t seen() const { return seen_; }
    void reset() {
        guard_.reset();
        seen_ = 0;
        latest_ = {};
    }

    // Calls on_sample() after storing each. A block that is refused changes nothing.
    template <class OnSample>
    void feed(const Rows<const double>& block, OnSample&& on_sample) {
        guard_.feed(block, [&](const Rows<const double>& part, bool held) {
            const double* const x = part.row(0);
            const Index pitch = channels() > 1 ? part.row(1) - x : 0;
            for (Index t = 0; t < part.length(); ++t) {
                store(x + t * part.stride(), pitch, held);
                on_sample();
            }
        });
    }

    // These take samples [start, start + size), which must be among the latest `capacity`.
    Rows<const double> window(std::int64_t start, Index size) const {
        const double* first = samples_.data() + start % capacity_ * channels();
        return Rows<const double>(first, size, channels()).repeat(channels(), 1);
    }
    bool has_held_sample(std::int64_t start, Index size) const {
        return marks_[(start + size - 1) % capacity_].held >= start;
    }
    bool is_flat(std::int64_t start, Index size) const {
        return marks_[(start + size - 1) % capacity_].change <= start;
    }

  private:
    struct NoFilter {
        Index n;
        Index channels() const { return n; }
        void settle(Index, double) {}
        void reset() {}
    };
    struct Marks {
        std::int64_t held = -1, change = -1;  // the latest such samples so far
    };

    void store(const double* x, Index pitch, bool held) {
        const Index n = channels(), slot = seen_ % capacity_;
        // Each sample is kept twice, a lap apart, so that no window wraps around.
        double *first = samples_.data() + slot * n, *second = first + capacity_ * n;
        for (Index c = 0; c < n; ++c) first[c] = second[c] = x[c * pitch];
        if (!std::equal(second - n, second, second)) latest_.change = seen_;
        if (held) latest_.held = seen_;
        marks_[slot] = latest_;
        ++seen_;
    }

    Guarded<NoFilter> guard_;
    Index capacity_;
    AlignedVector<double> samples_;
    std::vector<Marks> marks_;
    Marks latest_;
    std::int64_t seen_ = 0;
};

}  // namespace ranvier
