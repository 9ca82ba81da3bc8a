#include "classifiers/tree.hpp"

#include <limits>
#include <numeric>
#include <utility>

namespace ranvier {

struct PointTree::Search {
    const double* query;
    Neighbor* heap;  // with the farthest first
    Index k;
    double* squared_gaps;  // in each column, from the query to the box of the node in hand
    Arena scratch;
};

PointTree::PointTree(MatrixView points) : columns_(points.columns), order_(points.rows) {
    std::iota(columns_.begin(), columns_.end(), 0);
    std::iota(order_.begin(), order_.end(), 0);
    divide(points, 0, 0, points.rows);
    points_.reserve(points.rows * points.columns);
    for (const Index point : order_) {
        const double* row = points.data + point * points.columns;
        points_.insert(points_.end(), row, row + points.columns);
    }
}

void PointTree::divide(MatrixView points, Index node, Index begin, Index end) {
    if (end - begin <= kLeafPoints) return;
    const auto by_column = [points](Index column) {
        return [x = points.data + column, pitch = points.columns](Index a, Index b) {
            return x[a * pitch] < x[b * pitch];
        };
    };
    const auto value = [points](Index point, Index column) {
        return points.data[point * points.columns + column];
    };
    Index* const order = order_.data();
    Index widest = 0;
    double widest_range = 0;
    for (const Index column : columns_) {
        const auto [low, high] = std::minmax_element(order + begin, order + end, by_column(column));
        const double range = value(*high, column) - value(*low, column);
        if (range > widest_range) widest = column;
        widest_range = std::max(widest_range, range);
    }
    const Index middle = (begin + end) / 2;
    std::nth_element(order + begin, order + middle, order + end, by_column(widest));
    if (node >= Index(splits_.size())) splits_.resize(node + 1);
    splits_[node] = {widest, value(order[middle], widest)};
    divide(points, 2 * node + 1, begin, middle);
    divide(points, 2 * node + 2, middle, end);
}

void PointTree::measure(Search& search, Index begin, Index end) const {
    Index places[kLeafPoints];
    std::iota(places, places + kLeafPoints, begin);
    alignas(kMaxVectorBytes) double distances[kLeafPoints];
    const MatrixView points{points_.data(), Index(order_.size()), Index(columns_.size())};
    simd::kernel<ListedDistancesKernel>()(points, places, end - begin, search.query, columns_,
                                          distances, search.scratch);
    for (Index place = begin; place < end; ++place) {
        const Neighbor candidate{distances[place - begin], order_[place]};
        if (!(candidate < search.heap[0])) continue;
        std::pop_heap(search.heap, search.heap + search.k);
        search.heap[search.k - 1] = candidate;
        std::push_heap(search.heap, search.heap + search.k);
    }
}

void PointTree::visit(Search& search, Index node, Index begin, Index end) const {
    if (end - begin <= kLeafPoints) return measure(search, begin, end);
    const Split split = splits_[node];
    const double gap = search.query[split.column] - split.value;
    const auto visit_child = [&, middle = (begin + end) / 2](bool lower) {
        lower ? visit(search, 2 * node + 1, begin, middle)
              : visit(search, 2 * node + 2, middle, end);
    };
    visit_child(gap < 0);

    // A point as far as the farthest may still be earlier, so rounding must not rule it out.
    constexpr double kBelowRounding = 1 - 64 * std::numeric_limits<double>::epsilon();
    const double outer = std::exchange(search.squared_gaps[split.column], gap * gap);
    const double least =
        std::accumulate(search.squared_gaps, search.squared_gaps + columns_.size(), 0.0);
    if (kBelowRounding * least <= search.heap[0].squared_distance) visit_child(!(gap < 0));
    search.squared_gaps[split.column] = outer;
}

void PointTree::find(const double* query, Neighbor* nearest, Index k, Arena scratch) const {
    double* const squared_gaps = scratch.take(columns_.size());
    std::fill_n(squared_gaps, columns_.size(), 0.0);
    std::fill_n(nearest, k, Neighbor{std::numeric_limits<double>::infinity(), 0});
    Search search{query, nearest, k, squared_gaps, scratch};
    visit(search, 0, 0, order_.size());
}

}  // namespace ranvier
