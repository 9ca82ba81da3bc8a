#include "arrays.hpp"
#include "decoders/commands.hpp"
#include "decoders/confidence.hpp"
#include "decoders/control.hpp"
#include "decoders/levels.hpp"
#include "decoders/recentering.hpp"
#include "options.hpp"

namespace ranvier::bindings {
namespace {

using SharedCloud = std::shared_ptr<TrainingCloud>;

SharedCloud make_training_cloud(py::handle means, py::handle scale, py::handle directions,
                                py::handle variances) {
    return std::make_shared<TrainingCloud>(
        view(contiguous(means, "means", 2)), to_table(scale, "scale"),
        view(contiguous(directions, "directions", 2)), to_table(variances, "variances"));
}

py::array cloud_distances(const TrainingCloud& cloud, py::handle features) {
    const auto rows = contiguous(features, "features", 2);
    require(rows.shape(1) == cloud.features(), "expected ", cloud.features(), " features, got ",
            rows.shape(1));
    py::array_t<double> distances(rows.shape(0));
    Scratch scratch(cloud.scratch_vectors());
    for (Index i = 0; i < rows.shape(0); ++i)
        distances.mutable_data()[i] = cloud.distance(rows.data(i, 0), scratch.arena());
    return distances;
}

using SharedRange = std::shared_ptr<LevelRange>;

SharedRange make_level_range(std::shared_ptr<WindowFeatures> levels, py::handle low,
                             py::handle high, Index most_quiet) {
    return std::make_shared<LevelRange>(levels, to_table(low, "low"), to_table(high, "high"),
                                        most_quiet);
}

py::array range_holds(const LevelRange& range, py::handle windows) {
    const auto x = contiguous(windows, "windows", 3);
    range.require_window(x.shape(1), x.shape(2));
    const auto rows = Rows<const double>::matrix(x.data(), x.shape(0) * x.shape(1), x.shape(2));
    py::array_t<bool> holds(x.shape(0));
    Scratch scratch(range.scratch_vectors());
    for (Index i = 0; i < x.shape(0); ++i)
        holds.mutable_data()[i] = range.holds(rows, i, scratch.arena());
    return holds;
}

}  // namespace

// Python holds a rule only as a pattern, of which each stream takes its own copy.
void register_stream_rules(py::module_& module) {
    py::class_<TrainingCloud, SharedCloud>(module, "TrainingCloud")
        .def("distances", cloud_distances);
    module.def("training_cloud", make_training_cloud, "means"_a, "scale"_a, "directions"_a,
               "variances"_a);

    py::class_<LevelRange, SharedRange>(module, "LevelRange").def("holds", range_holds);
    module.def("level_range", make_level_range, "levels"_a.none(false), "low"_a, "high"_a,
               "most_quiet"_a);

    using Rule = std::unique_ptr<StreamRule>;
    py::class_<StreamRule>(module, "StreamRule");
    module.def("calibration", [](double slope, double ceiling) -> Rule {
        return Calibration(slope, ceiling).clone();
    });
    module.def(
        "novelty_check",
        [](SharedCloud cloud, double distance, double loudness, Vitals vitals) -> Rule {
            return NoveltyCheck(std::move(cloud), {distance, loudness, vitals}).clone();
        },
        "cloud"_a.none(false), "distance"_a, "loudness"_a, "vitals"_a);
    module.def(
        "level_check", [](SharedRange range) -> Rule { return LevelCheck(range).clone(); },
        "range"_a.none(false));
    module.def("recentering", [](double share, double usual, py::handle target) -> Rule {
        return Recentering(share, usual, to_table(target, "target")).clone();
    });
    module.def("running_means", [](double share) -> Rule { return RunningMeans(share).clone(); });
    module.def("amplitude_history", [](py::handle quiet, double floor, Index length) -> Rule {
        return AmplitudeHistory(to_vector(quiet, "quiet"), floor, length).clone();
    });
    module.def("best_match",
               [](double least, Index wait, Index refractory, Index blind, Vitals vitals) -> Rule {
                   return BestMatch({least, wait, refractory, blind, vitals}).clone();
               });
    module.def("rejection", [](double least) -> Rule { return Rejection(least).clone(); });
    module.def("majority_vote", [](Index length) -> Rule { return MajorityVote(length).clone(); });
    module.def("proportional_speed", [](py::handle weights, double most) -> Rule {
        return ProportionalSpeed(to_vector(weights, "speed"), most).clone();
    });
    module.def("veto", []() -> Rule { return Veto().clone(); });
}

}  // namespace ranvier::bindings
