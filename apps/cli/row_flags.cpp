#include "apps/cli/row_flags.hpp"

#include <array>

#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* only_one_kind = "give only one of --every, --at and --final";

void choose_rows(Options& options, Rows rows) {
    const auto family = [](Rows::Kind kind) { return kind == Rows::Kind::EveryStep ? Rows::Kind::Every : kind; };
    if (options.rows && family(options.rows->kind) != family(rows.kind)) throw Error(only_one_kind);
    if (options.rows) rows.times.insert(rows.times.begin(), options.rows->times.begin(), options.rows->times.end());
    options.rows = std::move(rows);
}

}  // namespace

void choose_result(SweepOptions& wanted, SweepOptions::Result result, const std::string& variable) {
    if (wanted.result != SweepOptions::Result::Rows)
        throw Error("give only one of --peaks, --crossings, --measure and --lyapunov");
    wanted.result = result;
    wanted.variable = variable;
}

void RowFlags::declare_times(Flags& flags, Options& options) {
    flags.group("Output");
    flags.option("--every", "DT|step", "A row every DT or every step; default step with --step, else 1001 rows",
                 [&](const std::string& word) {
                     const bool is_number = looks_numeric(word) || facade::constant_value(word);
                     if (word != "step" && !is_number && word.find(',') == std::string::npos) {
                         interval_ = word;
                         return;
                     }
                     interval_.reset();
                     choose_rows(options, word == "step" ? Rows::every_step() : Rows::every(parse_number(word)));
                 });
    flags.option("--at", "T1,T2", "Rows at these times", [&options](const std::string& words) {
        std::vector<double> times;
        for (const std::string& word : split(words)) times.push_back(parse_number(word));
        choose_rows(options, Rows::at(std::move(times)));
    });
    flags.toggle("--final", "Only the last row", [&options] { choose_rows(options, Rows::final()); });
}

void RowFlags::declare_section(Flags& flags, SweepOptions& wanted) {
    flags.option("--peaks", "X", "A row at each local maximum of X",
                 [&](const std::string& name) { choose_result(wanted, SweepOptions::Result::Peaks, name); });
    flags.option("--crossings", "X[=LEVEL]", "A row wherever X passes LEVEL; default 0", [&](const std::string& text) {
        const std::vector<std::string> sides = split(text, '=');
        if (sides.size() > 2) throw Error("expected X or X=LEVEL, not '" + text + "'");
        choose_result(wanted, SweepOptions::Result::Crossings, sides[0]);
        if (sides.size() == 2) wanted.level = parse_number(sides[1]);
    });
    flags.option("--direction", "up|down|both", "Which crossings; default up", [&](const std::string& word) {
        using enum SweepOptions::Direction;
        wanted.direction = std::array{Up, Down, Both}.at(choose(word, {"up", "down", "both"}));
        has_direction_ = true;
    });
    flags.option("--skip", "T", "Leave out this much time at the start; a map then gives every later step",
                 [&](const std::string& text) { wanted.skip = parse_number(text); });
}

void RowFlags::check(const Options& options, const SweepOptions& wanted) const {
    if (interval_ && options.rows) throw Error(only_one_kind);
    if (has_direction_ && wanted.result != SweepOptions::Result::Crossings)
        throw Error("--direction goes with --crossings");
}

}  // namespace odec::cli
