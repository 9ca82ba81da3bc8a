#include "decoders/window_features.hpp"

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {

WindowFeatures::WindowFeatures(Index channels, Index size) : channels_(channels), size_(size) {
    check_window(channels, size);
}

void WindowFeatures::check_window(Index channels, Index size) {
    constexpr Index kMaxSize = 1 << 15, kMaxValues = 1 << 20;
    require(channels >= 1 && channels <= kMaxChannels, "a decoder takes 1 to ", kMaxChannels,
            " channels, got ", channels, "; arrays are (channels, samples)");
    require(size >= 1 && size <= kMaxSize && channels * size <= kMaxValues,
            "a decoder's window holds 1 to ", std::min(kMaxSize, kMaxValues / channels),
            " samples with this many channels, got ", size);
}

void WindowFeatures::compute_all(const Rows<const double>& windows, double* out) const {
    require(windows.length() == size_ && windows.count() % channels_ == 0, "expected windows of ",
            channels_, " channels and ", size_, " samples");
    const Index count = windows.count() / channels_;
    const auto compute_range = [&](Index begin, Index end) {
        Scratch scratch(scratch_vectors());
        compute(windows, begin, end, out + begin * width(), scratch.arena());
    };
    if (!fallible()) return parallel_for(count, grain(), window_nanoseconds(), compute_range);
    for (Index begin = 0; begin < count; begin += grain()) {
        compute_range(begin, std::min(begin + grain(), count));
    }
}

}  // namespace ranvier
