#include "apps/cli/steady_flags.hpp"

#include <algorithm>

#include "api/facade/facade.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {

void read_range(const std::string& text, SteadyOptions& request) {
    if (!request.vary.empty()) throw Error("a branch varies only one name");
    const std::vector<std::string> sides = split(text, '=');
    std::vector<std::string> parts = split(sides.back(), ':');
    if (parts.size() > 2 && (parts.back() == "log" || parts.back() == "lin")) {
        request.logarithmic = parts.back() == "log";
        parts.pop_back();
    }
    if (sides.size() != 2 || parts.size() < 2 || parts.size() > 3)
        throw Error("expected NAME=LO:HI, with :COUNT or :log after it if wanted, not '" + text + "'");
    request.vary = facade::normal_name(sides[0]);
    request.from = parse_number(parts[0]);
    request.to = parse_number(parts[1]);
    if (parts.size() == 3) request.count = static_cast<std::size_t>(parse_count(parts[2]));
}

void declare_box(Flags& flags, std::string help, Box& box) {
    flags.option("--box", "X=LO:HI,Y=LO:HI", std::move(help), [&box](const std::string& text) {
        for (const std::string& item : split(text)) {
            const std::vector<std::string> sides = split(item, '=');
            const std::vector<std::string> ends = split(sides.back(), ':');
            if (sides.size() != 2 || ends.size() != 2)
                throw Error("expected NAME=LO:HI, not " + facade::in_quotes(item));
            const double first = parse_number(ends[0]);
            const double last = parse_number(ends[1]);
            if (!box.try_emplace(facade::normal_name(sides[0]), Interval{std::min(first, last), std::max(first, last)})
                     .second)
                throw Error(facade::in_quotes(sides[0]) + " is bounded twice");
        }
    });
}

std::vector<std::size_t> shown_columns(const Model& model, std::vector<std::string> wanted,
                                       const std::vector<std::string>& fixed) {
    const std::vector<std::string> own(model.columns().begin() + 1, model.columns().end());
    if (wanted.empty()) {
        wanted = facade::usual_columns(model, model.columns());
        if (wanted.empty()) wanted = own;
        std::erase(wanted, "t");
    }
    std::erase_if(wanted, [&](const std::string& name) {
        return std::ranges::count(fixed, name) > 0 && std::ranges::count(own, name) == 0;
    });
    if (wanted.empty()) return {};
    return find_columns(own, wanted == own ? std::vector<std::string>() : wanted);
}

void search_within(const Deadline& deadline, Output& output, Options options,
                   const std::function<void(const Options&)>& search) {
    Output unused;  // Progress flushes what it is given, and a failed search must leave the file alone.
    Progress progress(unused);
    const Watchdog watchdog(deadline, "in work that cannot be interrupted", [&] { output.abandon(); });
    options.progress = [&](double /*time*/, double fraction) {
        return progress.update(fraction, "searching") && !deadline.has_passed();
    };
    search(options);
}

}  // namespace odec::cli
