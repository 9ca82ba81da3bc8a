// A k-d tree, which finds the nearest of many points in few dimensions.
#pragma once

#include "classifiers/screen.hpp"

namespace ranvier {

class PointTree {
  public:
    // Whether it is quicker than a screen. A search visits about twice as much for each dimension.
    static bool suits(MatrixView points, Index k) {
        return points.columns <= 12 && points.rows >= (128 + 16 * k) << points.columns;
    }

    explicit PointTree(MatrixView points);

    Index scratch_vectors() const { return columns_.size() + Arena::vectors(columns_.size()); }

    // The k that measuring every point would give, in no order.
    void find(const double* query, Neighbor* nearest, Index k, Arena scratch) const;

  private:
    static constexpr Index kLeafPoints = 16;

    // A node covers a range of the points. Its children, 2 node + 1 and 2 node + 2, halve that.
    struct Split {
        Index column;
        double value;
    };
    struct Search;

    void divide(MatrixView points, Index node, Index begin, Index end);
    void visit(Search& search, Index node, Index begin, Index end) const;
    void measure(Search& search, Index begin, Index end) const;

    std::vector<Index> columns_;  // all of them
    std::vector<Index> order_;    // the number of the point in each place
    std::vector<double> points_;  // in that order
    std::vector<Split> splits_;
};

}  // namespace ranvier
