// Dividing scratch memory among the parts of a computation, without allocating.
#pragma once

#include <stdexcept>

#include "core/rows.hpp"

namespace ranvier {

constexpr Index kMaxVectorBytes = 64;

// A view of uninitialised memory, counted in the widest vectors, that hands out aligned pieces.
// Pass it by value: what a callee takes is then free again when it returns.
class Arena {
  public:
    Arena(void* memory, Index vectors) : next_(static_cast<char*>(memory)), left_(vectors) {}

    // What take<T>(count) uses. A computation's scratch_vectors() is a sum of these.
    template <class T = double>
    static constexpr Index vectors(Index count) {
        return ceil_div(count * Index(sizeof(T)), kMaxVectorBytes);
    }

    Index vectors_left() const { return left_; }

    template <class T = double>
    T* take(Index count) {
        T* const piece = borrow<T>(vectors<T>(count));
        next_ += vectors<T>(count) * kMaxVectorBytes;
        left_ -= vectors<T>(count);
        return piece;
    }

    // So many vectors, which stay free: for a kernel that is done with them when it returns.
    template <class T = void>
    T* borrow(Index vectors) const {
        if (vectors > left_) overrun();
        return reinterpret_cast<T*>(next_);
    }

  private:
    [[noreturn]] static void overrun() {
        throw std::logic_error("a kernel took more scratch memory than it declared");
    }

    char* next_;
    Index left_;
};

}  // namespace ranvier
