#include "filters/convolver.hpp"

#include <cmath>

#include "core/constants.hpp"

namespace ranvier {

std::vector<double> splitting_roots(Index nodes) {
    const auto turn = [](const double* from, Index count, double share, double* to) {
        const double cosine = std::cos(kTwoPi * share), sine = std::sin(kTwoPi * share);
        for (Index i = 0; i < 2 * count; i += 2) {
            to[i] = from[i] * cosine - from[i + 1] * sine;
            to[i + 1] = from[i] * sine + from[i + 1] * cosine;
        }
    };
    // A level's roots are its first, turned by half-turns in bit-reversed fractions.
    std::vector<double> fractions(nodes), roots(2 * nodes);
    fractions[0] = 1;
    for (Index level = 1; level < nodes; level *= 2) {
        turn(fractions.data(), level, 0.125 / level, &roots[2 * level]);
        if (2 * level < nodes) turn(fractions.data(), level, 0.25 / level, &fractions[2 * level]);
    }
    return roots;
}

std::shared_ptr<const Convolver> Convolver::make(Index size) {
    return simd::kernel<ConvolverKernel>()(size);
}

void Convolver::transform_taps(const double* taps, Index count, double* spectrum) const {
    std::fill_n(spectrum, block_doubles(), 0.0);
    const double scale = 1.0 / half_;
    for (Index k = 0; k < count; ++k) {
        spectrum[k < half_ ? k : k - half_ + second_half()] = taps[k] * scale;
    }
    forward(spectrum);
}

}  // namespace ranvier
