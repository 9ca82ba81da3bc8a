#include "statistics/panel.hpp"

#include "core/parallel.hpp"

namespace ranvier {
namespace {

constexpr Index kFewestAdjacent = 8;
constexpr Index kCachedSamples = 16384;            // so few stay in cache from one pass to the next
constexpr double kLongestPanelNanoseconds = 50e6;  // Ctrl-C waits for a panel

Index widest_panel(const PanelWork& work, bool adjacent) {
    const Index prompt = 1 + Index(kLongestPanelNanoseconds / work.row_nanoseconds);
    if (adjacent) {
        // No result depends on the panels, so these may be cut to suit the threads.
        const Index share = round_up(ceil_div(work.rows, thread_count()), kGroupRows);
        return std::min({work.most_rows, share, round_up(prompt, kFewestAdjacent)});
    }
    // A few interleaved rows share their cache lines, and are best read together.
    const Index cached = std::clamp<Index>(kCachedSamples / work.length, 1, kGroupRows);
    return std::min(std::max(cached, work.run), prompt);
}

}  // namespace

void for_each_panel(const PanelWork& work, const std::function<void(Index, Index, Arena)>& body) {
    if (work.rows == 0) return;
    const bool adjacent = work.run >= kFewestAdjacent;
    const Index run = adjacent ? work.run : work.rows;
    const Index widest = std::min(widest_panel(work, adjacent), run);
    const Index per_run = ceil_div(run, widest), panels = per_run * (work.rows / run);
    parallel_for(panels, 1, widest * work.row_nanoseconds, [&](Index begin, Index end) {
        Scratch scratch(work.scratch_vectors);
        for (Index panel = begin; panel < end; ++panel) {
            const Index start = panel / per_run * run, offset = panel % per_run * widest;
            body(start + offset, start + std::min(offset + widest, run), scratch.arena());
        }
    });
}

}  // namespace ranvier
