#include "decoders/gesture_features.hpp"

#include "core/require.hpp"

namespace ranvier {

GestureFeatures::GestureFeatures(Index channels, Index size, double fs,
                                 const std::vector<std::string>& names, emg::Thresholds thresholds,
                                 Index ar_order, const std::vector<double>& log_floors,
                                 std::optional<double> ridge, Index groups)
    : WindowFeatures(channels, size) {
    if (!names.empty() || !ridge) emg_.emplace(names, size, fs, thresholds, ar_order, log_floors);
    require(groups >= 1 && groups <= channels, "the covariance needs 1 to ", channels,
            " groups of channels, got ", groups);
    width_ = emg_width();
    for (Index g = 0; ridge && g < groups; ++g) {
        groups_.emplace_back((g + 1) * channels / groups - g * channels / groups, size, *ridge);
        width_ += groups_.back().width();
    }
}

Index GestureFeatures::scratch_vectors() const {
    Index most = emg_ ? emg_->scratch_vectors() : 0;
    for (const LogCovariancePlan& group : groups_) most = std::max(most, group.scratch_vectors());
    return most;
}

double GestureFeatures::window_nanoseconds() const {
    double total = emg_ ? channels() * emg_->row_nanoseconds() : 0;
    for (const LogCovariancePlan& group : groups_) total += group.window_nanoseconds();
    return total;
}

Index GestureFeatures::grain() const {
    return groups_.empty() ? WindowFeatures::grain() : groups_.front().grain();
}

// EmgKernel's reports of rows that are not finite go unread: a decoder's guard lets none through.
void GestureFeatures::compute(const Rows<const double>& windows, Index begin, Index end,
                              double* out, Arena scratch) const {
    if (emg_) {
        const Index rows = (end - begin) * channels(), offset = begin * channels();
        Rows<double> values(out, emg_->width(), 1);
        values.repeat(end - begin, width()).repeat(channels(), emg_->width());
        for (Index row = 0; row < rows; row += kGroupRows) {
            simd::kernel<EmgKernel>()(*emg_, windows.group(offset + row, offset + rows),
                                      values.group(row, rows),
                                      scratch.borrow(emg_->scratch_vectors()));
        }
    }
    out += emg_width();
    Index first_row = begin * channels();
    for (const LogCovariancePlan& group : groups_) {
        const auto values = Rows<double>(out, group.width(), 1).repeat(end - begin, width());
        group.compute(WindowRows<double>{windows, first_row, channels()}, values, scratch);
        out += group.width();
        first_row += group.channels;
    }
}

}  // namespace ranvier
