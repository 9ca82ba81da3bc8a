// The Fourier amplitudes a[k] = DFT[k] / size of an epoch's channels, and their alignment in time.
#pragma once

#include <vector>

#include "spatial/epochs.hpp"
#include "spectral/fft.hpp"

namespace ranvier {

enum class Alignment { none, published, to_template };

// For each row, the real parts of the first out.length / 2 amplitudes, then their imaginary parts.
// Returns the sum of their angles above zero frequency, if `sum_angles`.
template <simd::Level, class>
struct AmplitudeKernel {
    static double run(const FftPlan<double>& fft, const RowGroup<const double>& in,
                      const RowGroup<double>& out, bool sum_angles, void* scratch);
};

class AmplitudePlan {
  public:
    // `reference` is (channels, bins, 2) for Alignment::to_template, which tries each whole shift
    // up to `max_shift` samples either way.
    AmplitudePlan(Index channels, Index size, Index bins, Alignment alignment,
                  std::vector<double> reference, Index max_shift);

    Index bins() const { return bins_; }
    Index scratch_vectors() const { return 4 * fft_.padded_length + 2 * fft_.length + 2; }
    double epoch_nanoseconds() const {
        return channels_ * 8.0 * fft_.padded_length + 3.0 * max_shift_ * bins_;
    }

    // `out` is (channels, 2, bins): real parts, then imaginary.
    void compute(const Epoch<double>& epoch, double* out, void* scratch) const;

  private:
    Index best_shift(const double* amplitudes, Complex<double>* cross) const;
    void rotate(double* amplitudes, double angle_per_bin, Complex<double>* turns) const;

    Index channels_, bins_;
    Alignment alignment_;
    std::vector<double> reference_;
    Index max_shift_;
    FftPlan<double> fft_;
    std::vector<Complex<double>> roots_;  // of unity
};

}  // namespace ranvier
