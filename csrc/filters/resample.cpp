#include "filters/resample.hpp"

#include <cmath>

#include "core/require.hpp"
#include "filters/framed_row.hpp"

namespace ranvier {
namespace {

// The samples that n results span, from the start of the first one's window.
Index samples_spanned(const ResamplePlan& plan, Index phase, Index n) {
    return (phase + (n - 1) * plan.down()) / plan.up() + plan.window();
}

Index tile_samples(const ResamplePlan& plan) {
    return samples_spanned(plan, plan.up() - 1, plan.tile_outputs()) + kMaxDoubleLanes;
}

template <class T>
void resample_row(const ResamplePlan& plan, const FramedRow<T>& x, Index position, T* y,
                  Index stride, Index count, Arena scratch) {
    double* const samples = scratch.take(tile_samples(plan));
    double* const results = scratch.take(round_up(plan.tile_outputs(), kMaxDoubleLanes));
    for (Index done = 0; done < count; done += plan.tile_outputs()) {
        const Index n = std::min(plan.tile_outputs(), count - done), phase = position % plan.up();
        x.gather(position / plan.up() - plan.window() + 1, 1, samples,
                 samples_spanned(plan, phase, n));
        simd::kernel<ResampleKernel>()(plan, samples, phase, results, n);
        if (stride == 1) {
            std::copy_n(results, n, y + done);
        } else {
            for (Index j = 0; j < n; ++j) y[(done + j) * stride] = T(results[j]);
        }
        position += n * plan.down();
    }
}

}  // namespace

ResamplePlan::ResamplePlan(const std::vector<double>& taps, Index up, Index down)
    : up_(up), down_(down) {
    require(!taps.empty(), "taps must hold at least one coefficient");
    require(std::all_of(taps.begin(), taps.end(), [](double c) { return std::isfinite(c); }),
            "taps must be finite");
    require(std::min(up, down) >= 1 && std::max(up, down) <= 1 << 20,
            "up and down must be from 1 to 2**20, got ", up, " and ", down);
    window_ = ceil_div(taps.size(), up);
    // A tile's input fits the first-level cache, unless the window is too long for that.
    tile_outputs_ = std::clamp<Index>(std::max<Index>(1024, 2 * window_) * up / down, 1, 1024);
    if (tile_outputs_ > 1) tile_outputs_ = round_up(tile_outputs_, kMaxDoubleLanes);
    table_.resize(up * pitch());
    for (Index k = 0; k < Index(taps.size()); ++k) {
        table_[k % up * pitch() + window_ - 1 - k / up] = taps[k];
    }
}

Index ResamplePlan::scratch_vectors() const {
    return Arena::vectors(tile_samples(*this)) + Arena::vectors(tile_outputs_);
}

template <class T>
void resample(const ResamplePlan& plan, const Rows<const T>& in, Index start, const Rows<T>& out) {
    require(start >= 0, "the first position must not be negative");
    const auto resample_piece = [&](Index row, Index first, Index count, Scratch& scratch) {
        resample_row(plan, FramedRow<T>{in.row(row), in.length(), in.stride()},
                     start + first * plan.down(), out.row(row) + first * out.stride(), out.stride(),
                     count, scratch.arena());
    };
    for_each_piece(plan, in, out.length(), 2 + 0.1 * plan.window(), resample_piece);
}

Resampler::Resampler(ResamplePlan plan, Index channels)
    : plan_(std::make_shared<ResamplePlan>(std::move(plan))),
      channels_(channels),
      scratch_(plan_->scratch_vectors()) {
    require(channels >= 1, "n_channels must be at least 1, got ", channels);
    past_.resize(channels * history());
}

Index Resampler::output_length(Index input_length) const {
    return ceil_div(std::max<Index>(input_length * plan_->up() - next_, 0), plan_->down());
}

void Resampler::reset() {
    std::fill(past_.begin(), past_.end(), 0.0);
    next_ = 0;
}

void Resampler::settle(Index channel, double level) {
    std::fill_n(past_.begin() + channel * history(), history(), level);
}

template <class T>
void Resampler::process(const Rows<const T>& in, const Rows<T>& out) {
    for (Index channel = 0; channel < channels_; ++channel) {
        double* const past = past_.data() + channel * history();
        const FramedRow<T> x{in.row(channel), in.length(), in.stride(), past + history()};
        resample_row(*plan_, x, next_, out.row(channel), out.stride(), out.length(),
                     scratch_.arena());
        x.keep_last(past, history());
    }
    next_ += out.length() * plan_->down() - in.length() * plan_->up();
}

template void resample(const ResamplePlan&, const Rows<const float>&, Index, const Rows<float>&);
template void resample(const ResamplePlan&, const Rows<const double>&, Index, const Rows<double>&);
template void Resampler::process(const Rows<const float>&, const Rows<float>&);
template void Resampler::process(const Rows<const double>&, const Rows<double>&);

}  // namespace ranvier
