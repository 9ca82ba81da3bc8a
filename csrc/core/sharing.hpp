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

}  // namespace ranvier
