#pragma once

#include "core/gather.hpp"
#include "core/memory.hpp"
#include "core/parallel.hpp"

namespace ranvier {

// One signal, and what comes before it: the samples that end at `past_end`, or zeros if that is
// null. Zeros come after it.
template <class T>
struct FramedRow {
    const T* samples;
    Index length, stride;
    const double* past_end = nullptr;

    // to[i] = sample (first + i * step) for i in [0, n).
    void gather(Index first, Index step, double* to, Index n) const {
        Index i = 0, at = first;
        for (; i < n && at < 0; ++i, at += step) to[i] = past_end ? past_end[at] : 0;
        if (at < length) {
            const Index rest = length - at;
            const Index inside = std::min(n - i, step == 1 ? rest : ceil_div(rest, step));
            gather_samples(samples + at * stride, step * stride, inside, to + i);
            i += inside;
        }
        std::fill(to + i, to + n, 0.0);
    }

    // Makes past[0..n) the last n samples of past and signal together.
    void keep_last(double* past, Index n) const {
        const Index fresh = std::min(length, n);
        if (fresh > 0) std::copy(past + fresh, past + n, past);
        for (Index i = 1; i <= fresh; ++i) past[n - i] = samples[(length - i) * stride];
    }
};

// Numbers the pieces of many rows for parallel_for. Rows that are interleaved in memory take turns,
// so that each cache line is fetched once and not once for every row in it.
struct RowPieces {
    struct Place {
        Index row, piece;
    };

    Index count() const { return rows * pieces; }
    Place operator[](Index item) const {
        return interleaved ? Place{item % rows, item / rows} : Place{item / pieces, item % pieces};
    }

    Index rows, pieces;
    bool interleaved;
};

// For a filter whose outputs are independent, so that even one long row is shared between threads.
// Calls body(row, first output, count, scratch) for pieces that are whole tiles of `plan`.
template <class Plan, class T, class Body>
void for_each_piece(const Plan& plan, const Rows<const T>& in, Index outputs,
                    double output_nanoseconds, Body&& body) {
    const Index piece = (in.stride() == 1 ? 16 : 1) * plan.tile_outputs();
    const RowPieces pieces{in.count(), ceil_div(outputs, piece), in.stride() != 1};
    const double cost = 50 + std::min(piece, outputs) * output_nanoseconds;
    parallel_for(pieces.count(), 1, cost, [&](Index begin, Index end) {
        Scratch scratch(plan.scratch_vectors());
        for (Index item = begin; item < end; ++item) {
            const Index first = pieces[item].piece * piece;
            body(pieces[item].row, first, std::min(piece, outputs - first), scratch);
        }
    });
}

}  // namespace ranvier
