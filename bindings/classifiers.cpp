#include "arrays.hpp"
#include "classifiers/detectors.hpp"
#include "classifiers/neighbors.hpp"
#include "classifiers/network.hpp"
#include "classifiers/regression.hpp"
#include "classifiers/svm.hpp"
#include "options.hpp"
#include "python_call.hpp"

namespace ranvier::bindings {
namespace {

using Table = py::array_t<double>;
using Function = Elementwise::Function;
using SharedClassifier = std::shared_ptr<Classifier>;

Scaler to_scaler(py::handle center, py::handle scale) {
    return {to_vector(center, "center"), to_vector(scale, "scale")};
}

// Lets a stream use a model that only Python can run: classify(features) -> (label, confidence).
class CallbackClassifier final : public Classifier {
  public:
    CallbackClassifier(Index features, Index classes, py::function classify)
        : Classifier({std::vector(features, 0.0), std::vector(features, 1.0)}, classes),
          classify_(std::move(classify)) {}

    bool fallible() const override { return true; }

  private:
    Index scoring_vectors(Index) const override { return 0; }
    double query_nanoseconds() const override { return 1e5; }

    void score(Queries x, double* scores, Verdict* verdicts, Arena) const override {
        std::fill_n(scores, x.count * classes(), 0.0);
        classify_.use([&](const py::function& classify) {
            for (Index q = 0; q < x.count; ++q) {
                const Table row({Index{1}, features()}, x.data + q * x.pitch);
                const auto [label, confidence] = classify(row).cast<std::pair<Index, double>>();
                require(label >= 0 && label < classes(), "the classifier gave an unknown label");
                verdicts[q] = {label, confidence};
            }
        });
    }

    PythonCall classify_;
};

Network::Layer to_layer(py::handle weights, py::handle bias) {
    return {Panels(view(contiguous(weights, "weights", 2))), to_vector(bias, "bias")};
}

SharedClassifier make_network(py::handle center, py::handle scale, Index classes, py::list weights,
                              py::list biases, const std::string& activation) {
    std::vector<Network::Layer> layers;
    for (std::size_t i = 0; i < weights.size(); ++i)
        layers.push_back(to_layer(weights[i], biases[i]));
    const auto function =
        Function(choose("activation", activation, {"identity", "relu", "logistic", "tanh"}));
    return std::make_shared<Network>(to_scaler(center, scale), classes, std::move(layers),
                                     function);
}

SharedClassifier make_regression(py::handle center, py::handle scale, py::handle hidden_weights,
                                 py::handle hidden_bias, py::handle weights, py::handle bias,
                                 py::handle low, py::handle high) {
    return std::make_shared<Regression>(
        to_scaler(center, scale), to_layer(hidden_weights, hidden_bias), to_layer(weights, bias),
        to_vector(low, "low"), to_vector(high, "high"));
}

SharedClassifier make_detectors(py::handle vectors, double gamma, py::handle weights,
                                py::handle biases) {
    return std::make_shared<Detectors>(view(contiguous(vectors, "vectors", 2)), gamma,
                                       view(contiguous(weights, "weights", 2)),
                                       to_vector(biases, "biases"));
}

SharedClassifier make_svm(py::handle center, py::handle scale, const std::string& kernel,
                          double gamma, double coef0, int degree, py::handle vectors,
                          const std::vector<Index>& counts, py::handle coefficients,
                          py::handle intercepts) {
    const Svm::Kernel kernels[] = {{false, {Function::identity}},
                                   {false, {Function::power, gamma, coef0, degree}},
                                   {true, {Function::exp, -gamma}},
                                   {false, {Function::tanh, gamma, coef0}}};
    return std::make_shared<Svm>(
        to_scaler(center, scale),
        kernels[choose("kernel", kernel, {"linear", "poly", "rbf", "sigmoid"})],
        view(contiguous(vectors, "vectors", 2)), counts,
        view(contiguous(coefficients, "coefficients", 2)), to_vector(intercepts, "intercepts"));
}

SharedClassifier make_neighbors(py::handle center, py::handle scale, Index classes,
                                py::handle points, std::vector<Index> labels, Index k,
                                bool weigh_by_distance, std::vector<std::vector<Index>> subspaces) {
    return std::make_shared<Neighbors>(to_scaler(center, scale), classes,
                                       view(contiguous(points, "points", 2)), std::move(labels), k,
                                       weigh_by_distance, std::move(subspaces));
}

RealArray to_feature_table(py::handle features) {
    const RealArray x(features, "X");
    require(x.rank() == 2, "X must be 2-dimensional, got shape ", x.shape());
    return x;
}

py::array label_rows(const Classifier& classifier, py::handle features) {
    const RealArray x = to_feature_table(features);
    py::array_t<Index> labels(x.extent(0));
    Index* const out = labels.mutable_data();
    x.run([&](auto zero) { classifier.label_all(x.rows<const decltype(zero)>(1), out); });
    return labels;
}

// (labels, confidences, scores)
py::tuple classify(const Classifier& classifier, py::handle features) {
    const RealArray x = to_feature_table(features);
    const Index n = x.extent(0);
    py::array_t<Index> labels(n);
    Table confidences(n), scores({n, classifier.classes()});
    std::vector<Verdict> verdicts(n);
    double* const score_data = scores.mutable_data();
    x.run([&](auto zero) {
        classifier.classify_all(x.rows<const decltype(zero)>(1), score_data, verdicts.data());
    });
    for (Index i = 0; i < n; ++i) {
        labels.mutable_data()[i] = verdicts[i].label;
        confidences.mutable_data()[i] = verdicts[i].confidence;
    }
    return py::make_tuple(labels, confidences, scores);
}

}  // namespace

void register_classifiers(py::module_& module) {
    py::class_<Classifier, SharedClassifier>(module, "Classifier")
        .def_property_readonly("n_features", &Classifier::features)
        .def_property_readonly("n_classes", &Classifier::classes)
        .def("label", label_rows)
        .def("classify", classify);
    module.def("network", make_network, "center"_a, "scale"_a, "n_classes"_a, "weights"_a,
               "biases"_a, "activation"_a);
    module.def("regression", make_regression, "center"_a, "scale"_a, "hidden_weights"_a,
               "hidden_bias"_a, "weights"_a, "bias"_a, "low"_a, "high"_a);
    module.def("detectors", make_detectors, "vectors"_a, "gamma"_a, "weights"_a, "biases"_a);
    module.def("svm", make_svm, "center"_a, "scale"_a, "kernel"_a, "gamma"_a, "coef0"_a, "degree"_a,
               "vectors"_a, "counts"_a, "coefficients"_a, "intercepts"_a);
    module.def("neighbors", make_neighbors, "center"_a, "scale"_a, "n_classes"_a, "points"_a,
               "labels"_a, "k"_a, "weigh_by_distance"_a, "subspaces"_a);
    module.def("callback_classifier",
               [](Index features, Index classes, py::function f) -> SharedClassifier {
                   return std::make_shared<CallbackClassifier>(features, classes, std::move(f));
               });
}

}  // namespace ranvier::bindings
