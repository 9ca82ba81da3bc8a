// The spectrum of a long real signal whose length has a large prime factor (Bluestein's algorithm).
//
// The signal times a chirp is convolved with the opposite chirp, at a length that is quick to
// transform. Only half of the bins are wanted, so that length is one and a half times the signal's.
#pragma once

#include "spectral/long_fft.hpp"

namespace ranvier {

template <class T>
struct ChirpPlan {
    static Index padded_length(Index size, Index nfft) { return quick_fft_length(size + nfft / 2); }
    static double operations(Index size, Index nfft) {
        return 4 * LongFftPlan<T>::operations(padded_length(size, nfft));
    }

    // Without `true_phase`, each bin is left turned by an angle of its own, which cancels in a
    // power or a cross-spectrum.
    ChirpPlan(const std::vector<double>& taper, Index nfft, bool true_phase);

    Index scratch_vectors() const { return 2 * fft.matrix_vectors() + 4 * fft.tile_vectors(); }

    // Writes `bins` values to each part. The taper is the plan's, whatever the signal names.
    void transform(LongSignal<T> signal, T* real, T* imaginary, Threads threads,
                   Arena scratch) const;

    Index bins;
    LongFftPlan<T> fft;
    Complex<AlignedVector<T>> tapered_chirp;
    // Tables of the spectra of the opposite chirp's real part and of its imaginary part.
    Complex<Complex<AlignedVector<T>>> response;
    std::vector<Complex<T>> last_turns;  // empty without `true_phase`
};

// Convolves the row groups [begin, end) of the matrices of both parts, in four tiles.
template <simd::Level, class T>
struct ChirpRowKernel {
    static void run(const ChirpPlan<T>& plan, T* real, T* imaginary, Index begin, Index end,
                    void* tiles);
};

}  // namespace ranvier
