#include "apps/cli/sweep/ensemble.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "api/facade/facade.hpp"

namespace odec::cli {
namespace {

/// Each point so many times, with one more value, which `last` gives for each run.
template <class Last>
Runs repeated(Runs points, std::size_t times, std::string name, Last last) {
    points.names.push_back(std::move(name));
    points.count *= times;
    points.values = [times, last, of_point = std::move(points.values)](std::size_t run, std::span<double> values) {
        of_point(run / times, values.first(values.size() - 1));
        values.back() = last(run);
    };
    return points;
}

double place_in_point(std::size_t run, std::size_t repeats) { return static_cast<double>(run % repeats); }

}  // namespace

Ensemble::Ensemble(const Model& model, Runs all_points, std::optional<std::size_t> repeat,
                   std::optional<double> first_stream)
    : points(std::move(all_points)), repeats(repeat.value_or(1)), listed(points), solved(points) {
    if (repeats > max_runs / points.count) throw Error(fmt::format("a sweep may have {} runs", max_runs));
    const auto is_varied = [&](const char* name) { return std::ranges::count(points.names, name) > 0; };
    if (repeat && is_varied(stream_setting))
        throw Error("--repeat gives each run a stream of its own, so the stream cannot be varied too");
    // Such runs then repeat the single runs with those seeds.
    if (!first_stream && is_varied(seed_setting)) first_stream = 0;

    if (repeat) {
        const bool is_taken = is_varied("repeat") || model.column_index("repeat");
        listed = repeated(points, repeats, is_taken ? "(repeat)" : "repeat",
                          [times = repeats](std::size_t run) { return place_in_point(run, times) + 1; });
    }
    if ((repeat || facade::describe(model).is_random) && !is_varied(stream_setting)) {
        solved = repeated(points, repeats, stream_setting, [times = repeats, first_stream](std::size_t run) {
            return first_stream ? *first_stream + place_in_point(run, times) : static_cast<double>(run);
        });
    }
}

SweepRun Ensemble::as_listed(const SweepRun& run) {
    if (points.precision) return run;
    const std::span own = run.values.first(points.names.size());
    values_.assign(own.begin(), own.end());
    if (listed.names.size() > own.size()) values_.push_back(place_in_point(run.index, repeats) + 1);
    return {run.index, values_, run.rows, run.outcome};
}

}  // namespace odec::cli
