#include "core/sharing.hpp"

#include <cstdint>
#include <list>
#include <mutex>

#ifdef __linux__
#include <sys/mman.h>
#endif

#include "core/parallel.hpp"

namespace ranvier {

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] Index bytes) {
#ifdef MADV_HUGEPAGE
    constexpr Index kHugePage = 1 << 21;
    const Index skipped = -reinterpret_cast<std::uintptr_t>(memory) % kHugePage;
    const Index whole = (bytes - skipped) / kHugePage * kHugePage;
    if (whole > 0) madvise(static_cast<char*>(memory) + skipped, whole, MADV_HUGEPAGE);
#endif
}

void parallel_with_scratch(const Workload& work,
                           const std::function<void(Index, Index, Arena)>& body) {
    std::mutex mutex;
    std::list<LargeScratch> idle;
    parallel_for(work.count, work.grain, work.item_nanoseconds, [&](Index begin, Index end) {
        std::list<LargeScratch> own;
        std::unique_lock<std::mutex> lock(mutex);
        if (!idle.empty()) own.splice(own.end(), idle, idle.begin());
        lock.unlock();
        if (own.empty()) own.emplace_back(work.scratch_vectors);
        body(begin, end, own.front().arena());
        lock.lock();
        idle.splice(idle.end(), own);
    });
}

}  // namespace ranvier
