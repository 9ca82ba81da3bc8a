// Finding the few points that may be nearest to a query, without measuring the distance to each.
//
// Products in float, at a quarter of the cost, give every squared distance to within a known bound.
// Only the points that those bounds cannot rule out are measured in double. So the neighbours are
// exactly those that measuring every point would give, ties included.
#pragma once

#include <vector>

#include "classifiers/panels.hpp"

namespace ranvier {

// Of equally near points, the earlier comes first.
struct Neighbor {
    double squared_distance;
    Index point;

    bool operator<(const Neighbor& other) const {
        if (squared_distance != other.squared_distance)
            return squared_distance < other.squared_distance;
        return point < other.point;
    }
};

// Finite points twice over: as they are, and in panels of floats, centred and scaled to at most 1.
struct ScreenedPoints {
    static constexpr Index kPanelRows = 64;

    explicit ScreenedPoints(MatrixView points);

    MatrixView view() const { return {exact.data(), rows, columns}; }
    Index padded_rows() const { return round_up(rows, kPanelRows); }

    Index rows, columns;
    std::vector<double> exact, center;
    double gain;
    AlignedVector<float> panels;
};

// What the screen knows of each query's squared distances, scaled and less a constant: that of
// point i is from lower[i] to lower[i] + point_margins[i] + the query's own margin.
struct DistanceBounds {
    static Index vectors(const ScreenedPoints& points, Index queries) {
        return (queries + 1) * Arena::vectors<float>(row_pitch(points)) +
               Arena::vectors<float>(queries);
    }
    DistanceBounds(const ScreenedPoints& points, Index queries, Arena& scratch)
        : pitch(row_pitch(points)),
          lower(scratch.take<float>(queries * pitch)),
          point_margins(scratch.take<float>(pitch)),
          query_margins(scratch.take<float>(queries)) {}

    Index pitch;
    float *lower, *point_margins, *query_margins;

  private:
    // An odd number of cache lines, so that the rows do not compete for one cache set.
    static Index row_pitch(const ScreenedPoints& points) {
        return points.padded_rows() + kMaxVectorBytes / sizeof(float);
    }
};

// Distances count the listed columns. `scratch` has a float for each of those in each query.
template <simd::Level, class>
struct BoundDistancesKernel {
    static void run(const ScreenedPoints& points, Queries queries,
                    const std::vector<Index>& columns, const DistanceBounds& bounds, Arena scratch);
};

// Lists, in their order, points among which are the k nearest to query `q`, and returns how many.
// `scratch` has two floats for each padded row.
template <simd::Level, class>
struct ShortlistKernel {
    static Index run(const ScreenedPoints& points, const DistanceBounds& bounds, Index q, Index k,
                     Index* listed, Arena scratch);
};

// out[i] = |point listed[i] - query|^2, summed in the order of `columns`. `out` is aligned, with
// room for whole vectors. `scratch` has a vector for each column of the points.
template <simd::Level, class>
struct ListedDistancesKernel {
    static void run(MatrixView points, const Index* listed, Index count, const double* query,
                    const std::vector<Index>& columns, double* out, Arena scratch);
};

}  // namespace ranvier
