#include "connectivity/wavelets.hpp"

#include <cmath>

#include "core/constants.hpp"
#include "core/require.hpp"

namespace ranvier {

Wavelets::Wavelets(const MeasureSpec& spec, Index length) : length_(length) {
    spec.check_length(length, 32);
    const Index count = spec.whole("n_frequencies", 8, 1, 64);
    const double high = spec.real("high", 0.4, 0, 0.5);
    const double low = spec.real("low", std::min(8.0 / length, high), 0, high);
    require(low * length >= 1, "a window of ", length,
            " samples is shorter than one period at the band's low edge");
    for (Index k = 0; k < count; ++k) {
        const double frequency = low + (high - low) * (count > 1 ? k / (count - 1.0) : 0.5);
        const Index reach = Index(std::ceil(4 / frequency - 1e-9));
        std::vector<double> real(2 * reach + 1), imaginary(2 * reach + 1);
        for (Index t = 0; t <= reach; ++t) {
            const double periods = frequency * t, envelope = std::exp(-periods * periods / 2);
            real[reach - t] = real[reach + t] = envelope * std::cos(kTwoPi * periods);
            imaginary[reach + t] = envelope * std::sin(kTwoPi * periods);
            imaginary[reach - t] = -imaginary[reach + t];
        }
        add_part(std::move(real));
        add_part(std::move(imaginary));
    }
}

void Wavelets::add_part(std::vector<double> taps) {
    Part part{FirPlan(std::move(taps), 1), std::nullopt};
    if (const Index size = overlap_save_size(part.taps, length_, length_))
        part.fast.emplace(part.taps, size);
    const Index vectors = part.fast ? part.fast->scratch_vectors() : part.taps.scratch_vectors();
    scratch_vectors_ = std::max(scratch_vectors_, vectors);
    nanoseconds_ += length_ * (1 + (part.fast ? 5 : part.taps.output_nanoseconds(length_)));
    parts_.push_back(std::move(part));
}

void Wavelets::transform(const double* x, Index k, double* real, double* imaginary,
                         Arena scratch) const {
    // Where a wavelet lies wholly on zeros there is no phase. A transform's rounding would give
    // one.
    const Part& first = parts_[2 * k];
    const Index reach = first.taps.history() / 2;
    const double* const end = x + length_;
    const bool may_round =
        first.fast && std::search_n(x, end, std::min(reach, length_), 0.0) == end;
    filter(first, x, may_round, real, scratch);
    filter(parts_[2 * k + 1], x, may_round, imaginary, scratch);
}

void Wavelets::filter(const Part& part, const double* x, bool may_round, double* out,
                      Arena scratch) const {
    double* const memory = scratch.borrow<double>(scratch_vectors_);
    const Index delay = part.taps.history() / 2;
    if (!may_round) {
        return simd::kernel<FirKernel>()(part.taps, x, length_, 1, nullptr, delay, out, length_, 1,
                                         memory);
    }
    const Index block = part.fast->outputs_per_block();
    for (Index first = 0; first < length_; first += block) {
        part.fast->filter_block(part.taps, FramedRow<double>{x, length_, 1}, delay + first,
                                out + first, std::min(block, length_ - first), 1, memory);
    }
}

}  // namespace ranvier
