// Steps that run either inside a live step, which allocates nothing, or on all threads.
#pragma once

#include <functional>

#include "core/pages.hpp"

namespace ranvier {

enum class Threads { one, all };

struct Workload {
    Index count, grain;
    double item_nanoseconds;
    Index scratch_vectors;
};

// As parallel_for, with scratch that each thread keeps from one range to the next. The caller's
// takes `offered`, if that is enough.
void parallel_with_scratch(const Workload& work,
                           const std::function<void(Index, Index, Arena)>& body,
                           Arena offered = {nullptr, 0});

// Calls body(begin, end, arena) on ranges that tile [0, work.count). One thread uses `scratch`.
template <class Body>
void share_work(Threads threads, const Workload& work, Arena scratch, Body&& body) {
    if (threads == Threads::all) return parallel_with_scratch(work, std::ref(body), scratch);
    body(Index{0}, work.count, scratch);
}

// Up to kGroupRows strided rows, copied to (rows.count, rows.length). Rows that share cache lines,
// as channels do in an array of (samples, channels), then cost one reading between them.
template <class T>
void gather_rows(const RowGroup<const T>& rows, T* out) {
    constexpr Index kStretch = 32;
    for (Index begin = 0; begin < rows.length; begin += kStretch) {
        const Index end = std::min(begin + kStretch, rows.length);
        for (Index i = 0; i < rows.count; ++i) {
            const T* const from = rows.rows[i];
            for (Index t = begin; t < end; ++t) out[i * rows.length + t] = from[t * rows.stride];
        }
    }
}

}  // namespace ranvier
