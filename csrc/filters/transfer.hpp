// Filters given as one numerator and one denominator, in transposed direct form II.
//
// At a high order this form magnifies rounding errors many millionfold. So the kernel does SciPy's
// operations in SciPy's order and precision, fusing none, and gives SciPy's own digits.
#pragma once

#include <vector>

#include "core/memory.hpp"
#include "filters/padding.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

template <class T>
struct TransferFunction {
    // Divides both by a[0], and pads the shorter with zeros. The order must be at least 1.
    TransferFunction(const std::vector<double>& b, const std::vector<double>& a);

    Index order() const { return Index(a.size()) - 1; }
    Index scratch_vectors() const { return 2 * order(); }

    std::vector<T> b, a;
};

// Filters a group, from its last sample to its first if `backward`. `delays` is (rows, order), and
// is updated. `in` may be `out`.
template <simd::Level, class T>
struct TransferKernel {
    static void run(const TransferFunction<T>& filter, const RowGroup<const T>& in,
                    const RowGroup<T>& out, T* delays, bool backward, Arena scratch);
};

// `delays`, if given, is (rows, order) and is replaced by the final state. A stable filter of the
// first or second order, which has no such trouble, runs as a section.
template <class T>
void lfilter(const std::vector<double>& b, const std::vector<double>& a, const Rows<const T>& in,
             const Rows<T>& out, double* delays);

// Forward and backward. Each pass starts in the state `settled` times its first sample.
template <class T>
void filtfilt(const std::vector<double>& b, const std::vector<double>& a,
              const std::vector<double>& settled, const Rows<const T>& in, const Rows<T>& out,
              Padding padding, Index pad);

}  // namespace ranvier
