#include "simd/dispatch.hpp"

#include <algorithm>
#include <atomic>

#include <xsimd/xsimd.hpp>

#include "core/require.hpp"

namespace ranvier::simd {
namespace {

#ifdef RANVIER_X86
constexpr const char* kNames[] = {"sse2", "avx2", "avx512"};

Level best_level() {
    const auto cpu = xsimd::available_architectures();
    if (!cpu.fma3_avx2 || RANVIER_LEVELS < 2) return Level::baseline;
#ifdef RANVIER_EMULATE_AVX512
    return Level::avx512;
#else
    const bool wide = cpu.avx512f && cpu.avx512cd && cpu.avx512dq && cpu.avx512bw;
    return wide && RANVIER_LEVELS >= 3 ? Level::avx512 : Level::avx2;
#endif
}
#else
constexpr const char* kNames[] = {"neon"};

Level best_level() { return Level::baseline; }
#endif

}  // namespace

std::atomic<Level> detail::current{best_level()};

std::string level_name() { return kNames[int(level())]; }

std::vector<std::string> available_levels() { return {kNames, kNames + int(best_level()) + 1}; }

void select_level(const std::string& name) {
    const std::vector<std::string> names = available_levels();
    const auto found =
        name == "baseline" ? names.begin() : std::find(names.begin(), names.end(), name);
    if (found == names.end()) {
        std::string choices = "baseline";
        for (const std::string& choice : names) choices += ", " + choice;
        reject("this CPU has no instruction set '", name, "'; choose from ", choices);
    }
    detail::current = Level(found - names.begin());
}

}  // namespace ranvier::simd
