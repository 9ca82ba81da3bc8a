#include "filters/fir.hpp"

#include <cmath>

#include "core/require.hpp"
#include "filters/framed_row.hpp"
#include "filters/overlap_save.hpp"

namespace ranvier {

FirPlan::FirPlan(std::vector<double> taps, Index step) : taps_(std::move(taps)), step_(step) {
    require(!taps_.empty(), "taps must hold at least one coefficient");
    require(std::all_of(taps_.begin(), taps_.end(), [](double c) { return std::isfinite(c); }),
            "taps must be finite");
    require(step >= 1 && step <= 1 << 30, "the decimation factor must be from 1 to 2**30, got ",
            step);
    // Long enough that copying the history again for each tile is a small share of the work.
    tile_outputs_ = round_up(std::max(1024 / phases(), history() / step_ + 1), 8 * kMaxDoubleLanes);
    tap_offsets_.resize(taps_.size());
    for (Index phase = 0; phase < phases(); ++phase) {
        Index offset = phase * phase_pitch();
        for (Index k = history() - phase; k >= 0; k -= step_) tap_offsets_[k] = offset++;
    }
}

template <class T>
void fir_filter(const FirPlan& plan, const Rows<const T>& in, Index start, const Rows<T>& out) {
    if (const Index size = overlap_save_size(plan, in.length(), out.length())) {
        return overlap_save(plan, size, in, start, out);
    }
    const auto filter = simd::kernel<FirKernel, T>();
    const auto filter_piece = [&](Index row, Index first, Index count, Scratch& scratch) {
        filter(plan, in.row(row), in.length(), in.stride(), nullptr, start + first * plan.step(),
               out.row(row) + first * out.stride(), count, out.stride(), scratch.doubles());
    };
    for_each_piece(plan, in, out.length(), plan.output_nanoseconds(in.length()), filter_piece);
}

FirFilter::FirFilter(FirPlan plan, Index channels)
    : plan_(std::move(plan)), channels_(channels), scratch_(plan_.scratch_vectors()) {
    require(channels >= 1, "n_channels must be at least 1, got ", channels);
    past_.resize(channels * plan_.history());
}

Index FirFilter::output_length(Index input_length) const {
    return ceil_div(std::max<Index>(input_length - skip_, 0), plan_.step());
}

void FirFilter::reset() {
    std::fill(past_.begin(), past_.end(), 0.0);
    skip_ = 0;
}

void FirFilter::settle(Index channel, double level) {
    std::fill_n(past_.begin() + channel * plan_.history(), plan_.history(), level);
}

template <class T>
void FirFilter::process(const Rows<const T>& in, const Rows<T>& out) {
    const auto filter = simd::kernel<FirKernel, T>();
    const Index n = in.length(), history = plan_.history();
    for (Index channel = 0; channel < channels_; ++channel) {
        const T* x = in.row(channel);
        double* past = past_.data() + channel * history;
        filter(plan_, x, n, in.stride(), past, skip_, out.row(channel), out.length(), out.stride(),
               scratch_.doubles());
        FramedRow<T>{x, n, in.stride()}.keep_last(past, history);
    }
    skip_ += out.length() * plan_.step() - n;
}

template void fir_filter(const FirPlan&, const Rows<const float>&, Index, const Rows<float>&);
template void fir_filter(const FirPlan&, const Rows<const double>&, Index, const Rows<double>&);
template void FirFilter::process(const Rows<const float>&, const Rows<float>&);
template void FirFilter::process(const Rows<const double>&, const Rows<double>&);

}  // namespace ranvier
