// Every butterfly of a node has the same root, so the upper levels of the tree work on whole
// vectors with their roots in registers. A node of one vector would need shuffles; so a square of
// such nodes is transposed, and then each lane has a node of its own.
#include "filters/convolver.hpp"

#include "simd/transpose.lanes.hpp"

namespace ranvier {
namespace {

struct Phasors {
    Doubles re, im;
};

RANVIER_INLINE Phasors times(const Phasors& a, const Phasors& b) {
    return {xsimd::fms(a.re, b.re, a.im * b.im), xsimd::fma(a.re, b.im, a.im * b.re)};
}

// (a, b) becomes (a + root b, a - root b).
RANVIER_INLINE void split_pair(Phasors& a, Phasors& b, const Phasors& root) {
    const Doubles two(2.0);
    const Phasors sum{xsimd::fnma(root.im, b.im, xsimd::fma(root.re, b.re, a.re)),
                      xsimd::fma(root.im, b.re, xsimd::fma(root.re, b.im, a.im))};
    b = {xsimd::fms(two, a.re, sum.re), xsimd::fms(two, a.im, sum.im)};
    a = sum;
}

// The inverse of split_pair, times two.
RANVIER_INLINE void merge_pair(Phasors& a, Phasors& b, const Phasors& root) {
    const Phasors gap{a.re - b.re, a.im - b.im};
    a = {a.re + b.re, a.im + b.im};
    b = {xsimd::fma(gap.re, root.re, gap.im * root.im),
         xsimd::fms(gap.im, root.re, gap.re * root.im)};
}

// All the levels below one node, for N values in registers. root(k) is that of node k among them.
template <bool Forward, int Count, int Node = 1, int First = 0, int N, class Root>
RANVIER_INLINE void butterflies(Phasors (&z)[N], Root&& root) {
    if constexpr (Count > 1) {
        constexpr int kHalf = Count / 2;
        if constexpr (Forward) {
            unrolled<kHalf>([&](auto i) RANVIER_INLINE_LAMBDA {
                split_pair(z[First + i], z[First + kHalf + i], root(Node));
            });
        }
        butterflies<Forward, kHalf, 2 * Node, First>(z, root);
        butterflies<Forward, kHalf, 2 * Node + 1, First + kHalf>(z, root);
        if constexpr (!Forward) {
            unrolled<kHalf>([&](auto i) RANVIER_INLINE_LAMBDA {
                merge_pair(z[First + i], z[First + kHalf + i], root(Node));
            });
        }
    }
}

// Node k of the subtree at `node`.
constexpr Index descendant(Index node, Index k) {
    Index level = 1;
    while (2 * level <= k) level *= 2;
    return node * level + k - level;
}

class LaneConvolver final : public Convolver {
  public:
    explicit LaneConvolver(Index size)
        : Convolver(size), vectors_(half() / kWidth), roots_(splitting_roots(half())) {
        lane_roots_.resize(vectors_ / kWidth * (kWidth - 1) * 2 * kWidth);
        double* to = lane_roots_.data();
        for (Index first = vectors_; first < 2 * vectors_; first += kWidth) {
            for (Index k = 1; k < kWidth; ++k, to += 2 * kWidth) {
                for (Index lane = 0; lane < kWidth; ++lane) {
                    const double* root = &roots_[2 * descendant(first + lane, k)];
                    to[lane] = root[0];
                    to[kWidth + lane] = root[1];
                }
            }
        }
        roots_.resize(2 * vectors_);
        roots_.shrink_to_fit();
    }

    void forward(double* block) const override { walk<true, false>(block, nullptr, 1, vectors_); }
    void inverse(double* block) const override { walk<false, true>(block, nullptr, 1, vectors_); }
    void convolve(double* block, const double* spectrum) const override {
        walk<true, true>(block, spectrum, 1, vectors_);
    }

    void add_products(const double* a, const double* b, Index count, double* sum) const override {
        const Index im = second_half(), pitch = block_doubles();
        for (Index i = 0; i < half(); i += kChunk * kWidth) {
            Phasors sums[kChunk];
            unrolled<kChunk>([&](auto v) { sums[v] = load(sum + i + v * kWidth, im); });
            for (Index at = i; at < count * pitch; at += pitch) {
                unrolled<kChunk>([&](auto v) {
                    const Phasors p = load(a + at + v * kWidth, im);
                    const Phasors q = load(b + at + v * kWidth, im);
                    sums[v] = {xsimd::fnma(p.im, q.im, xsimd::fma(p.re, q.re, sums[v].re)),
                               xsimd::fma(p.im, q.re, xsimd::fma(p.re, q.im, sums[v].im))};
                });
            }
            unrolled<kChunk>([&](auto v) { store(sums[v], sum + i + v * kWidth, im); });
        }
    }

  private:
    static constexpr int kChunk = 4;
    // A node of so many vectors or fewer fits the first-level cache with its tables.
    static constexpr Index kCachedVectors = 512 / kWidth;

    static RANVIER_INLINE Phasors load(const double* re, Index im) { return {at(re), at(re + im)}; }
    static RANVIER_INLINE void store(const Phasors& z, double* re, Index im) {
        z.re.store_aligned(re);
        z.im.store_aligned(re + im);
    }

    // Splits, or merges, each of `count` neighbouring nodes of `vectors` into Parts.
    template <bool Forward, int Parts>
    void pass(double* x, Index node, Index count, Index vectors) const {
        const Index im = second_half(), gap = vectors / Parts * kWidth;
        for (const Index end = node + count; node < end; ++node, x += (Parts - 1) * gap) {
            Phasors roots[Parts];
            unrolled<Parts - 1>([&](auto i) {
                const double* root = &roots_[2 * descendant(node, i + 1)];
                roots[i + 1] = {Doubles(root[0]), Doubles(root[1])};
            });
            for (const double* const stop = x + gap; x < stop; x += kWidth) {
                Phasors z[Parts];
                unrolled<Parts>([&](auto i) { z[i] = load(x + i * gap, im); });
                butterflies<Forward, Parts>(z, [&](int k) { return roots[k]; });
                unrolled<Parts>([&](auto i) { store(z[i], x + i * gap, im); });
            }
        }
    }

    // The levels below `count` nodes of one square each, from `square` on.
    template <bool Forward, bool Inverse>
    void squares(double* x, const double* spectrum, Index square, Index count) const {
        const Index im = second_half();
        for (Index end = square + count; square < end; ++square, x += kWidth * kWidth) {
            const double* const table = &lane_roots_[square * (kWidth - 1) * 2 * kWidth];
            const auto in_lane = [table](int k) {
                return load(table + (k - 1) * 2 * kWidth, kWidth);
            };
            const Index node = vectors_ / kWidth + square;
            const auto shared = [&](int k) {
                const double* root = &roots_[2 * descendant(node, k)];
                return Phasors{Doubles(root[0]), Doubles(root[1])};
            };
            Phasors z[kWidth];
            unrolled<kWidth>([&](auto i) { z[i] = load(x + i * kWidth, im); });
            if constexpr (Forward) {
                butterflies<true, kWidth>(z, shared);
                transpose_parts(z);
                butterflies<true, kWidth>(z, in_lane);
            }
            if constexpr (Forward && Inverse) {
                const double* const own = spectrum + square * kWidth * kWidth;
                unrolled<kWidth>([&](auto i) { z[i] = times(z[i], load(own + i * kWidth, im)); });
            }
            if constexpr (Inverse) {
                butterflies<false, kWidth>(z, in_lane);
                transpose_parts(z);
                butterflies<false, kWidth>(z, shared);
            }
            unrolled<kWidth>([&](auto i) { store(z[i], x + i * kWidth, im); });
        }
    }

    static RANVIER_INLINE void transpose_parts(Phasors (&z)[kWidth]) {
        for (const auto part : {&Phasors::re, &Phasors::im}) {
            Doubles square[kWidth];
            unrolled<kWidth>([&](auto i) { square[i] = z[i].*part; });
            transpose(square);
            unrolled<kWidth>([&](auto i) { z[i].*part = square[i]; });
        }
    }

    // Large nodes are taken depth first, and the levels of a small one a level at a time.
    template <bool Forward, bool Inverse>
    void walk(double* x, const double* spectrum, Index node, Index vectors, Index count = 1) const {
        if (vectors == kWidth) {
            return squares<Forward, Inverse>(x, spectrum, node - vectors_ / kWidth, count);
        }
        const Index parts = vectors == 2 * kWidth ? 2 : 4, smaller = vectors / parts;
        if constexpr (Forward) {
            parts == 2 ? pass<true, 2>(x, node, count, vectors)
                       : pass<true, 4>(x, node, count, vectors);
        }
        if (vectors <= kCachedVectors) {
            walk<Forward, Inverse>(x, spectrum, node * parts, smaller, count * parts);
        } else {
            for (Index i = 0; i < parts; ++i) {
                walk<Forward, Inverse>(x + i * smaller * kWidth, spectrum, node * parts + i,
                                       smaller);
            }
        }
        if constexpr (Inverse) {
            parts == 2 ? pass<false, 2>(x, node, count, vectors)
                       : pass<false, 4>(x, node, count, vectors);
        }
    }

    Index vectors_;
    std::vector<double> roots_;         // of the nodes that are whole vectors
    AlignedVector<double> lane_roots_;  // of those within a vector, in the order of their use
};

}  // namespace

template <simd::Level Level, class T>
std::shared_ptr<const Convolver> ConvolverKernel<Level, T>::run(Index size) {
    return std::make_shared<LaneConvolver>(size);
}

template struct ConvolverKernel<kTarget, double>;

}  // namespace ranvier
