#include <array>

#include "connectivity/product_search.hpp"
#include "connectivity/stream.hpp"
#include "decoders/causal.hpp"
#include "options.hpp"
#include "statistics/entropy.hpp"
#include "streams.hpp"

namespace ranvier::bindings {
namespace {

py::array bound_entropy(py::handle signal, Index m) {
    const RealArray x(signal, "x");
    const int axis = x.axis(-1);
    const RealArray entropies = x.empty_like(x.shape(1));
    x.run([&](auto zero) {
        using T = decltype(zero);
        vasicek_entropy(x.rows<const T>(axis), m, entropies.data<T>());
    });
    return entropies.array();
}

// (..., comparisons), or (..., channels * channels) if there are none.
py::array bound_pairwise(py::handle signal, const MeasureSpec& spec, py::handle chosen) {
    const RealArray x(signal, "x");
    const Index channels = channels_of(x);
    const int axis = x.axis(-1);
    const bool single = x.array().itemsize() == sizeof(float);
    const PairwisePlan plan =
        chosen.is_none()
            ? PairwisePlan(spec, channels, x.extent(axis), single)
            : PairwisePlan(spec, channels, x.extent(axis), single, to_records<Comparison>(chosen));
    const RealArray values = x.empty_like(x.shape(2).append(plan.width()));
    x.run([&](auto zero) {
        using T = decltype(zero);
        pairwise(plan, x.rows<const T>(axis), values.data<T>());
    });
    return values.array();
}

std::unique_ptr<Trials> load_trials(py::handle epochs, const MeasureSpec& spec) {
    const RealArray x = RealArray::doubles(epochs, "epochs");
    require(x.rank() == 3, "epochs must be (trials, channels, samples), got shape ", x.shape());
    std::unique_ptr<Trials> trials;
    x.run([&](auto) {
        trials = std::make_unique<Trials>(spec, x.rows<const double>(2), x.extent(1));
    });
    return trials;
}

template <class Record>
std::vector<Record> to_pairs(py::handle given, const Trials& trials) {
    std::vector<Record> pairs = to_records<Record>(given);
    for (const Record& pair : pairs) {
        require(std::min(pair.first, pair.second) >= 0 &&
                    std::max(pair.first, pair.second) < trials.channels(),
                "unknown channel");
    }
    return pairs;
}

// Runs search(progress) without the GIL, and calls report(share done) now and then.
template <class Search>
void with_progress(const py::function& report, Search&& search) {
    Progress progress([&](double share) {
        py::gil_scoped_acquire locked;
        report(share);
    });
    try {
        py::gil_scoped_release unlocked;
        search(progress);
    } catch (...) {
        progress.rethrow();
        throw;
    }
}

// The (pairs, places) cells and values, best first.
py::tuple bound_scan(const Trials& trials, py::handle given_pairs, py::handle spans,
                     std::vector<Index> lags, Index places, const py::function& report) {
    const auto pairs = to_pairs<ChannelPair>(given_pairs, trials);
    const Grid grid{to_records<Span>(spans), std::move(lags)};
    const Index n = pairs.size();
    require(places >= 1, "keep at least one cell");
    Leaders leaders(n, places);
    with_progress(report,
                  [&](Progress& progress) { scan(trials, pairs, grid, leaders, progress); });
    py::array_t<Index> cells({n, places});
    py::array_t<double> values({n, places});
    for (Index pair = 0; pair < n; ++pair) {
        const Leaders::Entry* best = leaders.ranked(pair);
        for (Index i = 0; i < places; ++i) {
            *cells.mutable_data(pair, i) = best[i].cell;
            *values.mutable_data(pair, i) = best[i].value;
        }
    }
    return py::make_tuple(cells, values);
}

// The (channels, channels) best cells, their values, and whether matrix products found them. None
// if the measure is not an inner product.
py::object bound_scan_inner_products(const Trials& trials, py::handle spans,
                                     std::vector<Index> lags, const py::function& report) {
    if (!trials.spec.is(MeasureSpec::kInnerProduct)) return py::none();
    const Grid grid{to_records<Span>(spans), std::move(lags)};
    py::array_t<Index> cells({trials.channels(), trials.channels()});
    py::array_t<double> values({trials.channels(), trials.channels()});
    Index* const cell = cells.mutable_data();
    double* const value = values.mutable_data();
    ScanMethod method{};
    with_progress(report, [&](Progress& progress) {
        method = scan_inner_products(trials, grid, cell, value, progress);
    });
    return py::make_tuple(cells, values, method == ScanMethod::products);
}

py::tuple bound_evaluate(const Trials& trials, py::handle given, const py::function& report) {
    const auto comparisons = to_pairs<Comparison>(given, trials);
    py::array_t<double> means(comparisons.size()), deviations(comparisons.size());
    double *mean = means.mutable_data(), *deviation = deviations.mutable_data();
    with_progress(report, [&](Progress& progress) {
        evaluate(trials, comparisons, mean, deviation, progress);
    });
    return py::make_tuple(means, deviations);
}

py::array bound_climb(const Trials& trials, py::handle given_pairs, std::array<double, 3> low,
                      std::array<double, 3> high, const py::function& report) {
    const auto pairs = to_pairs<ChannelPair>(given_pairs, trials);
    const Bounds bounds{{low[0], low[1], low[2]}, {high[0], high[1], high[2]}};
    py::array_t<Index> timings({Index(pairs.size()), Index{3}});
    Index* const found = timings.mutable_data();
    with_progress(report,
                  [&](Progress& progress) { climb(trials, pairs, bounds, found, progress); });
    return std::move(timings);
}

py::array push_pairwise(Exclusive<PairwiseStream>& self, py::handle block) {
    const RealArray given(block, "block"), x = RealArray::doubles(given.array(), "block");
    return self.use([&](PairwiseStream& stream) {
        check_block(x, stream.channels());
        const auto rows = x.rows<const double>(x.rank() - 1);
        const RealArray matrices = given.empty_like(
            {stream.matrices_due(rows.length()), stream.channels(), stream.channels()});
        given.run([&](auto zero) { stream.push(rows, matrices.data<decltype(zero)>()); });
        return matrices.array();
    });
}

std::shared_ptr<EpochFeatures> make_causally_filtered(py::handle sos,
                                                      std::shared_ptr<EpochFeatures> inner) {
    // pybind11 has no holder for const objects; nothing bound can change one.
    return std::const_pointer_cast<EpochFeatures>(
        causally_filtered(to_sections(sos), std::move(inner)));
}

}  // namespace

void register_connectivity(py::module_& module) {
    module.def("default_spacing", default_spacing);
    module.def("vasicek_entropy", bound_entropy);
    py::class_<MeasureSpec>(module, "MeasureSpec")
        .def(py::init<std::string, MeasureSpec::Options>())
        .def_property_readonly(
            "unbounded", [](const MeasureSpec& spec) { return spec.is(MeasureSpec::kUnbounded); });
    module.def("pairwise", bound_pairwise);
    module.def("causally_filtered", make_causally_filtered, "sos"_a, "inner"_a.none(false));
    py::class_<Trials>(module, "Trials")
        .def(py::init(&load_trials))
        .def("scan", bound_scan)
        .def("scan_inner_products", bound_scan_inner_products)
        .def("evaluate", bound_evaluate)
        .def("climb", bound_climb);
    bind_stream<PairwiseStream>(module, "PairwiseStream")
        .def(py::init([](const MeasureSpec& spec, py::handle sos, Index channels, Index size,
                         Index step, const std::string& on_bad) {
            return std::make_unique<Exclusive<PairwiseStream>>(
                PairwiseStream(spec, to_sections(sos), channels, size, step, to_on_bad(on_bad)));
        }))
        .def("push", push_pairwise);
}

}  // namespace ranvier::bindings
