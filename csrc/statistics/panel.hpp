// Cutting rows into panels, which the kernels that fold rows take at once, in the order of memory.
#pragma once

#include <functional>

#include "core/memory.hpp"

namespace ranvier {

constexpr Index kPanelRows = 256;

// A group of rows, or up to kPanelRows of them if they are adjacent, as channels-last rows are.
template <class T>
struct Panel {
    explicit Panel(const RowGroup<T>& group)
        : leading(group), count(group.count), length(group.length), stride(group.stride) {
        for (Index i = 1; adjacent && i < count; ++i) adjacent = group.rows[i] == group.rows[0] + i;
    }
    // More rows than a group holds must be adjacent.
    Panel(const Rows<T>& rows, Index first, Index end) : Panel(rows.group(first, end)) {
        count = end - first;
    }

    T* row(Index i) const { return adjacent ? leading.rows[0] + i : leading.rows[i]; }

    // Rows from `first`, as many as a group holds.
    RowGroup<T> group(Index first) const {
        RowGroup<T> some = leading;
        some.count = std::min(kGroupRows, count - first);
        for (Index i = 0; i < kGroupRows; ++i) some.rows[i] = row(std::min(first + i, count - 1));
        return some;
    }

    RowGroup<T> leading;
    Index count, length, stride;
    bool adjacent = true;
};

// How many rows at a time are adjacent: each such run starts at a multiple of this.
template <class T>
Index adjacent_run(const Rows<T>& rows) {
    if (rows.count() < 2 || rows.row(1) != rows.row(0) + 1) return 1;
    if (rows.dense()) return rows.count();
    Index run = 2;
    while (run < rows.count() && rows.row(run) == rows.row(0) + run) ++run;
    return run;
}

struct PanelWork {
    Index rows, length;
    Index run;  // from adjacent_run
    double row_nanoseconds;
    Index scratch_vectors = 0;
    Index most_rows = kPanelRows;
};

// Calls body(first, end, scratch) for each panel, in parallel.
void for_each_panel(const PanelWork& work, const std::function<void(Index, Index, Arena)>& body);

}  // namespace ranvier
