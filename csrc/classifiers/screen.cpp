#include "classifiers/screen.hpp"

#include <cmath>

namespace ranvier {
namespace {

// The bounds widen with the distance from the centre, which one wild point must not drag away.
std::vector<double> medians_of_some_rows(MatrixView points) {
    constexpr Index kMostRows = 63;
    const Index count = std::min(points.rows, kMostRows);
    std::vector<double> medians(points.columns);
    for (Index column = 0; count > 0 && column < points.columns; ++column) {
        double values[kMostRows];
        for (Index i = 0; i < count; ++i) {
            values[i] = points.data[i * points.rows / count * points.columns + column];
        }
        std::nth_element(values, values + count / 2, values + count);
        medians[column] = values[count / 2];
    }
    return medians;
}

}  // namespace

ScreenedPoints::ScreenedPoints(MatrixView points)
    : rows(points.rows),
      columns(points.columns),
      exact(points.data, points.data + rows * columns),
      center(medians_of_some_rows(points)),
      panels(padded_rows() * columns) {
    const auto centered = [&](Index row, Index column) {
        return exact[row * columns + column] - center[column];
    };
    double spread = 0;
    for (Index row = 0; row < rows; ++row) {
        for (Index column = 0; column < columns; ++column) {
            spread = std::max(spread, std::abs(centered(row, column)));
        }
    }
    // Beyond this range, double itself may not tell the distances apart. No point is ruled out.
    gain = spread > 1e-100 && spread < 1e100 ? 1 / spread : 0;
    for (Index row = 0; gain > 0 && row < rows; ++row) {
        float* const first = &panels[row / kPanelRows * kPanelRows * columns + row % kPanelRows];
        for (Index column = 0; column < columns; ++column) {
            first[column * kPanelRows] = float(gain * centered(row, column));
        }
    }
}

}  // namespace ranvier
