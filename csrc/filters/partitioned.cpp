#include "filters/partitioned.hpp"

#include "core/require.hpp"
#include "filters/framed_row.hpp"

namespace ranvier {
namespace {

// The head's work grows with the period, and the parts' with their number.
Index period_for(const FirPlan& plan) {
    Index period = Convolver::kLeastSize / 2;
    while (period * period < 4 * plan.history() * plan.step() && 4 * period < plan.history()) {
        period *= 2;
    }
    return period;
}

}  // namespace

bool PartitionedFir::is_quicker_for(const FirPlan& plan) {
    constexpr Index kFewestTapsPerSample = 128;
    return plan.history() / plan.step() >= kFewestTapsPerSample;
}

PartitionedFir::PartitionedFir(const FirPlan& plan, Index channels)
    : channels_(channels),
      period_(period_for(plan)),
      parts_(plan.history() / period_),
      head_({plan.taps().begin(), plan.taps().begin() + period_}, plan.step()),
      convolver_(Convolver::make(2 * period_)),
      scratch_(Arena::vectors(convolver_->block_doubles()) + head_.scratch_vectors()) {
    require(channels >= 1, "n_channels must be at least 1, got ", channels);
    memory_.resize(channels * channel_doubles());
    const Index pitch = convolver_->block_doubles();
    AlignedVector<double> spectra(parts_ * pitch);
    for (Index part = 0; part < parts_; ++part) {
        const Index first = (part + 1) * period_;
        const Index count = std::min(period_, plan.history() + 1 - first);
        convolver_->transform_taps(&plan.taps()[first], count, &spectra[part * pitch]);
    }
    part_spectra_ = std::make_shared<AlignedVector<double>>(std::move(spectra));
}

Index PartitionedFir::output_length(Index input_length) const {
    return ceil_div(std::max<Index>(input_length - skip_, 0), head_.step());
}

void PartitionedFir::reset() {
    std::fill(memory_.begin(), memory_.end(), 0.0);
    filled_ = newest_ = skip_ = 0;
}

PartitionedFir::Channel PartitionedFir::channel(Index index) {
    double* const first = &memory_[index * channel_doubles()];
    return {first, first + 2 * period_, first + 3 * period_};
}

void PartitionedFir::settle(Index index, double level) {
    const Channel own = channel(index);
    std::fill_n(own.samples, 2 * period_, level);
    for (Index slot = 0; slot < parts_; ++slot) transform_periods(own, slot);
    find_tail(own);
}

void PartitionedFir::transform_periods(const Channel& own, Index slot) const {
    double* const block = own.spectra + slot * convolver_->block_doubles();
    std::copy_n(own.samples, period_, block);
    std::copy_n(own.samples + period_, period_, block + convolver_->second_half());
    convolver_->forward(block);
}

void PartitionedFir::find_tail(const Channel& own) {
    const Index pitch = convolver_->block_doubles(), to_end = parts_ - newest_;
    const double* const taps = part_spectra_->data();
    double* const sum = scratch_.arena().take(pitch);
    std::fill_n(sum, pitch, 0.0);
    convolver_->add_products(own.spectra + newest_ * pitch, taps, to_end, sum);
    convolver_->add_products(own.spectra, taps + to_end * pitch, newest_, sum);
    convolver_->inverse(sum);
    std::copy_n(sum + convolver_->second_half(), period_, own.tail);
}

template <class T>
void PartitionedFir::process(const Rows<const T>& in, const Rows<T>& out) {
    const auto sum_head = simd::kernel<FirKernel, double>();
    const Index step = head_.step();
    for (Index done = 0, written = 0; done < in.length();) {
        const Index n = std::min(in.length() - done, period_ - filled_), kept = output_length(n);
        const bool ends_period = filled_ + n == period_;
        if (ends_period) newest_ = (newest_ + parts_ - 1) % parts_;
        for (Index c = 0; c < channels_; ++c) {
            const Channel own = channel(c);
            FramedRow<T>{in.row(c), in.length(), in.stride()}.gather(
                done, 1, own.samples + period_ + filled_, n);

            Arena scratch = scratch_.arena();
            double* const heads = scratch.take(period_);
            const Index first = filled_ + skip_;
            sum_head(head_, own.samples, period_ + filled_ + n, 1, nullptr, period_ + first, heads,
                     kept, 1, scratch.borrow<double>(head_.scratch_vectors()));
            T* const y = out.row(c);
            for (Index j = 0; j < kept; ++j) {
                y[(written + j) * out.stride()] = T(heads[j] + own.tail[first + j * step]);
            }

            if (!ends_period) continue;
            transform_periods(own, newest_);
            find_tail(own);
            std::copy_n(own.samples + period_, period_, own.samples);
        }
        filled_ = ends_period ? 0 : filled_ + n;
        skip_ += kept * step - n;
        done += n;
        written += kept;
    }
}

template void PartitionedFir::process(const Rows<const float>&, const Rows<float>&);
template void PartitionedFir::process(const Rows<const double>&, const Rows<double>&);

}  // namespace ranvier
