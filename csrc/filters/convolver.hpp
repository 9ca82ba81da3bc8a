// Fast convolution of one block of real samples, with time across the lanes.
//
// A block is a polynomial, and products are taken modulo t^size + 1: what passes the end comes back
// at the start, negated, where overlap-save discards it. With t^(size / 2) = i, the block's two
// halves are the real and imaginary parts of one complex polynomial. So a real block costs half a
// complex transform, needs no unpacking, and shares its rounding errors with no other signal.
#pragma once

#include <memory>
#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// Blocks and spectra are aligned, and block_doubles() long. A spectrum is in no useful order.
class Convolver {
  public:
    static constexpr Index kLeastSize = 128;

    // `size` is a power of two.
    static std::shared_ptr<const Convolver> make(Index size);
    virtual ~Convolver() = default;

    Index size() const { return 2 * half_; }
    Index half() const { return half_; }
    // The halves lie a little apart, so that they do not compete for the same cache sets.
    Index second_half() const { return half_ + 5 * kMaxDoubleLanes; }
    Index block_doubles() const { return second_half() + half_; }

    // The spectrum of up to size() taps, scaled so that inverse() needs no factor.
    void transform_taps(const double* taps, Index count, double* spectrum) const;

    virtual void forward(double* block) const = 0;
    virtual void inverse(double* spectrum) const = 0;
    // Forward, times the taps' spectrum, and back, each part while it is in the cache.
    virtual void convolve(double* block, const double* spectrum) const = 0;
    // sum += a * b, for `count` spectra that follow each other in both.
    virtual void add_products(const double* a, const double* b, Index count, double* sum) const = 0;

  protected:
    explicit Convolver(Index size) : half_(size / 2) {}

  private:
    Index half_;
};

// The transform splits t^n - r^2 into t^n/2 - r and t^n/2 + r, again and again. These are the r of
// that tree, as pairs of real and imaginary parts. Node 1 is its root; node k has 2k and 2k + 1.
std::vector<double> splitting_roots(Index nodes);

template <simd::Level, class>
struct ConvolverKernel {
    static std::shared_ptr<const Convolver> run(Index size);
};

}  // namespace ranvier
