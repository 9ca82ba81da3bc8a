#include "decoders/fused_features.hpp"

#include "core/require.hpp"

namespace ranvier {
namespace {

Index channels_of(const std::vector<FusedFeatures::Part>& parts) {
    require(!parts.empty() && std::count(parts.begin(), parts.end(), nullptr) == 0,
            "the slower sensor has no features");
    return parts[0]->channels();
}

}  // namespace

FusedFeatures::FusedFeatures(Part fast, std::vector<Part> slow, std::vector<Index> picks)
    : WindowFeatures(fast->channels() + channels_of(slow), fast->size()),
      fast_(std::move(fast)),
      slow_(std::move(slow)),
      picks_(std::move(picks)),
      width_(fast_->width()),
      parts_scratch_(fast_->scratch_vectors()),
      nanoseconds_(fast_->window_nanoseconds()) {
    for (const Index pick : picks_) require(pick >= 0 && pick < size(), "a pick is not there");
    for (const Part& part : slow_) {
        require(part->channels() == slow_channels() && part->size() == Index(picks_.size()),
                "the slower sensor's features must take the same windows");
        width_ += part->width();
        parts_scratch_ = std::max(parts_scratch_, part->scratch_vectors());
        nanoseconds_ += part->window_nanoseconds();
    }
    require(width_ <= 1 << 22, "a decoder's features may number at most 2**22");
}

void FusedFeatures::compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                            Arena scratch) const {
    double* const slow_samples = scratch.take(picked_values());
    const auto slow = Rows<const double>::matrix(slow_samples, slow_channels(), picks_.size());
    for (Index first = begin * channels(); first < end * channels(); first += channels()) {
        const double* x = windows.row(first);
        const Index pitch = windows.row(first + 1) - x, stride = windows.stride();
        fast_->compute(Rows<const double>(x, size(), stride).repeat(fast_->channels(), pitch), 0, 1,
                       out, scratch);
        out += fast_->width();
        double* picked = slow_samples;
        for (Index c = fast_->channels(); c < channels(); ++c) {
            for (const Index t : picks_) *picked++ = x[c * pitch + t * stride];
        }
        for (const Part& part : slow_) {
            part->compute(slow, 0, 1, out, scratch);
            out += part->width();
        }
    }
}

}  // namespace ranvier
