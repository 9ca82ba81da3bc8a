// The extensions of a row that zero-phase filters start and end on.
#pragma once

#include "core/require.hpp"
#include "core/rows.hpp"

namespace ranvier {

// `odd_single` is odd and rounded to float, as SciPy extends float samples for a double filter.
enum class Padding { odd, even, constant, odd_single };

inline void check_padding(Index pad, Index length) {
    require(pad >= 0 && pad < length, "the signal has ", length,
            " samples, but it must be longer than padlen, which is ", pad);
}

// The extensions before and after a row, each in time order.
template <class T, class Extension>
void extend_row(const T* x, Index length, Index stride, Padding padding, Index pad,
                Extension* before, Extension* after) {
    const auto beyond = [padding](double edge, double mirrored) -> double {
        if (padding == Padding::odd) return 2 * edge - mirrored;
        if (padding == Padding::odd_single) return float(2 * edge - mirrored);
        return padding == Padding::even ? mirrored : edge;
    };
    const T* last = x + (length - 1) * stride;
    for (Index i = 1; i <= pad; ++i) {
        before[pad - i] = Extension(beyond(x[0], x[i * stride]));
        after[i - 1] = Extension(beyond(last[0], last[-i * stride]));
    }
}

}  // namespace ranvier
