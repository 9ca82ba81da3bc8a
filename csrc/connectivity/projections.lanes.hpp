// Mutual information from the entropies of a pair's projections.
#pragma once

#include "connectivity/measure.lanes.hpp"
#include "core/constants.hpp"
#include "simd/sort.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "statistics/entropy.lanes.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

// Of standardised samples. It keeps the entropy of a signal less its own copy finite.
constexpr double kLeastSpacing = 1e-9;

// The angles are evenly spaced, and each takes a lane. A prepared window is a Header with its
// entropy, and then its standardised samples as T.
template <class T>
class Projections {
  public:
    using V = Vec<T>;

    Projections(Index n, Index spacing, Index angles)
        : n_(n),
          spacing_(spacing),
          angles_(angles),
          cosines_(padded(angles), 1),
          sines_(padded(angles)),
          penalties_(padded(angles) + kLanes<T>, kNever) {
        for (Index k = 1; k < angles; ++k) {
            const double angle = kTwoPi / 2 * k / angles;
            penalties_[k - 1] = T(-std::log(std::sin(angle)));
            if (2 * k == angles) continue;
            cosines_[oblique_.size()] = T(std::cos(angle));
            sines_[oblique_.size()] = T(std::sin(angle));
            oblique_.push_back(k);
        }
    }

    Index scratch_vectors() const {
        const Index copies = n_ <= kLongestSideBySide ? 2 * n_ : 0;
        return sort_capacity(n_) + Arena::vectors<T>(Measure::kBatch * pitch()) + copies;
    }

    // As Measure::compare.
    void compare(const double* const* a, const double* const* b, Index count, double* out,
                 Arena scratch) const {
        V* const projected = scratch.take<V>(sort_capacity(n_));
        T* const entropies = scratch.take<T>(Measure::kBatch * pitch());
        // The angles that would leave lanes empty may do better with a pair in each lane.
        const Index oblique = oblique_.size(), rest = oblique % kLanes<T>;
        const bool saves_sorts = rest * ceil_div(count, kLanes<T>) < count;
        const Index end = saves_sorts && n_ <= kLongestSideBySide ? oblique - rest : oblique;
        for (Index i = 0; i < count; ++i) {
            if (both_vary(a[i], b[i]))
                angles_in_lanes(a[i], b[i], end, projected, entropies + i * pitch());
        }
        for (Index i = 0; end < oblique && i < count; i += kLanes<T>) {
            const Index some = std::min(kLanes<T>, count - i);
            pairs_in_lanes(a + i, b + i, some, end, projected, entropies + i * pitch(), scratch);
        }
        for (Index i = 0; i < count; ++i)
            out[i] = both_vary(a[i], b[i]) ? information(a[i], b[i], entropies + i * pitch()) : 0;
    }

  private:
    static constexpr T kNever = T(1e30);  // too much to be the least
    // A pair in each lane needs copies that triple the scratch, which only short windows can
    // afford.
    static constexpr Index kLongestSideBySide = 2048;

    Index pitch() const { return angles_ + kLanes<T>; }  // of one pair's entropies

    // Sorts `projected`, and writes each lane's entropy.
    void write_entropies(V* projected, T* aligned) const {
        sort_lanes<true>(projected, n_);
        entropy_of_sorted<sizeof(T) == 8 ? 16 : 4>(projected, n_, spacing_, T(kLeastSpacing))
            .store_aligned(aligned);
    }

    // The oblique angles before `end`.
    void angles_in_lanes(const double* a, const double* b, Index end, V* projected,
                         T* entropies) const {
        const T *x = body_of<T>(a), *y = body_of<T>(b);
        for (Index k = 0; k < end; k += kLanes<T>) {
            const V cosine = V::load_aligned(&cosines_[k]), sine = V::load_aligned(&sines_[k]);
            for (Index t = 0, n = n_; t < n; ++t)
                projected[t] = xsimd::fma(cosine, V(x[t]), sine * V(y[t]));
            alignas(V) T found[kLanes<T>];
            write_entropies(projected, found);
            for (Index i = 0; i < std::min(kLanes<T>, end - k); ++i)
                entropies[oblique_[k + i]] = found[i];
        }
    }

    // The oblique angles from `first` on, to the same bits.
    void pairs_in_lanes(const double* const* a, const double* const* b, Index count, Index first,
                        V* projected, T* entropies, Arena scratch) const {
        const auto side_by_side = [&](const double* const* prepared) {
            const T* rows[kLanes<T>];
            for (Index i = 0; i < kLanes<T>; ++i)
                rows[i] = body_of<T>(prepared[std::min(i, count - 1)]);
            V* const lanes = scratch.take<V>(n_);
            load_lanes(rows, 1, 0, n_, lanes);
            return lanes;
        };
        const V *const x = side_by_side(a), *const y = side_by_side(b);
        for (Index k = first; k < Index(oblique_.size()); ++k) {
            const V cosine(cosines_[k]), sine(sines_[k]);
            for (Index t = 0, n = n_; t < n; ++t)
                projected[t] = xsimd::fma(cosine, x[t], sine * y[t]);
            alignas(V) T found[kLanes<T>];
            write_entropies(projected, found);
            for (Index i = 0; i < count; ++i) entropies[i * pitch() + oblique_[k]] = found[i];
        }
    }

    // The projections on the axes are the windows themselves, whose entropies are known.
    double information(const double* a, const double* b, T* entropies) const {
        entropies[0] = T(header_of(a).value);
        if (angles_ % 2 == 0) entropies[angles_ / 2] = T(header_of(b).value);
        std::fill_n(entropies + angles_, kLanes<T>, kNever);
        V joint(kNever);
        for (Index u = 0; u < angles_; ++u) {
            for (Index gap = 0; u + 1 + gap < angles_; gap += kLanes<T>) {
                const V others = V::load_unaligned(entropies + u + 1 + gap) +
                                 V::load_unaligned(&penalties_[gap]);
                joint = xsimd::min(joint, others + V(entropies[u]));
            }
        }
        return std::max(0.0, header_of(a).value + header_of(b).value - xsimd::reduce_min(joint));
    }

    Index n_, spacing_, angles_;
    std::vector<Index> oblique_;        // the angles off the axes
    AlignedVector<T> cosines_, sines_;  // of those
    std::vector<T> penalties_;          // -log |det [u v]| for angles 1, 2, ... steps apart
};

}  // namespace RANVIER_TARGET
}  // namespace ranvier
