// Autoregressive models A(z) = 1 + a[1] / z + ... and their spectra, in double for either input.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

enum class ArMethod { burg, yule_walker };

struct ArPlan {
    ArPlan(ArMethod method, Index length, Index order, bool demean);

    // A fit is the order + 1 coefficients, the variance, then the reflection coefficients.
    Index width() const { return 2 * order + 2; }
    Index scratch_vectors() const;
    double row_nanoseconds() const;

    // Zeros that the kernels keep at the ends of a row, so that their loops need no special cases.
    static constexpr Index kMargin = 4 * kMaxDoubleLanes;
    Index row_pitch() const { return round_up(length, kMaxDoubleLanes) + kMargin; }
    Index lag_pitch() const { return round_up(order + 1, kMaxDoubleLanes) + kMargin; }

    ArMethod method;
    Index length, order;
    bool demean;
};

// Writes a fit for each row. Returns the first that is not finite, or -1.
template <simd::Level, class T>
struct ArKernel {
    static Index run(const ArPlan& plan, const RowGroup<const T>& in, double* fits, Arena scratch);
};

// The outputs are (rows, order + 1), (rows) and (rows, order).
template <class T>
void fit_autoregression(const ArPlan& plan, const Rows<const T>& in, T* coefficients, T* variances,
                        T* reflections);

// variance / (fs |A|^2) at bins [first, first + bins) of nfft, doubled where a bin has a mirror.
struct ArSpectrumPlan {
    ArSpectrumPlan(Index order, double fs, Index nfft, Index first, Index bins);

    Index pitch() const { return round_up(bins, 4 * kMaxDoubleLanes); }

    Index order, bins;
    AlignedVector<double> cosines, sines;  // (order + 1, pitch)
    AlignedVector<double> weights;
};

// `density` is aligned and plan.pitch() long.
template <simd::Level, class>
struct ArSpectrumKernel {
    static void run(const ArSpectrumPlan& plan, const double* coefficients, double variance,
                    double* density);
};

// `coefficients` is (rows, order + 1).
template <class T>
void ar_spectrum(const ArSpectrumPlan& plan, const double* coefficients, const double* variances,
                 Index rows, T* out);

}  // namespace ranvier
