#include "spectral/welch.hpp"

#include <cmath>
#include <numeric>

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "statistics/statistics.hpp"

namespace ranvier {
namespace {

Index checked_nfft(Index nfft, Index size) {
    require(size >= 1 && nfft >= size && nfft <= 1 << 28, "nfft must be from nperseg, which is ",
            size, ", to 2**28; got ", nfft);
    return nfft;
}

// The median of n exponentially distributed values, over their mean.
double median_bias(Index n) {
    double bias = 1;
    for (Index k = 1; 2 * k < n; ++k) bias += 1.0 / (2 * k + 1) - 1.0 / (2 * k);
    return bias;
}

}  // namespace

template <class T>
WelchPlan<T>::WelchPlan(const std::vector<double>& taper, Index step, Index nfft, double scale,
                        Detrend detrend, bool median, std::vector<Band> bands)
    : periodogram(taper, checked_nfft(nfft, taper.size()), scale),
      step(step),
      detrend(detrend),
      median(median),
      bands(std::move(bands)) {
    require(step >= 1, "noverlap must be less than nperseg");
    for (const auto& [first, end] : this->bands) {
        require(first >= 0 && first < end && end <= bins(), "a band lies outside the spectrum");
    }
}

template <class T>
Index WelchPlan<T>::scratch_vectors(Index length) const {
    return Arena::vectors<T>(kBatch * bins()) + Arena::vectors(kept_values(length)) +
           kernel_vectors();
}

template <class T>
double WelchPlan<T>::row_nanoseconds(Index length) const {
    return segments(length) * (20 + periodogram.fft.padded_length * (median ? 15.0 : 3.0));
}

// `spectra` is the sum of the segments' periodograms, or for a median (bins, segments).
template <class T>
void WelchPlan<T>::finish_row(double* spectra, Index segments, T* out) const {
    double scale = 1.0 / segments;
    if (median) {
        scale = 1 / median_bias(segments);
        for (Index k = 0; k < bins(); ++k) {
            double* values = spectra + k * segments;
            const double total = std::accumulate(values, values + segments, 0.0);
            spectra[k] = std::isnan(total) ? total : median_in_place(values, segments);
        }
    }
    if (bands.empty()) {
        for (Index k = 0, n = bins(); k < n; ++k) out[k] = T(spectra[k] * scale);
    }
    for (const auto& [first, end] : bands) {
        *out++ = T(std::accumulate(spectra + first, spectra + end, 0.0) * scale);
    }
}

// Segments fill the lanes whichever row they come from, so one long row is as fast as many.
template <class T>
void WelchPlan<T>::compute(const Rows<const T>& in, Index begin, Index end, T* out,
                           Arena scratch) const {
    const auto transform = simd::kernel<SegmentKernel, T>();
    const Index n_bins = bins(), per_row = segments(in.length()), total = (end - begin) * per_row;
    T* const powers = scratch.take<T>(kBatch * n_bins);
    double* const spectra = scratch.take(kept_values(in.length()));
    void* const for_kernel = scratch.borrow(kernel_vectors());

    RowGroup<const T> batch;
    batch.length = size();
    batch.stride = in.stride();
    for (Index done = 0, row = begin, segment = 0, summed = 0; done < total; done += kBatch) {
        batch.count = std::min(kBatch, total - done);
        for (Index i = 0; i < batch.count; ++i) {
            batch.rows[i] = in.row(row) + segment * step * in.stride();
            if (++segment == per_row) segment = 0, ++row;
        }
        std::fill(batch.rows + batch.count, batch.rows + kGroupRows, batch.rows[0]);
        transform(*this, batch, Rows<T>::matrix(powers, batch.count, n_bins).group(0, batch.count),
                  for_kernel);

        for (const T* power = powers; power < powers + batch.count * n_bins; power += n_bins) {
            if (median) {
                for (Index k = 0; k < n_bins; ++k) spectra[k * per_row + summed] = power[k];
            } else if (summed == 0) {
                std::copy_n(power, n_bins, spectra);
            } else {
                for (Index k = 0; k < n_bins; ++k) spectra[k] += power[k];
            }
            if (++summed < per_row) continue;
            finish_row(spectra, per_row, out);
            out += width();
            summed = 0;
        }
    }
}

template <class T>
void welch(const WelchPlan<T>& plan, const Rows<const T>& in, T* out) {
    require(in.length() >= plan.size(), "the window has ", plan.size(),
            " samples, but the signal has only ", in.length());
    // Enough rows to fill the lanes.
    const Index grain = ceil_div(kGroupRows, plan.segments(in.length()));
    parallel_for(in.count(), grain, plan.row_nanoseconds(in.length()), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors(in.length()));
        plan.compute(in, begin, end, out + begin * plan.width(), scratch.arena());
    });
}

template struct WelchPlan<float>;
template struct WelchPlan<double>;
template void welch(const WelchPlan<float>&, const Rows<const float>&, float*);
template void welch(const WelchPlan<double>&, const Rows<const double>&, double*);

}  // namespace ranvier
