#include "filters/partitioned.hpp"

#include "core/require.hpp"

namespace ranvier {
namespace {

// Decimation thins the direct sums and not the transforms, and so earns a longer head.
std::vector<double> head_taps(const FirPlan& plan) {
    Index length = Convolver::kLeastSize / 2;
    while (length < 32 * plan.step()) length *= 2;
    return {plan.taps().begin(), plan.taps().begin() + length};
}

std::vector<Partitions> levels_after_head(const std::vector<double>& taps, Index head,
                                          Index channels) {
    require(channels >= 1, "n_channels must be at least 1, got ", channels);
    // A further level's transforms cost about as much as a dozen parts.
    constexpr Index kGrowth = 8, kMostParts = 20;
    const Index count = taps.size();
    std::vector<Partitions> levels;
    for (Index period = head, end = 0; end < count; period = end) {
        end = count > kMostParts * period ? kGrowth * period : count;
        levels.emplace_back(taps, period, end, channels);
    }
    return levels;
}

}  // namespace

Partitions::Partitions(const std::vector<double>& taps, Index period, Index end, Index channels)
    : period_(period),
      parts_((end - 1) / period),
      convolver_(Convolver::make(2 * period)),
      memory_(channels * channel_doubles()) {
    const Index pitch = convolver_->block_doubles();
    AlignedVector<double> spectra(parts_ * pitch);
    for (Index part = 0; part < parts_; ++part) {
        const Index first = (part + 1) * period;
        convolver_->transform_taps(&taps[first], std::min(period, end - first),
                                   &spectra[part * pitch]);
    }
    part_spectra_ = std::make_shared<AlignedVector<double>>(std::move(spectra));
}

void Partitions::settle(Index channel, double level, Arena scratch) {
    std::fill_n(samples(channel), 2 * period_, level);
    for (Index slot = 0; slot < parts_; ++slot) transform_periods(channel, slot);
    find_tail(channel, 0, scratch);
}

void Partitions::advance(Index channel, std::int64_t seen, Arena scratch) {
    if (filled(seen) > 0) return;
    const Index newest = parts_ - 1 - seen / period_ % parts_;
    transform_periods(channel, newest);
    find_tail(channel, newest, scratch);
    std::copy_n(samples(channel) + period_, period_, samples(channel));
}

void Partitions::transform_periods(Index channel, Index slot) {
    double* const block = spectra(channel) + slot * convolver_->block_doubles();
    std::copy_n(samples(channel), period_, block);
    std::copy_n(samples(channel) + period_, period_, block + convolver_->second_half());
    convolver_->forward(block);
}

void Partitions::find_tail(Index channel, Index newest, Arena scratch) {
    const Index pitch = convolver_->block_doubles(), to_end = parts_ - newest;
    const double* const taps = part_spectra_->data();
    double* const sum = scratch.take(pitch);
    std::fill_n(sum, pitch, 0.0);
    convolver_->add_products(spectra(channel) + newest * pitch, taps, to_end, sum);
    if (newest > 0) convolver_->add_products(spectra(channel), taps + to_end * pitch, newest, sum);
    convolver_->inverse(sum);
    std::copy_n(sum + convolver_->second_half(), period_, tail(channel));
}

bool PartitionedFir::is_quicker_for(const FirPlan& plan) {
    constexpr Index kFewestTapsPerSample = 128;
    return plan.history() / plan.step() >= kFewestTapsPerSample;
}

PartitionedFir::PartitionedFir(const FirPlan& plan, Index channels)
    : channels_(channels),
      head_(head_taps(plan), plan.step()),
      levels_(levels_after_head(plan.taps(), head_length(), channels)),
      scratch_(levels_.back().scratch_vectors() + head_.scratch_vectors()) {}

Index PartitionedFir::output_length(Index input_length) const {
    return ceil_div(std::max<Index>(input_length - skip(seen_), 0), head_.step());
}

void PartitionedFir::reset() {
    for (Partitions& level : levels_) level.reset();
    seen_ = 0;
}

void PartitionedFir::settle(Index channel, double level) {
    for (Partitions& partitions : levels_) partitions.settle(channel, level, scratch_.arena());
}

template <class T>
void PartitionedFir::filter_channel(Index channel, const FramedRow<T>& x, T* y, Index y_stride) {
    const auto sum_head = simd::kernel<FirKernel, double>();
    const Index step = head_.step(), head = head_length();
    for (Index done = 0, written = 0, first = skip(seen_); done < x.length;) {
        const std::int64_t seen = seen_ + done;
        const Index n = std::min<Index>(x.length - done, head - (seen & (head - 1)));
        const Index kept = ceil_div(std::max<Index>(n - first, 0), step);
        for (Partitions& level : levels_) x.gather(done, 1, level.next_sample(channel, seen), n);

        Arena scratch = scratch_.arena();
        double* const sums = scratch.take(head);
        sum_head(head_, levels_[0].next_sample(channel, seen) - head, head + n, 1, nullptr,
                 head + first, sums, kept, 1, scratch.borrow<double>(head_.scratch_vectors()));
        for (Partitions& level : levels_) {
            const double* const additions = level.additions(channel, seen);
            for (Index j = 0; j < kept; ++j) sums[j] += additions[first + j * step];
        }
        for (Index j = 0; j < kept; ++j) y[(written + j) * y_stride] = T(sums[j]);

        for (Partitions& level : levels_) level.advance(channel, seen + n, scratch_.arena());
        done += n;
        written += kept;
        first += kept * step - n;
    }
}

// A channel at a time, so that its spectra stay in the cache through a long block.
template <class T>
void PartitionedFir::process(const Rows<const T>& in, const Rows<T>& out) {
    for (Index c = 0; c < channels_; ++c) {
        filter_channel(c, FramedRow<T>{in.row(c), in.length(), in.stride()}, out.row(c),
                       out.stride());
    }
    seen_ += in.length();
}

template void PartitionedFir::process(const Rows<const float>&, const Rows<float>&);
template void PartitionedFir::process(const Rows<const double>&, const Rows<double>&);

}  // namespace ranvier
