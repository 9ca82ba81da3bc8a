// Storage aligned for the widest vector, so that no layout depends on the instruction set in use.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

#include "core/arena.hpp"

namespace ranvier {

constexpr Index kMaxDoubleLanes = kMaxVectorBytes / sizeof(double);

// The room that sort_lanes needs for n vectors.
constexpr Index sort_capacity(Index n) {
    Index capacity = 8;
    while (capacity < n) capacity *= 2;
    return capacity;
}

template <class T>
struct AlignedAllocator {
    using value_type = T;
    static constexpr std::align_val_t kAlignment{kMaxVectorBytes};

    AlignedAllocator() = default;
    template <class U>
    AlignedAllocator(const AlignedAllocator<U>&) {}

    T* allocate(std::size_t n) { return static_cast<T*>(operator new(n * sizeof(T), kAlignment)); }
    void deallocate(T* p, std::size_t) { operator delete(p, kAlignment); }
    bool operator==(const AlignedAllocator&) const { return true; }
    bool operator!=(const AlignedAllocator&) const { return false; }
};

template <class T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

// Uninitialised working memory, counted in vectors. It holds nothing between calls, so a copy is
// simply as much fresh memory. Small amounts stay inside the object and cost no allocation.
class Scratch {
  public:
    explicit Scratch(Index vectors)
        : vectors_(vectors),
          data_(vectors <= kInline ? inline_ : AlignedAllocator<Slot>().allocate(vectors)) {}
    Scratch(const Scratch& other) : Scratch(other.vectors_) {}
    Scratch& operator=(const Scratch& other) {
        if (other.vectors_ > vectors_) throw std::logic_error("scratch cannot grow by assignment");
        return *this;
    }
    ~Scratch() {
        if (data_ != inline_) AlignedAllocator<Slot>().deallocate(data_, vectors_);
    }

    Arena arena() { return {data_, vectors_}; }
    void* data() { return data_; }
    double* doubles() { return static_cast<double*>(data()); }

  private:
    struct alignas(kMaxVectorBytes) Slot {
        unsigned char bytes[kMaxVectorBytes];
    };
    static constexpr Index kInline = 192;

    Index vectors_;
    Slot* data_;
    Slot inline_[kInline];
};

}  // namespace ranvier
