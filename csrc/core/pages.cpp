#include "core/pages.hpp"

#ifdef __linux__
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#endif

namespace ranvier {

#ifdef __linux__
constexpr std::uintptr_t kHugePage = 2 << 20;

void request_pages(void* memory, Index bytes) {
    constexpr Index kLeastBytes = 128 << 10;
    constexpr int kPopulateWrite = 23;  // from Linux 5.14; earlier ones refuse it, and no harm done
    if (bytes < kLeastBytes) return;
    static const std::uintptr_t page = sysconf(_SC_PAGESIZE);
    const auto address = reinterpret_cast<std::uintptr_t>(memory);
    const std::uintptr_t begin = address / page * page, end = (address + bytes) / page * page;

    // Memory that the allocator has used before has its pages already.
    unsigned char resident = 0;
    if (mincore(reinterpret_cast<void*>(end - page), page, &resident) || resident & 1) return;

    const auto populate = [](std::uintptr_t from, std::uintptr_t to) {
        madvise(reinterpret_cast<void*>(from), to - from, kPopulateWrite);
    };
    if (end - begin < 2 * kHugePage) return populate(begin, end);
    // NumPy asks for huge pages for so large an array, and only its ends cannot have them.
    populate(begin, (begin + kHugePage - 1) / kHugePage * kHugePage);
    populate(end / kHugePage * kHugePage, end);
}

void prefer_huge_pages(void* memory, Index bytes) {
    const auto address = reinterpret_cast<std::uintptr_t>(memory);
    const std::uintptr_t begin = (address + kHugePage - 1) / kHugePage * kHugePage;
    const std::uintptr_t end = (address + bytes) / kHugePage * kHugePage;
    if (end > begin) madvise(reinterpret_cast<void*>(begin), end - begin, MADV_HUGEPAGE);
}
#else
void request_pages(void*, Index) {}
void prefer_huge_pages(void*, Index) {}
#endif

}  // namespace ranvier
