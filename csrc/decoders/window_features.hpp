// The part of a decoder that differs between systems: from a filtered window to a feature vector.
#pragma once

#include "core/memory.hpp"

namespace ranvier {

class WindowFeatures {
  public:
    static constexpr Index kMaxChannels = 1024;

    virtual ~WindowFeatures() = default;

    Index channels() const { return channels_; }
    Index size() const { return size_; }
    // A stream's filter leaves the channels after these as they are.
    virtual Index filtered_channels() const { return channels_; }
    virtual Index width() const = 0;
    virtual Index scratch_vectors() const = 0;
    virtual double window_nanoseconds() const = 0;
    // Whether compute() runs foreign code, which may throw, allocate, and not suit threads.
    virtual bool fallible() const { return false; }

    // Throws for a window beyond the limits, which bound what a model file can make us allocate.
    static void check_window(Index channels, Index size);

    // `windows` has channels() rows for each window. Writes width() values for each of the windows
    // [begin, end), from `out` on, without allocating. A window's values do not depend on the range
    // it is computed in: that is what makes live and offline decisions equal.
    virtual void compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                         Arena scratch) const = 0;

    // Every window, on all threads unless it is fallible().
    void compute_all(const Rows<const double>& windows, double* out) const;

  protected:
    WindowFeatures(Index channels, Index size);

    // How many windows it takes to fill the lanes.
    virtual Index grain() const { return kMaxDoubleLanes; }

  private:
    Index channels_, size_;
};

}  // namespace ranvier
