#include "classifiers/network.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {

Network::Network(Scaler scaler, Index classes, std::vector<Layer> layers,
                 Elementwise::Function activation)
    : Classifier(std::move(scaler), classes), layers_(std::move(layers)), activation_{activation} {
    Index inputs = features();
    for (const Layer& layer : layers_) {
        require(layer.weights.columns() == inputs && layer.weights.rows() >= 1 &&
                    Index(layer.bias.size()) == layer.weights.rows(),
                "the network's layers do not fit together");
        inputs = layer.weights.rows();
        widest_ = std::max(widest_, layer.weights.padded_rows());
        weights_ += inputs * layer.weights.columns();
    }
    require(!layers_.empty() && inputs == classes, "the network needs an output for each class");
}

void Network::score(Queries x, double* scores, Verdict* verdicts, Arena scratch) const {
    double* out = scratch.take(kMaxQueries * widest_);
    double* spare = scratch.take(kMaxQueries * widest_);
    for (const Layer& layer : layers_) {
        const Index pitch = layer.weights.padded_rows();
        simd::kernel<DotKernel>()(layer.weights, x, out);
        for (Index q = 0; q < x.count; ++q) {
            for (Index i = 0; i < layer.weights.rows(); ++i) out[q * pitch + i] += layer.bias[i];
        }
        if (&layer != &layers_.back()) {
            simd::kernel<ElementwiseKernel>()(activation_, out, x.count * pitch);
        }
        x = {out, x.count, pitch};
        std::swap(out, spare);
    }
    for (Index q = 0; q < x.count; ++q) {
        const double* logits = x.data + q * x.pitch;
        const Index best = argmax(logits, classes());
        double total = 0;
        for (Index c = 0; c < classes(); ++c) total += std::exp(logits[c] - logits[best]);
        std::copy_n(logits, classes(), scores + q * classes());
        verdicts[q] = {best, 1 / total};
    }
}

}  // namespace ranvier
