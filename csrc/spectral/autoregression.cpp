#include "spectral/autoregression.hpp"

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "spectral/fft.hpp"

namespace ranvier {

ArPlan::ArPlan(ArMethod method, Index length, Index order, bool demean)
    : method(method), length(length), order(order), demean(demean) {
    require(order >= 1, "order must be at least 1, got ", order);
    require(order < length, "a model of order ", order, " needs more than ", order,
            " samples, got ", length, "; arrays are (..., channels, samples)");
}

// Two rows for the lattice, or one with the lags of each lane; and the recursions' vectors.
Index ArPlan::scratch_vectors() const {
    return Arena::vectors(2 * row_pitch() + 2 * lag_pitch()) + 7 * (order + 2);
}

double ArPlan::row_nanoseconds() const {
    return 50 + order * (order + length * (method == ArMethod::burg ? 0.12 : 0.06)) + 0.3 * length;
}

template <class T>
void fit_autoregression(const ArPlan& plan, const Rows<const T>& in, T* coefficients, T* variances,
                        T* reflections) {
    const Index order = plan.order;
    parallel_for(in.count(), kMaxDoubleLanes, plan.row_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        std::vector<double> fits(std::min(kGroupRows, end - begin) * plan.width());
        for (Index first = begin; first < end; first += kGroupRows) {
            const RowGroup<const T> group = in.group(first, end);
            const Index bad =
                simd::kernel<ArKernel, T>()(plan, group, fits.data(), scratch.arena());
            if (bad >= 0) throw RowNotFinite(first + bad);
            const double* fit = fits.data();
            for (Index row = first; row < first + group.count; ++row, fit += plan.width()) {
                std::copy_n(fit, order + 1, coefficients + row * (order + 1));
                variances[row] = T(fit[order + 1]);
                std::copy_n(fit + order + 2, order, reflections + row * order);
            }
        }
    });
}

ArSpectrumPlan::ArSpectrumPlan(Index order, double fs, Index nfft, Index first, Index bins)
    : order(order), bins(bins) {
    require(order >= 0 && nfft >= 1 && nfft <= 1 << 30 && first >= 0 && bins >= 1 &&
                bins <= nfft / 2 + 1 - first && fs > 0,
            "the spectrum's bins do not fit its length");
    require(order < (1 << 24) / pitch(), "order times nfft is too large for one spectrum");
    cosines.resize((order + 1) * pitch());
    sines.resize(cosines.size());
    weights.resize(pitch());
    const UnitRoots roots(nfft);
    for (Index i = 0; i < bins; ++i) {
        const Index bin = first + i;
        weights[i] = (bin > 0 && 2 * bin < nfft ? 2 : 1) / fs;
        for (Index k = 0, turn = 0; k <= order; ++k) {
            const Complex<double> root = roots[turn];
            cosines[k * pitch() + i] = root.re;
            sines[k * pitch() + i] = -root.im;
            turn += turn + bin < nfft ? bin : bin - nfft;
        }
    }
}

template <class T>
void ar_spectrum(const ArSpectrumPlan& plan, const double* coefficients, const double* variances,
                 Index rows, T* out) {
    const auto evaluate = simd::kernel<ArSpectrumKernel>();
    parallel_for(rows, 1, plan.pitch() * (0.8 + 0.1 * plan.order), [&](Index begin, Index end) {
        Scratch density(Arena::vectors(plan.pitch()));
        for (Index row = begin; row < end; ++row) {
            evaluate(plan, coefficients + row * (plan.order + 1), variances[row],
                     density.doubles());
            std::copy_n(density.doubles(), plan.bins, out + row * plan.bins);
        }
    });
}

template void fit_autoregression(const ArPlan&, const Rows<const float>&, float*, float*, float*);
template void fit_autoregression(const ArPlan&, const Rows<const double>&, double*, double*,
                                 double*);
template void ar_spectrum(const ArSpectrumPlan&, const double*, const double*, Index, float*);
template void ar_spectrum(const ArSpectrumPlan&, const double*, const double*, Index, double*);

}  // namespace ranvier
