#include "decoders/gesture_features.hpp"

#include "core/require.hpp"

namespace ranvier {

GestureFeatures::GestureFeatures(Index channels, Index size, double fs,
                                 const std::vector<std::string>& names, emg::Thresholds thresholds,
                                 Index ar_order, const std::vector<double>& log_floors,
                                 std::optional<double> ridge)
    : WindowFeatures(channels, size) {
    if (!names.empty() || !ridge) emg_.emplace(names, size, fs, thresholds, ar_order, log_floors);
    if (ridge) covariance_.emplace(channels, size, *ridge);
}

Index GestureFeatures::scratch_vectors() const {
    return std::max(emg_ ? emg_->scratch_vectors() : 0,
                    covariance_ ? covariance_->scratch_vectors() : 0);
}

double GestureFeatures::window_nanoseconds() const {
    return (emg_ ? channels() * emg_->row_nanoseconds() : 0) +
           (covariance_ ? covariance_->window_nanoseconds() : 0);
}

// The kernels' reports of rows that are not finite go unread: a decoder's guard lets none through.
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
    if (covariance_) {
        Rows<double> values(out + emg_width(), covariance_->width(), 1);
        values.repeat(end - begin, width());
        for (Index first = begin; first < end; first += kGroupRows) {
            simd::kernel<LogCovarianceKernel>()(*covariance_, windows, first,
                                                values.group(first - begin, end - begin),
                                                scratch.borrow(covariance_->scratch_vectors()));
        }
    }
}

}  // namespace ranvier
