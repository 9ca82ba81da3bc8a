#include "decoders/vital_signs.hpp"

#include <cmath>
#include <limits>

#include "core/require.hpp"

namespace ranvier {
namespace {

// A sine is a multiple of the sum of its two neighbours, whatever its frequency. So the sums leave
// out a window's first and last samples, and `around` is each other sample's neighbours.
struct ChannelSums {
    double squares, magnitudes, peak, around_squares, around_products;
};

// For Lanes adjacent channels, which the compiler takes as vectors. A lane's bits are its own.
template <int Lanes>
void sum_channels(const double* x, Index n, Index stride, ChannelSums* out) {
    double squares[Lanes] = {}, magnitudes[Lanes] = {}, peaks[Lanes] = {};
    double around_squares[Lanes] = {}, around_products[Lanes] = {};
    for (Index t = 1; t + 1 < n; ++t) {
        const double* const now = x + t * stride;
        for (int c = 0; c < Lanes; ++c) {
            const double magnitude = std::abs(now[c]), around = now[c - stride] + now[c + stride];
            squares[c] += now[c] * now[c];
            magnitudes[c] += magnitude;
            peaks[c] = peaks[c] > magnitude ? peaks[c] : magnitude;
            around_squares[c] += around * around;
            around_products[c] += around * now[c];
        }
    }
    for (int c = 0; c < Lanes; ++c) {
        const double peak = std::max({peaks[c], std::abs(x[c]), std::abs(x[(n - 1) * stride + c])});
        out[c] = {squares[c], magnitudes[c], peak, around_squares[c], around_products[c]};
    }
}

void sum_every_channel(const Rows<const double>& rows, Index first, Index channels,
                       ChannelSums* sums) {
    constexpr int kLanes = 4;
    const double* const x = rows.row(first);
    const Index pitch = channels > 1 ? rows.row(first + 1) - x : 0;
    Index c = 0;
    for (; pitch == 1 && c + kLanes <= channels; c += kLanes)
        sum_channels<kLanes>(x + c, rows.length(), rows.stride(), sums + c);
    for (; c < channels; ++c)
        sum_channels<1>(x + c * pitch, rows.length(), rows.stride(), sums + c);
}

}  // namespace

Index vital_signs_scratch_vectors(Index channels) { return Arena::vectors<ChannelSums>(channels); }

Vitals vital_signs(const Rows<const double>& rows, Index first, Index channels, Arena scratch) {
    constexpr double kLeastShare = 1e-12;  // of an energy: anything less is rounding
    ChannelSums* const sums = scratch.take<ChannelSums>(channels);
    sum_every_channel(rows, first, channels, sums);

    double energy = 0, magnitudes = 0, lengths = 0, peak = 0;
    double most = 0, next = 0, least = std::numeric_limits<double>::infinity();
    for (const ChannelSums* own = sums; own < sums + channels; ++own) {
        energy += own->squares;
        magnitudes += own->magnitudes;
        lengths += std::sqrt(own->squares);
        peak = std::max(peak, own->peak);
        next = std::max(next, std::min(most, own->squares));
        most = std::max(most, own->squares);
        least = std::min(least, own->squares);
    }
    if (energy == 0) return {0, peak, 1, 1, 1, 0};

    const double mean = energy / channels, floor = kLeastShare * mean;
    double least_left = std::numeric_limits<double>::infinity();
    for (const ChannelSums* own = sums; own < sums + channels; ++own) {
        // A dead channel holds only the last of the filter's ringing, which is a tone.
        if (own->squares <= floor) continue;
        const double multiple = own->around_products / own->squares;
        least_left = std::min(least_left, own->around_squares / own->squares - multiple * multiple);
    }

    const double n = rows.length() - 2;
    Vitals vitals;
    vitals[kLoudness] = std::sqrt(mean / n);
    vitals[kPeak] = peak;
    // Of two or three channels, one may rightly have all the signal.
    vitals[kDominance] = channels < 4 ? 1 : std::sqrt(most / std::max(next, floor));
    vitals[kDropout] = std::sqrt(mean / std::max(least, floor));
    vitals[kEvenness] = 1 / std::max(1 - magnitudes / (lengths * std::sqrt(n)), kLeastShare);
    vitals[kTone] = 1 / std::max(least_left, kLeastShare);
    return vitals;
}

VitalSigns::VitalSigns(Index channels, Index size, Index used)
    : WindowFeatures(channels, size), used_(used) {
    require(used >= 1 && used <= channels, "expected 1 to ", channels, " channels, got ", used);
}

void VitalSigns::compute(const Rows<const double>& windows, Index begin, Index end, double* out,
                         Arena scratch) const {
    for (Index window = begin; window < end; ++window) {
        const Vitals vitals = vital_signs(windows, window * channels(), used_, scratch);
        out = std::copy(vitals.begin(), vitals.end(), out);
    }
}

}  // namespace ranvier
