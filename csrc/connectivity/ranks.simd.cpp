// Measures of the joint ranks: Kendall's tau, Schweizer and Wolff's sigma, and REGO.
#include <cstdint>
#include <limits>

#include "connectivity/measure.lanes.hpp"

namespace ranvier {
namespace {

using Word = std::uint64_t;
using Words = Vec<Word>;
using Rank = std::int32_t;

// ---- Kendall ----

// Above this, a bit for every two samples takes more memory and time than counting with a tree.
constexpr Index kMostSamplesForBits = 2048;

// The bits set in bits(0), bits(lanes), ... for `n` words.
template <class Bits>
RANVIER_INLINE Index count_bits(Index n, Bits&& bits) {
    const auto fold = [](Words v, int shift, Word mask) {
        return (v & Words(mask)) + ((v >> shift) & Words(mask));
    };
    Words total(0);
    for (Index first = 0; first < n; first += 31 * kWidth) {  // 31 counts of up to 8 fit a byte
        Words bytes(0);
        for (Index i = first; i < std::min(first + 31 * kWidth, n); i += kWidth) {
            Words v = bits(i);
            v = fold(v - ((v >> 1) & Words(0x5555555555555555)), 2, 0x3333333333333333);
            bytes += (v + (v >> 4)) & Words(0x0F0F0F0F0F0F0F0F);
        }
        total +=
            fold(fold(fold(bytes, 8, 0x00FF00FF00FF00FF), 16, 0x0000FFFF0000FFFF), 32, 0xFFFFFFFF);
    }
    alignas(Words) Word lanes[kWidth];
    total.store_aligned(lanes);
    Index sum = 0;
    for (const Word lane : lanes) sum += lane;
    return sum;
}

Index untied_pairs(const Ranked* sorted, Index n) {
    Index pairs = n * (n - 1) / 2;
    for (Index first = 0, end; first < n; first = end) {
        end = end_of_run(sorted, first, n);
        pairs -= (end - first) * (end - first - 1) / 2;
    }
    return pairs;
}

double tau_b(Index concordance, const double* a, const double* b) {
    const double scale = std::sqrt(double(header_of(a).count) * double(header_of(b).count));
    return scale > 0 ? concordance / scale : 0;
}

// For each sample, a bit for each later one: whether it is lower, and in a second table whether it
// differs at all. Walking up the sorted values, the lower samples are those passed so far.
MeasurePointer kendall_by_bits(Index n) {
    const Index row_words = ceil_div(n, 64);
    std::vector<Index> starts(n + 1);
    for (Index t = 0; t < n; ++t) starts[t + 1] = starts[t] + row_words - t / 64;
    const Index words = padded(starts[n]);
    const Word last_mask = ~Word{0} >> (64 * row_words - n);
    return make_measure(
        {kHeader + 2 * words, Arena::vectors<Ranked>(n) + 2 * Arena::vectors<Word>(row_words),
         sort_nanoseconds(n) + 2.0 * words, 0.4 * words},
        [=](const Window& window, double* prepared, Arena scratch) {
            Ranked* const sorted = scratch.take<Ranked>(n);
            Word* const passed = scratch.take<Word>(row_words);
            Word* const equal = scratch.take<Word>(row_words);
            Word *const lower = body_of<Word>(prepared), *const differs = lower + words;
            sort_with_indices(window.samples, n, sorted);
            set_header(prepared, {true, untied_pairs(sorted, n), 0});
            std::fill_n(passed, row_words, 0);
            std::fill_n(equal, row_words, 0);
            for (Index first = 0, end; first < n; first = end) {
                end = end_of_run(sorted, first, n);
                const auto mark = [&](Word* set) {
                    for (Index i = first; i < end; ++i)
                        set[sorted[i].index / 64] ^= Word{1} << sorted[i].index % 64;
                };
                mark(equal);
                for (Index i = first; i < end; ++i) {
                    const Index t = sorted[i].index, row = starts[t] - t / 64;
                    Word later = ~Word{0} << t % 64;
                    for (Index w = t / 64; w < row_words; ++w, later = ~Word{0}) {
                        lower[row + w] = passed[w] & later;
                        differs[row + w] = ~equal[w] & later;
                    }
                    differs[row + row_words - 1] &= last_mask;
                }
                mark(equal);
                mark(passed);
            }
            for (Index i = starts[n]; i < words; ++i) lower[i] = differs[i] = 0;
        },
        [=](const double* a, const double* b, Arena) {
            const Word *x = body_of<Word>(a), *y = body_of<Word>(b);
            const auto opposed = [=](Index i) {
                return Words::load_aligned(x + i) ^ Words::load_aligned(y + i);
            };
            const auto strict = [=](Index i) {
                return Words::load_aligned(x + words + i) & Words::load_aligned(y + words + i);
            };
            const Index all = n * (n - 1) / 2;
            if (header_of(a).count == all && header_of(b).count == all) {
                return tau_b(all - 2 * count_bits(words, opposed), a, b);
            }
            const Index discordant =
                count_bits(words, [=](Index i) { return opposed(i) & strict(i); });
            return tau_b(count_bits(words, strict) - 2 * discordant, a, b);
        });
}

// Walks up one signal, and counts in a Fenwick tree how many passed samples are lower in the other.
MeasurePointer kendall_by_tree(Index n) {
    const Index scratch_vectors =
        std::max(Arena::vectors<Ranked>(n), 2 * Arena::vectors<Rank>(n + 1));
    return make_measure(
        {kHeader + n, scratch_vectors, sort_nanoseconds(n), sort_nanoseconds(n) / 2},
        [=](const Window& window, double* prepared, Arena scratch) {
            Ranked* const sorted = scratch.take<Ranked>(n);
            Rank *const order = body_of<Rank>(prepared), *const level = order + n;
            sort_with_indices(window.samples, n, sorted);
            set_header(prepared, {true, untied_pairs(sorted, n), 0});
            for (Index i = 0, distinct = 0; i < n; ++i) {
                distinct += i == 0 || sorted[i].value != sorted[i - 1].value;
                order[i] = Rank(sorted[i].index);
                level[order[i]] = Rank(distinct);
            }
        },
        [=](const double* a, const double* b, Arena scratch) {
            const Rank *order = body_of<Rank>(a), *x = order + n, *y = body_of<Rank>(b) + n;
            Rank* const tree = scratch.take<Rank>(n + 1);
            Rank* const seen = scratch.take<Rank>(n + 1);
            std::fill_n(tree, n + 1, 0);
            std::fill_n(seen, n + 1, 0);
            Index concordance = 0;
            for (Index first = 0, end; first < n; first = end) {
                for (end = first; end < n && x[order[end]] == x[order[first]]; ++end) {
                    const Rank level = y[order[end]];
                    Index lower = 0;
                    for (Rank node = level - 1; node > 0; node &= node - 1) lower += tree[node];
                    concordance += lower - (first - lower - seen[level]);
                }
                for (Index i = first; i < end; ++i) {
                    ++seen[y[order[i]]];
                    for (Rank node = y[order[i]]; node <= n; node += node & -node) ++tree[node];
                }
            }
            return tau_b(concordance, a, b);
        });
}

// ---- Copulas ----

// Calls compare(ranks, scratch), where ranks[i] is the rank in b of the sample ranked i in a.
template <class Compare>
MeasurePointer copula_measure(const MeasureSpec& spec, Index n, double nanoseconds,
                              Compare compare) {
    spec.check_length(n, 8, 1 << 15);
    // A comparison takes the ranks, and `compare` up to three padded rows.
    const Index scratch_vectors =
        std::max(sort_vectors(n), Arena::vectors<Rank>(padded(n)) + 3 * Arena::vectors(padded(n)));
    return make_measure(
        {kHeader + n, scratch_vectors, sort_nanoseconds(n), nanoseconds},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const standardized = scratch.take(padded(n));
            Ranked* const sorted = scratch.take<Ranked>(n);
            set_header(prepared,
                       {standardize_and_sort(window.samples, n, 1, standardized, sorted), 0, 0});
            Rank *const order = body_of<Rank>(prepared), *const rank = order + n;
            for (Index i = 0; i < n; ++i) rank[order[i] = Rank(sorted[i].index)] = Rank(i);
        },
        [=](const double* a, const double* b, Arena scratch) {
            if (!both_vary(a, b)) return 0.0;
            const Rank *order = body_of<Rank>(a), *rank = body_of<Rank>(b) + n;
            Rank* const ranks = scratch.take<Rank>(padded(n));
            for (Index i = 0; i < n; ++i) ranks[i] = rank[order[i]];
            return compare(ranks, scratch);
        });
}

// Column j of the grid lives in a lane, where n^2 (C(i, j) - ij / n^2) is a running integer sum.
double schweizer_wolff(const Rank* ranks, Index n) {
    using Integers = Vec<Rank>;
    constexpr int kVectors = 3;
    constexpr Index lanes = kLanes<Rank>;
    const Index rows_without_overflow =
        std::numeric_limits<Rank>::max() / (n * n / 4 + 1) / kVectors;
    alignas(Integers) Rank values[lanes];
    double total = 0;
    for (Index first = 0; first < n; first += kVectors * lanes) {
        Integers column[kVectors], gap[kVectors];
        unrolled<kVectors>([&](auto v) {
            // Column n is zero throughout, so the spare lanes repeat it.
            for (Index l = 0; l < lanes; ++l)
                values[l] = Rank(std::min(first + v * lanes + l + 1, n));
            column[v] = Integers::load_aligned(values);
            gap[v] = 0;
        });
        for (Index i = 0; i < n;) {
            Integers sum(0);
            for (const Index end = std::min(i + rows_without_overflow, n); i < end; ++i) {
                const Integers rank(ranks[i]);
                unrolled<kVectors>([&](auto v) {
                    gap[v] +=
                        xsimd::select(column[v] > rank, Integers(Rank(n)), Integers(0)) - column[v];
                    sum += xsimd::abs(gap[v]);
                });
            }
            sum.store_aligned(values);
            for (const Rank value : values) total += value;
        }
    }
    return 12 * total / (double(n) * n * (double(n) * n - 1));
}

// Prim's algorithm. A point's key is its squared distance to the tree times 2^15, plus its place,
// so one minimum finds both. All of it is whole numbers that a double holds exactly.
double spanning_tree_length(const Rank* ranks, Index n, Arena scratch) {
    constexpr double kPlaces = 1 << 15, kNowhere = 1e9;
    const Index length = padded(n);
    double* const x = scratch.take(length);
    double* const y = scratch.take(length);
    double* const nearest = scratch.take(length);
    for (Index i = 0; i < length; ++i) {
        x[i] = i < n ? double(i) : kNowhere;
        y[i] = i < n ? ranks[i] : 0;
        nearest[i] = kNowhere * kNowhere;
    }
    double total = 0;
    for (Index outside = n - 1, added = outside; outside > 0; --outside) {
        const Doubles from_x(x[added]), from_y(y[added]);
        x[added] = x[outside], y[added] = y[outside], nearest[added] = nearest[outside];
        x[outside] = kNowhere, nearest[outside] = kNowhere * kNowhere;
        Doubles least(std::numeric_limits<double>::max()), place = lane_indices();
        for (Index i = 0; i < outside; i += kWidth, place += double(kWidth)) {
            const Doubles dx = at(x + i) - from_x, dy = at(y + i) - from_y;
            const Doubles squared = xsimd::min(at(nearest + i), xsimd::fma(dx, dx, dy * dy));
            squared.store_aligned(nearest + i);
            least = xsimd::min(least, xsimd::fma(squared, Doubles(kPlaces), place));
        }
        added = Index(xsimd::reduce_min(least)) % Index(kPlaces);
        total += std::sqrt(nearest[added]);
    }
    return total / n;
}

// The tree's mean length for independent ranks: a fit to simulations from 8 to 16,384 samples, good
// to 0.2 %. The asymptotic constant alone would leave a bias of -0.08 nats at 480 samples.
double independent_tree_length(double n) {
    return 0.646 * std::sqrt(n) + 0.686 - 1.12 / std::sqrt(n);
}

}  // namespace

template <simd::Level Level, class T>
MeasurePointer RankMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"kendall", "schweizer_wolff", "rego"});
    if (spec.name() == "kendall")
        return n <= kMostSamplesForBits ? kendall_by_bits(n) : kendall_by_tree(n);
    if (spec.name() == "schweizer_wolff") {
        return copula_measure(spec, n, 0.08 * n * n,
                              [n](const Rank* ranks, Arena) { return schweizer_wolff(ranks, n); });
    }
    return copula_measure(spec, n, 0.2 * n * n, [n](const Rank* ranks, Arena scratch) {
        return std::max(0.0, 2 * std::log(independent_tree_length(double(n)) /
                                          spanning_tree_length(ranks, n, scratch)));
    });
}

template struct RankMeasures<kTarget, double>;

}  // namespace ranvier
