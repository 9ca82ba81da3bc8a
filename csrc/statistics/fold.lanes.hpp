// Sums and extremes along rows of any length and layout, with every lane busy and no copy of a row.
//
// Term t of a row goes to partial result t mod lanes, in blocks of kBlockTerms, and the partial
// results are merged in order at the end. Contiguous rows do that with time across the lanes, and
// adjacent rows with a row in each lane, so the layout and the neighbours change no bit. A row of
// up to kShortRow samples has only one partial result, and always takes a lane.
//
// A fold is a struct with:
//   Lane, State      the type of its arithmetic, and an array of vectors of it
//   kReach           how many later samples a term reads
//   kGiven           how many values it takes for each row
//   kRounds          false if the order of the terms cannot matter
//   start(time), add(state, term) and merge(state, other)
#pragma once

#include <array>
#include <cstdint>
#include <tuple>

#include "core/gather.hpp"
#include "simd/convert.lanes.hpp"
#include "simd/transpose.lanes.hpp"
#include "statistics/panel.hpp"

namespace ranvier {
inline namespace RANVIER_TARGET {

constexpr Index kShortRow = 32;
// Blocks do not wait for each other's additions, and they keep the rounding of long sums small.
constexpr Index kBlockTerms = 8;

// One value for each row of a panel, and then up to the end of a vector.
struct PerRow {
    Doubles from(Index row) const { return Doubles::load_aligned(at + row); }
    alignas(kMaxVectorBytes) double at[kPanelRows];
};

// value(row) gives the values of the kWidth rows from there.
template <class Value>
RANVIER_INLINE PerRow per_row(Index count, Value&& value) {
    PerRow values;
    for (Index row = 0; row < count; row += kWidth) value(row).store_aligned(values.at + row);
    return values;
}

template <class V, class T>
struct Term {
    RANVIER_INLINE V operator[](Index later) const { return load_as<V>(at + later * stride); }

    const T* at;
    Index stride;
    V time;
    V given[2];
};

using Given = std::array<const PerRow*, 2>;

template <class Fold>
using Totals = std::array<PerRow, std::tuple_size_v<typename Fold::State>>;

// The address need not lie within the array.
template <class T>
RANVIER_INLINE void prefetch_beyond(const T* x, Index samples) {
    prefetch(
        reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(x) + samples * sizeof(T)));
}

// Adds `count` terms to `total`. They are `gap` samples apart, from `term` on. The CPU's own
// prefetching stops at every page, so each asks for the sample that lies `ahead` of it in memory.
template <class Fold, class V, class T>
RANVIER_INLINE void fold_block(const Fold& fold, Term<V, T> term, Index gap, Index count,
                               Index ahead, typename Fold::State& total) {
    typename Fold::State block = fold.start(term.time);
    const V elapsed{typename V::value_type(gap)};
    for (Index k = 0; k < count; ++k) {
        prefetch_beyond(term.at, ahead);
        fold.add(block, term);
        term.at += gap * term.stride;
        term.time += elapsed;
    }
    fold.merge(total, block);
}

// A row in each lane. The last vector overlaps the one before it.
template <class Fold, class T>
void fold_across(const Panel<const T>& panel, const Fold fold, Given given, Totals<Fold>& totals) {
    using Lane = typename Fold::Lane;
    using V = Vec<Lane>;
    constexpr Index lanes = V::size, kMostPhases = Fold::kRounds ? lanes : 1;
    const Index n = panel.length - Fold::kReach, stride = panel.stride;
    const Index phases = panel.length > kShortRow ? kMostPhases : 1;
    const Index vectors = ceil_div(panel.count, lanes), last = panel.count - lanes;
    const T* const x = panel.row(0);
    // Short rows end too soon to look ahead in them, so those of the next panel are fetched.
    const Index ahead = n <= 4 * kShortRow ? panel.count : kBlockTerms * phases * stride;

    typename Fold::State states[kMostPhases * kPanelRows / lanes];
    std::fill_n(states, phases * vectors, fold.start(V(Lane(0))));
    const auto sweep = [&](Index phase, Index t, Index count) {
        for (Index v = 0; v < vectors; ++v) {
            const Index row = std::min(v * lanes, last);
            Term<V, T> term{x + t * stride + row, stride, V(Lane(t)), {}};
            unrolled<Fold::kGiven>(
                [&](auto i) { term.given[i] = V::load_unaligned(given[i]->at + row); });
            fold_block(fold, term, phases, count, ahead, states[phase * vectors + v]);
        }
    };
    const Index whole = n - n % phases;
    for (Index t = 0; t < whole; t += kBlockTerms * phases) {
        const Index count = std::min(kBlockTerms, (whole - t) / phases);
        for (Index phase = 0; phase < phases; ++phase) sweep(phase, t + phase, count);
    }
    for (Index t = whole; t < n; ++t) sweep(t - (n - phases), t, 1);

    for (PerRow& total : totals)
        Doubles(0.0).store_aligned(total.at + (panel.count - 1) / kWidth * kWidth);
    for (Index v = 0; v < vectors; ++v) {
        for (Index phase = 1; phase < phases; ++phase)
            fold.merge(states[v], states[phase * vectors + v]);
        for (std::size_t i = 0; i < totals.size(); ++i) {
            states[v][i].store_unaligned(totals[i].at + std::min(v * lanes, last));
        }
    }
}

// x[0], x[stride], ... as n adjacent samples: x itself, or a copy in `buffer`.
template <class T>
RANVIER_INLINE const T* unstrided(const T* x, Index stride, Index n, T* __restrict buffer) {
    if (stride == 1) return x;
    gather_samples(x, stride, n, buffer);
    return buffer;
}

// Transposes the square of vectors[0], vectors[pitch], ...
template <class V>
void transpose_apart(V* vectors, Index pitch) {
    V square[V::size];
    unrolled<V::size>([&](auto i) { square[i] = vectors[i * pitch]; });
    transpose(square);
    unrolled<V::size>([&](auto i) { vectors[i * pitch] = square[i]; });
}

// Time across the lanes, for a group of rows.
template <class Fold, class T>
void fold_along(const Panel<const T>& panel, const Fold fold, Given given, Totals<Fold>& totals) {
    using Lane = typename Fold::Lane;
    using V = Vec<Lane>;
    using State = typename Fold::State;
    constexpr Index lanes = V::size, kBlock = kBlockTerms * lanes, kTile = 256;
    constexpr Index kAhead = 4096 / sizeof(T);
    constexpr int kParts = std::tuple_size_v<State>;
    const V indices = lane_indices<Lane>();
    const Index n = panel.length - Fold::kReach, whole = n - n % lanes, stride = panel.stride;

    alignas(V) T buffer[kTile + Fold::kReach];
    const auto first_term = [&](Index row, Index t, Index count) RANVIER_INLINE_LAMBDA {
        const T* x =
            unstrided(panel.leading.rows[row] + t * stride, stride, count + Fold::kReach, buffer);
        Term<V, T> term{x, 1, indices + Lane(t), {}};
        unrolled<Fold::kGiven>([&](auto i) { term.given[i] = V(Lane(given[i]->at[row])); });
        return term;
    };
    State states[kGroupRows];
    const State nothing = fold.start(V(Lane(0)));
    std::fill_n(states, round_up(panel.count, lanes), nothing);

    // Strided rows take turns, since they often share their cache lines.
    const Index tile = stride == 1 ? whole : kTile;
    for (Index begin = 0; begin < whole; begin += tile) {
        const Index end = std::min(begin + tile, whole);
        for (Index row = 0; row < panel.count; ++row) {
            State total = states[row];
            Term<V, T> term = first_term(row, begin, end - begin);
            Index t = begin;
            for (; t + kBlock <= end; t += kBlock) {
                fold_block(fold, term, lanes, kBlockTerms, kAhead, total);
                term.at += kBlock;
                term.time = indices + Lane(t + kBlock);
            }
            if (t < end) fold_block(fold, term, lanes, (end - t) / lanes, kAhead, total);
            states[row] = total;
        }
    }
    // The last vector overlaps the one before it, and those lanes count for nothing.
    const auto fresh = indices >= V(Lane(whole + lanes - n));
    for (Index row = 0; whole < n && row < panel.count; ++row) {
        const Term<V, T> term = first_term(row, n - lanes, lanes);
        State last = fold.start(term.time);
        fold.add(last, term);
        unrolled<kParts>([&](auto i) { last[i] = xsimd::select(fresh, last[i], nothing[i]); });
        fold.merge(states[row], last);
    }

    for (Index row = 0; row < panel.count; row += lanes) {
        V parts[lanes * kParts];
        for (Index lane = 0; lane < lanes; ++lane) {
            unrolled<kParts>([&](auto i) { parts[lane * kParts + i] = states[row + lane][i]; });
        }
        for (int i = 0; i < kParts; ++i) transpose_apart(parts + i, kParts);
        const auto phase = [&](Index index) {
            State state;
            unrolled<kParts>([&](auto i) { state[i] = parts[index * kParts + i]; });
            return state;
        };
        State total = phase(0);
        for (Index index = 1; index < lanes; ++index) fold.merge(total, phase(index));
        unrolled<kParts>([&](auto i) { total[i].store_unaligned(totals[i].at + row); });
    }
}

// A panel that is ready to be folded any number of times.
template <class T>
class Folder {
  public:
    explicit Folder(const Panel<const T>& panel) : panel_(panel) {
        if (panel.length > kShortRow || (panel.adjacent && panel.count >= kLanes<T>)) return;
        panel_.count = round_up(panel.count, kLanes<T>);
        for (Index row = 0; row < panel_.count; row += kLanes<T>) {
            load_lanes(panel.leading.rows + row, panel.stride, 0, panel.length,
                       side_by_side_ + row / kLanes<T>, kGroupRows / kLanes<T>);
        }
        const T* const first = reinterpret_cast<const T*>(side_by_side_);
        for (Index row = 0; row < kGroupRows; ++row) panel_.leading.rows[row] = first + row;
        panel_.stride = kGroupRows;
        panel_.adjacent = true;
    }
    Folder(const Folder&) = delete;

    // Values for each row go up to this many, which may be more than the panel had.
    Index count() const { return panel_.count; }
    const Panel<const T>& panel() const { return panel_; }
    double length() const { return double(panel_.length); }

    // Sample t of each row.
    PerRow sample(Index t) const {
        PerRow values;
        Doubles(0.0).store_aligned(values.at + (count() - 1) / kWidth * kWidth);
        if (panel_.adjacent) {
            std::copy_n(panel_.row(0) + t * panel_.stride, count(), values.at);
        } else {
            for (Index row = 0; row < count(); ++row)
                values.at[row] = panel_.row(row)[t * panel_.stride];
        }
        return values;
    }

    template <class Fold>
    Totals<Fold> operator()(const Fold& fold, Given given = {}) const {
        Totals<Fold> totals;
        if (panel_.adjacent && panel_.count >= kLanes<typename Fold::Lane>) {
            fold_across(panel_, fold, given, totals);
        } else {
            fold_along(panel_, fold, given, totals);
        }
        return totals;
    }

  private:
    Panel<const T> panel_;
    Vec<T> side_by_side_[kShortRow * kGroupRows / kLanes<T>];
};

}  // namespace RANVIER_TARGET
}  // namespace ranvier
