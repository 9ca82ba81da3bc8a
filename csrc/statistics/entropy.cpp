#include "statistics/entropy.hpp"

#include "core/parallel.hpp"
#include "core/require.hpp"
#include "statistics/ties.hpp"

namespace ranvier {

template <class T>
void vasicek_entropy(const Rows<const T>& in, Index m, T* out) {
    const Index n = in.length();
    require(n >= 3, "entropy needs at least 3 samples, got ", n);
    require(m >= 1 && 2 * m < n, "m must be below half the number of samples, which is ", n,
            "; got ", m);
    const bool in_lanes = n <= kLongestLaneEntropy;
    // A long row is sorted in the room for ties, of which it otherwise touches a third or less.
    const Index room =
        (in_lanes ? sort_capacity(n) : 0) + Arena::vectors(n) + Arena::vectors<Ranked>(n);
    parallel_for(in.count(), in_lanes ? kMaxDoubleLanes : 1, 6.0 * n, [&](Index begin, Index end) {
        Scratch scratch(room);
        for (Index first = begin; first < end; first += kGroupRows) {
            const Index bad = simd::kernel<EntropyKernel, T>()(in.group(first, end), m, out + first,
                                                               scratch.arena());
            if (bad >= 0) throw RowNotFinite(first + bad);
        }
    });
}

template void vasicek_entropy(const Rows<const float>&, Index, float*);
template void vasicek_entropy(const Rows<const double>&, Index, double*);

}  // namespace ranvier
