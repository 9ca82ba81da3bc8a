// Making fresh memory cheap to touch.
#pragma once

#include "core/memory.hpp"

namespace ranvier {

// For new memory that is about to be written whole. Where the system can supply its pages in one
// call, that takes half the time of a fault for each.
void request_pages(void* memory, Index bytes);

// Asks the system for huge pages, where it has them: touching fresh memory then costs far less.
void prefer_huge_pages(void* memory, Index bytes);

// `count` zeros.
template <class T>
AlignedVector<T> large_table(Index count) {
    AlignedVector<T> table;
    table.reserve(count);
    prefer_huge_pages(table.data(), count * sizeof(T));
    table.resize(count);
    return table;
}

struct LargeScratch : Scratch {
    explicit LargeScratch(Index vectors) : Scratch(vectors) {
        prefer_huge_pages(data(), vectors * kMaxVectorBytes);
    }
};

}  // namespace ranvier
