#include "filters/overlap_save.hpp"

#include "simd/vector.hpp"

namespace ranvier {

template <simd::Level Level, class T>
bool FitForTransformKernel<Level, T>::run(const Convolver& convolver, const double* block) {
    constexpr Index kStretch = Convolver::kLeastSize / 2;
    constexpr double kWidestRange = 1e7;  // which leaves the quietest stretch nine digits
    constexpr double kLargest = 1e290;    // far from overflow in any transform
    Doubles totals(0.0);
    double loudest = 0, quietest = kLargest;
    for (const double* half : {block, block + convolver.second_half()}) {
        for (const double* x = half; x < half + convolver.half(); x += kStretch) {
            Doubles even(0.0), odd(0.0);
            for (Index t = 0; t < kStretch; t += 2 * kWidth) {
                even += xsimd::abs(at(x + t));
                odd += xsimd::abs(at(x + t + kWidth));
            }
            totals += even + odd;
            const double level = xsimd::reduce_add(even + odd);
            loudest = std::max(loudest, level);
            quietest = std::min(quietest, level > 0 ? level : kLargest);
        }
    }
    return xsimd::reduce_add(totals) < kLargest && loudest <= kWidestRange * quietest;
}

template struct FitForTransformKernel<kTarget, double>;

}  // namespace ranvier
