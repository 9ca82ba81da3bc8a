// The spectra of Welch's segments: Hann tapers that overlap by half, each less its mean.
#pragma once

#include "connectivity/measure.lanes.hpp"
#include "core/constants.hpp"
#include "core/require.hpp"
#include "linalg/dense.hpp"
#include "spectral/segments.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// The segments of a window of n samples, and their frequencies in the band.
struct Segmentation {
    Segmentation(const MeasureSpec& spec, Index n) {
        spec.expect_one_of({"spectral_correlation", "coherence", "imaginary_coherence"});
        spec.check_length(n, 16);
        size = spec.whole("nperseg", std::clamp<Index>(n / 4, 8, 256), 4, n);
        step = size - size / 2;
        segments = (n - size) / step + 1;
        // The ends of the spectrum have no phase.
        first_bin = std::max<Index>(1, Index(std::ceil(spec.real("low", 0, 0, 0.5) * size - 1e-9)));
        const Index last =
            std::min((size - 1) / 2, Index(spec.real("high", 0.5, 0, 0.5) * size + 1e-9));
        bins = last - first_bin + 1;
        const bool correlation = spec.name() == "spectral_correlation";
        require(bins >= (correlation ? 3 : 1), "segments of ", size,
                " samples have too few frequencies in the band for ", spec.name(),
                "; widen the band, or raise nperseg");
        require(correlation || segments >= 2,
                "the coherence of one segment is always 1; lower nperseg");
    }

    // Only `count` of the bins, from the `skipped`th on.
    Segmentation narrowed(Index skipped, Index count) const {
        Segmentation part = *this;
        part.first_bin += skipped;
        part.bins = count;
        return part;
    }

    Index size, step, segments, first_bin, bins;
};

// The Fourier coefficients of the segments. Few bins, and lengths with large prime factors, are
// quicker as matrix products than by fast transforms.
class SegmentSpectra : public Segmentation {
  public:
    explicit SegmentSpectra(const Segmentation& segmentation)
        : Segmentation(segmentation), half(padded(bins)), folded_(size / 2) {
        const UnitRoots roots(size);
        std::vector<double> taper(size);
        for (Index t = 0; t < size; ++t) taper[t] = 0.5 - 0.5 * roots[t].re;
        if (half * folded_ > kMostTabulated || transform_nanoseconds() < product_nanoseconds()) {
            const SegmentSpec spec{step, size, Detrend::constant, Spectrum::amplitude, 1, false};
            fast_ = std::make_shared<const SegmentPlan<double>>(taper, spec);
        } else {
            tabulate(roots, taper);
        }
    }

    // Of all segments, each its real parts and then its imaginary parts.
    Index doubles() const { return segments * 2 * half; }
    Index scratch_vectors() const {
        const Index count = std::min(kBlock, segments);
        const Index own =
            fast_ ? Arena::vectors(count * fast_->width()) + fast_->scratch_vectors(1, false)
                  : 2 * Matrix::vectors(count, folded_);
        return 2 * Matrix::vectors(count, half) + own;
    }
    double nanoseconds() const {
        return segments * (fast_ ? transform_nanoseconds() : product_nanoseconds());
    }

    // Calls visit(first segment, real parts, imaginary parts) for each block of segments.
    template <class Visit>
    void for_each_block(const double* x, Arena scratch, Visit&& visit) const {
        for (Index first = 0; first < segments; first += kBlock) {
            Arena spare = scratch;
            const Index count = std::min(kBlock, segments - first);
            const Matrix real = Matrix::take(spare, count, half);
            const Matrix imaginary = Matrix::take(spare, count, half);
            if (fast_) {
                transform(x + first * step, real, imaginary, spare);
            } else {
                multiply(x + first * step, real, imaginary, spare);
            }
            visit(first, real, imaginary);
        }
    }

    // Every segment's coefficients, over the root of their bin's summed power. `scratch` has `half`
    // doubles more.
    void compute_normalized(const double* x, double* spectra, Arena scratch) const {
        double* const power = scratch.take(half);
        compute(x, spectra, power, scratch);
        for (Index k = 0; k < half; k += kWidth) {
            const Doubles gain = ratio_or_zero(Doubles(1.0), xsimd::sqrt(at(power + k)));
            for (Index i = k, total = doubles(); i < total; i += half)
                (at(spectra + i) * gain).store_aligned(spectra + i);
        }
    }

    // Sums each bin's power into `power`, which is `half` long. Fills `spectra` unless it is null.
    void compute(const double* x, double* spectra, double* power, Arena scratch) const {
        std::fill_n(power, half, 0.0);
        for_each_block(x, scratch, [&](Index first, const Matrix& real, const Matrix& imaginary) {
            for (Index s = 0; s < real.rows; ++s) {
                for (Index k = 0; k < half; k += kWidth) {
                    const Doubles re = at(real[s] + k), im = at(imaginary[s] + k);
                    (at(power + k) + xsimd::fma(re, re, im * im)).store_aligned(power + k);
                    if (!spectra) continue;
                    re.store_aligned(spectra + 2 * (first + s) * half + k);
                    im.store_aligned(spectra + (2 * (first + s) + 1) * half + k);
                }
            }
        });
    }

    Index half;  // the bins, with their padding

  private:
    static constexpr Index kBlock = 16;  // segments at a time
    static constexpr Index kMostTabulated = 1 << 20;

    // Both are for one segment.
    double product_nanoseconds() const { return 0.4 / kWidth * half * folded_ + 0.8 * size; }
    double transform_nanoseconds() const {
        const double lanes_used = double(segments) / round_up(segments, kWidth);
        const double operations = fft_operations(size % 2 ? size : size / 2);
        return 20 + (0.2 / kWidth * operations + 1.2 * size) / lanes_used + bins;
    }

    void transform(const double* x, const Matrix& real, const Matrix& imaginary,
                   Arena scratch) const {
        const Index width = fast_->width();
        double* const amplitudes = scratch.take(real.rows * width);
        const auto row = Rows<const double>(x, (real.rows - 1) * step + size, 1).group(0, 1);
        fast_->sum_runs({row, row, 0, 1, amplitudes, 0, width}, 0, real.rows, scratch,
                        Threads::one);
        for (Index s = 0; s < real.rows; ++s) {
            const double* const from = amplitudes + s * width + 2 * first_bin;
            double *const re = real[s], *const im = imaginary[s];
            for (Index k = 0, n = bins; k < n; ++k) {
                re[k] = from[2 * k];
                im[k] = from[2 * k + 1];
            }
            std::fill(re + bins, re + half, 0.0);
            std::fill(im + bins, im + half, 0.0);
        }
    }

    // The taper is symmetric, so the real parts need only the sums of mirrored samples, and the
    // imaginary parts only their differences.
    void tabulate(const UnitRoots& roots, const std::vector<double>& taper) {
        real_table_.resize(folded_ * half);
        imaginary_table_.resize(folded_ * half);
        std::vector<Complex<double>> circle(size);
        for (Index t = 0; t < size; ++t) circle[t] = roots[t];
        // The taper is zero at sample 0, and a sample in the middle is its own mirror image.
        for (Index t = 1; t <= folded_; ++t) {
            const double weight = taper[t] * (2 * t == size ? 0.5 : 1);
            for (Index k = 0, angle = t * first_bin % size; k < bins; ++k) {
                real_table_[(t - 1) * half + k] = weight * circle[angle].re;
                imaginary_table_[(t - 1) * half + k] = weight * circle[angle].im;
                angle += angle + t < size ? t : t - size;
            }
        }
    }

    void multiply(const double* x, const Matrix& real, const Matrix& imaginary,
                  Arena scratch) const {
        const Matrix sums = Matrix::take(scratch, real.rows, folded_);
        const Matrix differences = Matrix::take(scratch, real.rows, folded_);
        for (Index s = 0; s < real.rows; ++s) fold(x + s * step, sums[s], differences[s]);
        const auto product = [&](const Matrix& left, const AlignedVector<double>& table,
                                 const Matrix& out) {
            MultiplyKernel<kTarget, double>::run(
                Factor::of(left), {const_cast<double*>(table.data()), folded_, half}, out);
        };
        product(sums, real_table_, real);
        product(differences, imaginary_table_, imaginary);
    }

    void fold(const double* x, double* sums, double* differences) const {
        const double mean = row_mean(x, size, 1);
        const double* const end = x + size;
        for (Index t = 0, n = folded_; t < n; ++t) {
            sums[t] = (x[t + 1] - mean) + (end[-1 - t] - mean);
            differences[t] = x[t + 1] - end[-1 - t];
        }
    }

    Index folded_;
    std::shared_ptr<const SegmentPlan<double>> fast_;     // either this
    AlignedVector<double> real_table_, imaginary_table_;  // or these
};

}  // namespace RANVIER_TARGET
}  // namespace ranvier
