#include "classifiers/regression.hpp"

#include <cmath>
#include <functional>

#include "core/require.hpp"

namespace ranvier {

Regression::Regression(Scaler scaler, Network::Layer hidden, Network::Layer output,
                       std::vector<double> low, std::vector<double> high)
    : Classifier(std::move(scaler), output.weights.rows(), 1),
      hidden_(std::move(hidden)),
      output_(std::move(output)),
      low_(std::move(low)),
      high_(std::move(high)) {
    hidden_.pad_for(features());
    output_.pad_for(hidden_.weights.rows());
    require(Index(low_.size()) == classes() && Index(high_.size()) == classes() &&
                std::equal(low_.begin(), low_.end(), high_.begin(), std::less_equal<>()),
            "each output needs a range");
}

void Regression::score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const {
    const Index width = hidden_.weights.padded_rows(), pitch = output_.weights.padded_rows();
    double* const units = scratch.take(scaled.count * width);
    double* const outputs = scratch.take(scaled.count * pitch);
    simd::kernel<DotKernel>()(hidden_.weights, scaled, hidden_.bias.data(), units);
    simd::kernel<ElementwiseKernel>()({Elementwise::Function::relu}, units, scaled.count * width);
    simd::kernel<DotKernel>()(output_.weights, {units, scaled.count, width}, output_.bias.data(),
                              outputs);
    for (Index q = 0; q < scaled.count; ++q) {
        verdicts[q] = {0, 1};
        for (Index i = 0; i < classes(); ++i) {
            const double output = outputs[q * pitch + i];
            if (!std::isfinite(output)) verdicts[q].confidence = 0;
            *scores++ = std::isnan(output) ? low_[i] : std::clamp(output, low_[i], high_[i]);
        }
    }
}

}  // namespace ranvier
