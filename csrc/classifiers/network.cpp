#include "classifiers/network.hpp"

#include <numeric>

#include "core/require.hpp"

namespace ranvier {

void Network::Layer::pad_for(Index inputs) {
    require(
        weights.columns() == inputs && weights.rows() >= 1 && Index(bias.size()) == weights.rows(),
        "the network's layers do not fit together");
    bias.resize(weights.padded_rows());
}

Network::Network(Scaler scaler, Index classes, std::vector<Layer> layers,
                 Elementwise::Function activation)
    : Classifier(std::move(scaler), classes), layers_(std::move(layers)), activation_{activation} {
    Index inputs = features();
    for (Layer& layer : layers_) {
        layer.pad_for(inputs);
        inputs = layer.weights.rows();
        widest_ = std::max(widest_, layer.weights.padded_rows());
        weights_ += inputs * layer.weights.columns();
    }
    require(!layers_.empty() && inputs == classes, "the network needs an output for each class");
}

Queries Network::logits(Queries x, Arena& scratch) const {
    double* out = scratch.take(x.count * widest_);
    double* spare = scratch.take(x.count * widest_);
    for (const Layer& layer : layers_) {
        const Index pitch = layer.weights.padded_rows();
        simd::kernel<DotKernel>()(layer.weights, x, layer.bias.data(), out);
        if (&layer != &layers_.back()) {
            simd::kernel<ElementwiseKernel>()(activation_, out, x.count * pitch);
        }
        x = {out, x.count, pitch};
        std::swap(out, spare);
    }
    return x;
}

void Network::label(Queries scaled, Index* labels, Arena scratch) const {
    const Queries x = logits(scaled, scratch);
    for (Index q = 0, n = classes(); q < x.count; ++q) labels[q] = argmax(x.data + q * x.pitch, n);
}

void Network::score(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const {
    const Queries x = logits(scaled, scratch);
    const Index n = classes();
    double* const terms = scratch.take(x.count * x.pitch);  // of each softmax
    std::fill_n(terms, x.count * x.pitch, 0.0);
    for (Index q = 0; q < x.count; ++q) {
        const double* row = x.data + q * x.pitch;
        verdicts[q].label = argmax(row, n);
        const double best = row[verdicts[q].label];
        for (Index c = 0; c < n; ++c) {
            scores[q * n + c] = row[c];
            terms[q * x.pitch + c] = row[c] - best;
        }
    }
    simd::kernel<ElementwiseKernel>()({Elementwise::Function::exp}, terms, x.count * x.pitch);
    for (Index q = 0; q < x.count; ++q) {
        const double* first = terms + q * x.pitch;
        verdicts[q].confidence = 1 / std::accumulate(first, first + n, 0.0);
    }
}

}  // namespace ranvier
