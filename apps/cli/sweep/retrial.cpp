#include "apps/cli/sweep/retrial.hpp"

#include <algorithm>
#include <cmath>

#include "api/facade/facade.hpp"

namespace odec::cli {
namespace {

constexpr double loosest_rtol = 0.5;

}  // namespace

Retrial::Retrial(const SweepRequest& request, const Model& model, Ensemble& ensemble, const Layout& table_layout,
                 std::optional<Summary>& summary)
    : layout(table_layout),
      request_(request),
      model_(model),
      ensemble_(ensemble),
      summary_(summary),
      resolved_(model.resolve(request.options)) {}

RowKind Retrial::row_kind() const {
    if (request_.sweep.result == SweepOptions::Result::Peaks) return RowKind::Peaks;
    if (request_.sweep.result == SweepOptions::Result::Crossings) return RowKind::Crossings;
    if (request_.sweep.result == SweepOptions::Result::Lyapunov && !summary_) return RowKind::Exponents;
    const std::optional<Rows>& rows = request_.options.rows;
    return rows && rows->kind == Rows::Kind::EveryStep && !resolved_.step ? RowKind::Steps : RowKind::Timetable;
}

bool Retrial::may_have_peaks_at_jumps() const {
    const facade::Description about = facade::describe(model_);
    return row_kind() == RowKind::Peaks && about.events + about.schedules > 0;
}

std::vector<RunRows> Retrial::solve(const std::vector<std::size_t>& runs) const {
    return tabulate(runs, ensemble_.solved, request_.sweep, request_.options);
}

std::vector<RunRows> Retrial::solve_disturbed(const std::vector<std::size_t>& runs, double factor) const {
    Options options = request_.options;
    if (resolved_.step) return tabulate(runs, with_moved_start(factor * rtol()), request_.sweep, options);
    options.rtol = std::min(factor * rtol(), loosest_rtol);
    if (resolved_.atol) options.atol = factor * *resolved_.atol;
    return tabulate(runs, ensemble_.solved, request_.sweep, options);
}

RunRows Retrial::solve_at(std::size_t run, std::vector<double> times) const {
    SweepOptions sweep = request_.sweep;
    sweep.result = SweepOptions::Result::Rows;
    const double from = *resolved_.from;
    const double to = *resolved_.to;
    std::erase_if(times, [&](double time) { return !((time - from) * (to - time) >= 0); });
    if (times.empty()) return {};
    Options options = request_.options;
    options.rows = Rows::at(std::move(times));
    return tabulate({run}, ensemble_.solved, sweep, options)[0];
}

std::vector<RunRows> Retrial::tabulate(const std::vector<std::size_t>& runs, const Runs& inputs,
                                       const SweepOptions& sweep, const Options& options) const {
    // A run needs its repeats or its chain, and no sweep has both.
    const std::size_t each = runs_in_each() * inputs.chain;
    const auto in_whole_sweep = [&](std::size_t k) { return runs[k / each] / inputs.chain * each + k % each; };
    std::vector<RunRows> found(runs.size());
    std::size_t place = 0;
    Table table(layout, [&](const TableRow& row) { found[place].push_back(row); });
    inputs.sweep(model_, sweep, options)
        .run(
            runs.size() * each,
            [&](std::size_t k, std::span<double> values) { inputs.values(in_whole_sweep(k), values); },
            [&](const SweepRun& run) {
                place = run.index / each;
                if (run.index % inputs.chain != runs[place] % inputs.chain) return true;
                const SweepRun own =
                    ensemble_.as_listed({in_whole_sweep(run.index), run.values, run.rows, run.outcome});
                summary_ ? summary_->add(own, table) : table.add(own);
                return true;
            });
    return found;
}

/// The sweep's inputs, and after them the initial values that are not among those.
Runs Retrial::with_moved_start(double share) const {
    const Runs& own = ensemble_.solved;
    Runs moved = own;
    std::vector<std::string> settings = own.names;
    std::vector<std::size_t> places;  // Of the states, among the values.
    for (const std::string& state : model_.states()) {
        const auto varied = std::ranges::find(own.names, state + "(0)");
        if (varied == own.names.end()) {
            places.push_back(moved.names.size());
            moved.names.push_back(state);
        } else {
            places.push_back(static_cast<std::size_t>(varied - own.names.begin()));
            settings[places.back()] = state;
        }
    }
    moved.values = [this, &own, share, settings, places](std::size_t run, std::span<double> values) {
        own.values(run, values.first(settings.size()));
        Options options = resolved_;
        for (std::size_t k = 0; k < settings.size(); ++k) options.set[settings[k]] = values[k];
        std::vector<double> start(places.size(), std::nan(""));
        try {
            start = facade::start_values(model_, options).states;
        } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the run then fails, as the undisturbed one does.
        }
        // A state at 0 stays there, since it may be meant to, unless nothing else can move.
        const double shift = std::ranges::count(start, 0.0) == std::ssize(start) ? share : 0;
        for (std::size_t i = 0; i < places.size(); ++i) values[places[i]] = start[i] * (1 - share) + shift;
    };
    return moved;
}

}  // namespace odec::cli
