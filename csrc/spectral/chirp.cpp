#include "spectral/chirp.hpp"

namespace ranvier {

template <class T>
ChirpPlan<T>::ChirpPlan(const std::vector<double>& taper, Index nfft, bool true_phase)
    : bins(nfft / 2 + 1), fft(padded_length(taper.size(), nfft)) {
    const Index size = taper.size();
    const double scale = 2.0 / fft.length;  // undoes the transforms' own
    auto opposite = large_table<T>(fft.length);
    for (const bool real : {true, false}) {
        AlignedVector<T>& tapered = real ? tapered_chirp.re : tapered_chirp.im;
        tapered = large_table<T>(size);
        for_each_chirp(nfft, std::max(size, bins), [&](Index t, Complex<double> turn) {
            const T conjugate = T(scale * (real ? turn.re : -turn.im));
            if (t < bins) opposite[t] = conjugate;
            if (t > 0 && t < size) opposite[fft.length - t] = conjugate;
            if (t < size) tapered[t] = T(taper[t] * (real ? turn.re : turn.im));
        });
        auto& spectrum = real ? response.re : response.im;
        spectrum = {large_table<T>(fft.table_values()), large_table<T>(fft.table_values())};
        fft.tabulate({opposite.data(), fft.length}, spectrum.re.data(), spectrum.im.data());
    }
    for_each_chirp(nfft, true_phase ? bins : 0,
                   [&](Index, Complex<double> turn) { last_turns.push_back(rounded_to<T>(turn)); });
}

template <class T>
void ChirpPlan<T>::transform(LongSignal<T> signal, T* real, T* imaginary, Threads threads,
                             Arena scratch) const {
    T* const real_matrix = scratch.take<T>(fft.matrix_values());
    T* const imaginary_matrix = scratch.take<T>(fft.matrix_values());
    signal.taper = tapered_chirp.re.data();
    fft.transform_columns(signal, real_matrix, threads, scratch);
    signal.taper = tapered_chirp.im.data();
    fft.transform_columns(signal, imaginary_matrix, threads, scratch);
    const Workload work = fft.row_work(4, 4);
    share_work(threads, work, scratch, [&](Index begin, Index end, Arena own) {
        simd::kernel<ChirpRowKernel, T>()(*this, real_matrix, imaginary_matrix, begin, end,
                                          own.borrow(work.scratch_vectors));
    });
    fft.restore_columns(real_matrix, real, bins, threads, scratch);
    fft.restore_columns(imaginary_matrix, imaginary, bins, threads, scratch);
    for (Index k = 0; k < Index(last_turns.size()); ++k) {
        const Complex<T> z{real[k], imaginary[k]}, turn = last_turns[k];
        real[k] = z.re * turn.re - z.im * turn.im;
        imaginary[k] = z.re * turn.im + z.im * turn.re;
    }
}

template struct ChirpPlan<float>;
template struct ChirpPlan<double>;

}  // namespace ranvier
