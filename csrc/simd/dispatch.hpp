// Choosing, at run time, among the builds of a kernel.
//
// A kernel is a `template <simd::Level, class T> struct` with a static `run`. Its header declares
// it, a *.simd.cpp file defines and instantiates it for kTarget, and callers reach it through
// simd::kernel<Kernel, T>()(arguments...).
#pragma once

#include <atomic>
#include <string>
#include <vector>

#if defined(__x86_64__) || defined(_M_X64)
#define RANVIER_X86 1
#endif

// How many levels are built on x86-64. Fewer compile sooner.
#ifndef RANVIER_LEVELS
#define RANVIER_LEVELS 3
#endif

namespace ranvier::simd {

enum class Level { baseline, avx2, avx512 };

namespace detail {
extern std::atomic<Level> current;
}

inline Level level() { return detail::current.load(std::memory_order_relaxed); }
std::string level_name();

// The names of the levels that this CPU runs, lowest first.
std::vector<std::string> available_levels();

// Takes one of available_levels(), or "baseline" for the lowest.
void select_level(const std::string& name);

// `widest` is for work that is slower on wider vectors, such as a step too short to fill them.
template <template <Level, class> class Kernel, class T = double>
auto kernel([[maybe_unused]] Level widest = Level::avx512) {
#ifdef RANVIER_X86
    [[maybe_unused]] const Level chosen = level() < widest ? level() : widest;
    if constexpr (RANVIER_LEVELS >= 3) {
        if (chosen == Level::avx512) return &Kernel<Level::avx512, T>::run;
    }
    if constexpr (RANVIER_LEVELS >= 2) {
        if (chosen == Level::avx2) return &Kernel<Level::avx2, T>::run;
    }
#endif
    return &Kernel<Level::baseline, T>::run;
}

}  // namespace ranvier::simd
