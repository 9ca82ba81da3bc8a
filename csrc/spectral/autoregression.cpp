#include "spectral/autoregression.hpp"

#include <cmath>

#include "core/constants.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

// Raises a[0..m] to order m + 1.
void step_up(double* a, Index m, double reflection) {
    for (Index i = 1, j = m; i <= j; ++i, --j) {
        const double low = a[i], high = a[j];
        a[i] = low + reflection * high;
        a[j] = high + reflection * low;
    }
    a[m + 1] = reflection;
}

// Returns what is left of sums[0] unexplained.
double levinson_durbin(const double* sums, Index order, double* a, double* reflection) {
    double error = sums[0];
    for (Index m = 0; m < order; ++m) {
        double unexplained = 0;
        for (Index i = 0; i <= m; ++i) unexplained += a[i] * sums[m + 1 - i];
        const double k = error > 0 ? std::clamp(-unexplained / error, -1.0, 1.0) : 0;
        step_up(a, m, reflection[m] = k);
        error *= (1 - k) * (1 + k);
    }
    return error;
}

}  // namespace

ArPlan::ArPlan(ArMethod method, Index length, Index order, bool demean)
    : method(method), length(length), order(order), demean(demean) {
    require(order >= 1, "order must be at least 1, got ", order);
    require(order < length, "a model of order ", order, " needs more than ", order,
            " samples, got ", length, "; arrays are (..., channels, samples)");
}

Index ArPlan::scratch_vectors() const {
    const Index rest = method == ArMethod::burg ? row_pitch() : 2 * lag_pitch();
    return Scratch::vectors_for_doubles(row_pitch() + rest);
}

double ArPlan::row_nanoseconds() const {
    return 50 + order * (order + length * (method == ArMethod::burg ? 0.3 : 0.06)) + 0.3 * length;
}

template <class T>
bool ArPlan::fit(const T* x, Index stride, const T* next, double* result, double* scratch) const {
    double *a = result, &variance = result[order + 1], *reflection = result + order + 2;
    a[0] = 1;
    if (method == ArMethod::burg) {
        variance = simd::kernel<BurgKernel, T>()(*this, x, stride, next, reflection, scratch);
        for (Index m = 0; m < order; ++m) step_up(a, m, reflection[m]);
    } else {
        simd::kernel<AutocorrelationKernel, T>()(*this, x, stride, next, scratch,
                                                 scratch + lag_pitch());
        variance = levinson_durbin(scratch, order, a, reflection) / length;
    }
    return std::isfinite(variance);
}

template <class T>
void fit_autoregression(const ArPlan& plan, const Rows<const T>& in, T* coefficients, T* variances,
                        T* reflections) {
    const Index order = plan.order;
    parallel_for(in.count(), 1, plan.row_nanoseconds(), [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        std::vector<double> fit(plan.width());
        for (Index row = begin; row < end; ++row) {
            const T* next = in.row(std::min(row + 1, in.count() - 1));
            if (!plan.fit(in.row(row), in.stride(), next, fit.data(), scratch.doubles())) {
                throw RowNotFinite(row);
            }
            std::copy_n(fit.data(), order + 1, coefficients + row * (order + 1));
            variances[row] = T(fit[order + 1]);
            std::copy_n(fit.data() + order + 2, order, reflections + row * order);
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
    for (Index i = 0; i < bins; ++i) {
        const Index bin = first + i;
        weights[i] = (bin > 0 && 2 * bin < nfft ? 2 : 1) / fs;
        for (Index k = 0; k <= order; ++k) {
            const double angle = kTwoPi * double(k * bin % nfft) / nfft;
            cosines[k * pitch() + i] = std::cos(angle);
            sines[k * pitch() + i] = std::sin(angle);
        }
    }
}

template <class T>
void ar_spectrum(const ArSpectrumPlan& plan, const double* coefficients, const double* variances,
                 Index rows, T* out) {
    const auto evaluate = simd::kernel<ArSpectrumKernel>();
    parallel_for(rows, 1, plan.pitch() * (0.8 + 0.1 * plan.order), [&](Index begin, Index end) {
        Scratch density(Scratch::vectors_for_doubles(plan.pitch()));
        for (Index row = begin; row < end; ++row) {
            evaluate(plan, coefficients + row * (plan.order + 1), variances[row],
                     density.doubles());
            std::copy_n(density.doubles(), plan.bins, out + row * plan.bins);
        }
    });
}

template bool ArPlan::fit(const double*, Index, const double*, double*, double*) const;
template void fit_autoregression(const ArPlan&, const Rows<const float>&, float*, float*, float*);
template void fit_autoregression(const ArPlan&, const Rows<const double>&, double*, double*,
                                 double*);
template void ar_spectrum(const ArSpectrumPlan&, const double*, const double*, Index, float*);
template void ar_spectrum(const ArSpectrumPlan&, const double*, const double*, Index, double*);

}  // namespace ranvier
