#include "spectral/amplitudes.hpp"

#include <cmath>

#include "core/constants.hpp"
#include "core/require.hpp"

namespace ranvier {

AmplitudePlan::AmplitudePlan(Index channels, Index size, Index bins, Alignment alignment,
                             std::vector<double> reference, Index max_shift)
    : channels_(channels),
      bins_(bins),
      alignment_(alignment),
      reference_(std::move(reference)),
      max_shift_(max_shift),
      fft_(size, alignment == Alignment::published ? FftRounding::settled : FftRounding::any) {
    require(bins >= 1 && bins <= size / 2 + 1 && max_shift >= 0 && max_shift <= size / 2,
            "the frequencies or the shifts do not fit the window");
    require(alignment == Alignment::none || bins >= 2,
            "alignment needs a frequency above zero; raise the cutoff or lengthen the epochs");
    if (alignment != Alignment::to_template) return;
    require(Index(reference_.size()) == 2 * channels * bins, "the template does not fit");
    for (Index t = 0; t < size; ++t) {
        roots_.push_back({std::cos(kTwoPi * t / size), std::sin(kTwoPi * t / size)});
    }
}

void AmplitudePlan::compute(const Epoch<double>& epoch, double* out, void* scratch) const {
    const auto amplitudes = Rows<double>::matrix(out, channels_, 2 * bins_);
    double phase = 0;
    for (Index c = 0; c < channels_; c += kGroupRows) {
        phase +=
            simd::kernel<AmplitudeKernel>()(fft_, epoch.group(c), amplitudes.group(c, channels_),
                                            alignment_ == Alignment::published, scratch);
    }
    auto* const per_bin = static_cast<Complex<double>*>(scratch);
    if (alignment_ == Alignment::published) {
        const double sum_of_bins = channels_ * (bins_ - 1.0) * bins_ / 2;
        rotate(out, -std::remainder(phase, kTwoPi) / sum_of_bins, per_bin);
    } else if (alignment_ == Alignment::to_template) {
        rotate(out, kTwoPi * best_shift(out, per_bin) / fft_.length, per_bin);
    }
}

// The delay at which the circular correlation with the template peaks; of equals, the smallest.
Index AmplitudePlan::best_shift(const double* amplitudes, Complex<double>* cross) const {
    std::fill_n(cross, bins_, Complex<double>{0, 0});
    for (Index c = 0; c < channels_; ++c) {
        const double *re = amplitudes + 2 * c * bins_, *im = re + bins_;
        const double* reference = reference_.data() + 2 * c * bins_;
        for (Index k = 1; k < bins_; ++k) {
            cross[k].re += re[k] * reference[2 * k] + im[k] * reference[2 * k + 1];
            cross[k].im += im[k] * reference[2 * k] - re[k] * reference[2 * k + 1];
        }
    }
    const Index size = fft_.length;
    Index best = 0;
    double peak = -HUGE_VAL;
    for (Index shift = 0; shift <= max_shift_; ++shift) {
        double even = 0, odd = 0;
        for (Index k = 0, at = 0; k < bins_; ++k, at += shift - (at + shift >= size ? size : 0)) {
            even += cross[k].re * roots_[at].re;
            odd += cross[k].im * roots_[at].im;
        }
        if (even + std::abs(odd) <= peak) continue;
        peak = even + std::abs(odd);
        best = odd > 0 ? -shift : shift;
    }
    return best;
}

void AmplitudePlan::rotate(double* amplitudes, double angle_per_bin, Complex<double>* turns) const {
    for (Index k = 0; k < bins_; ++k) {
        turns[k] = {std::cos(k * angle_per_bin), std::sin(k * angle_per_bin)};
    }
    for (Index c = 0; c < channels_; ++c) {
        double *re = amplitudes + 2 * c * bins_, *im = re + bins_;
        for (Index k = 0; k < bins_; ++k) {
            const double real = re[k] * turns[k].re - im[k] * turns[k].im;
            im[k] = re[k] * turns[k].im + im[k] * turns[k].re;
            re[k] = real;
        }
    }
}

}  // namespace ranvier
