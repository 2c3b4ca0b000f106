#include "analysis/fit/petab/parameters.hpp"

#include <algorithm>

#include "compiler/csv/sheet.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit::petab {
namespace {

using compiler::in_quotes;

/// `use` is "objective" or "initialization".
std::optional<Prior> prior_of(const Row& row, const std::string& use, Scale scale) {
    const std::vector<std::string_view> names{"parameterScaleUniform",
                                              "parameterScaleNormal",
                                              "parameterScaleLaplace",
                                              "uniform",
                                              "normal",
                                              "laplace",
                                              "logNormal",
                                              "logLaplace"};
    const std::string_view name = names[row.choice(use + "PriorType", names)];
    const std::string column = use + "PriorParameters";
    Prior prior{.distribution = name.ends_with("niform")  ? Distribution::Uniform
                                : name.ends_with("ormal") ? Distribution::Normal
                                                          : Distribution::Laplace,
                .scale = name.starts_with("parameterScale") ? scale
                         : name.starts_with("log")          ? Scale::Log
                                                            : Scale::Linear,
                .is_density_of_value = name.starts_with("log")};
    const bool is_uniform = prior.distribution == Distribution::Uniform;
    const std::vector<std::string> cells = row.list(column);
    if (cells.empty() && is_uniform) {
        // The ends are then the bounds.
        prior.first = on_scale(prior.scale, row.number("lowerBound").value_or(-infinity));
        prior.second = on_scale(prior.scale, row.number("upperBound").value_or(infinity));
        const bool is_plain = prior.scale == scale || !std::isfinite(prior.second - prior.first);
        return is_plain ? std::nullopt : std::optional(prior);
    }
    const auto first = cells.size() == 2 ? as_number(cells[0]) : std::nullopt;
    const auto second = cells.size() == 2 ? as_number(cells[1]) : std::nullopt;
    if (!first || !second || !std::isfinite(*first + *second) || *second <= (is_uniform ? *first : 0)) {
        row.refuse(in_quotes(column) + " needs " +
                   (is_uniform ? "a lower and an upper end" : "a centre and a positive width") + ", as in 0;1");
    }
    prior.first = *first;
    prior.second = *second;
    return prior;
}

Unknown unknown_of(const Row& row, double nominal) {
    const Scale scale = scale_under(row, "parameterScale");
    Unknown unknown{row["parameterId"],
                    nominal,
                    row.number("lowerBound").value_or(-infinity),
                    row.number("upperBound").value_or(infinity),
                    scale != Scale::Linear,
                    prior_of(row, "objective", scale),
                    prior_of(row, "initialization", scale)};
    if (unknown.prior && unknown.prior->distribution == Distribution::Uniform) {
        unknown.lower = std::max(unknown.lower, off_scale(unknown.prior->scale, unknown.prior->first));
        unknown.upper = std::min(unknown.upper, off_scale(unknown.prior->scale, unknown.prior->second));
        unknown.prior.reset();
    }
    try {
        check_bounds(unknown);
    } catch (const Error& error) {
        row.refuse(error.what());
    }
    return unknown;
}

bool is_estimated(const Row& row) {
    const std::string word = csv::lower_case(row.required("estimate"));
    if (word == "true" || as_number(word) == 1.0) return true;
    if (word != "false" && as_number(word) != 0.0)
        row.refuse("'estimate' must be 0 or 1, not " + in_quotes(row["estimate"]));
    return false;
}

}  // namespace

Scale scale_under(const Row& row, const std::string& column) {
    return static_cast<Scale>(row.choice(column, {"lin", "log", "log10"}));
}

Parameters::Parameters(const std::vector<Row>& rows, const std::map<std::string, double>& set) {
    for (const Row& row : rows) {
        const std::string& id = row.required("parameterId");
        const std::optional<double> nominal = set.contains(id) ? set.at(id) : row.number("nominalValue");
        if (!std::isfinite(nominal.value_or(0))) row.refuse(in_quotes(id) + " needs a finite value");
        Term term{nominal.value_or(std::numeric_limits<double>::quiet_NaN())};
        if (is_estimated(row)) {
            term.unknown = unknowns.size();
            unknowns.push_back(unknown_of(row, term.number));
        } else if (!nominal) {
            row.refuse(in_quotes(id) + " is not estimated, so it needs a nominalValue");
        }
        if (!terms.emplace(id, term).second) row.refuse(in_quotes(id) + " is listed twice");
    }
    std::vector<std::string_view> ids;
    ids.reserve(terms.size());
    for (const auto& [id, term] : terms) ids.push_back(id);
    for (const auto& [name, value] : set) {
        if (!terms.contains(name) && name != seed_setting && name != stream_setting)
            throw Error("the table of parameters has no " + in_quotes(name) + compiler::suggest(name, ids));
    }
}

}  // namespace odec::fit::petab
