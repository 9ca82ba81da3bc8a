#include "core/sharing.hpp"

#include <list>
#include <mutex>
#include <thread>

#include "core/parallel.hpp"

namespace ranvier {

void parallel_with_scratch(const Workload& work,
                           const std::function<void(Index, Index, Arena)>& body, Arena offered) {
    const bool is_enough = offered.vectors_left() >= work.scratch_vectors;
    const std::thread::id caller = std::this_thread::get_id();
    std::mutex mutex;
    std::list<LargeScratch> idle;
    parallel_for(work.count, work.grain, work.item_nanoseconds, [&](Index begin, Index end) {
        if (is_enough && std::this_thread::get_id() == caller) return body(begin, end, offered);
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
