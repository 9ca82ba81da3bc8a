// Copying strided samples to adjacent places.
#pragma once

#include "core/rows.hpp"

namespace ranvier {

// to[t] = x[t * stride] for t in [0, n).
template <class T, class To>
inline void gather_samples(const T* x, Index stride, Index n, To* to) {
    if (stride == 1) {
        std::copy_n(x, n, to);
    } else if (stride == 2) {  // two channels, or one part of complex numbers: loads and a shuffle
        for (Index t = 0; t < n; ++t) to[t] = x[2 * t];
    } else {
        for (Index t = 0; t < n; ++t) to[t] = x[t * stride];
    }
}

// Up to kGroupRows strided rows, copied to (rows.count, rows.length). Rows that share cache lines,
// as channels do in an array of (samples, channels), then cost one reading between them.
template <class T>
void gather_rows(const RowGroup<const T>& rows, T* out) {
    constexpr Index kStretch = 64;
    for (Index begin = 0; begin < rows.length; begin += kStretch) {
        const Index n = std::min(kStretch, rows.length - begin);
        for (Index i = 0; i < rows.count; ++i) {
            gather_samples(rows.rows[i] + begin * rows.stride, rows.stride, n,
                           out + i * rows.length + begin);
        }
    }
}

}  // namespace ranvier
