#include "compiler/print/views.hpp"

#include <fmt/format.h>

#include "compiler/print/printer.hpp"
#include "compiler/symbolic/cd_split.hpp"
#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {
namespace {

void require_plain_rates(const CheckedModel& model, std::string_view view) {
    if (const std::string_view kind = model.special_kind(); !kind.empty())
        throw Error(fmt::format("{} cannot be shown for {}, which is not x' = f(t, x)", view, kind));
}

std::string table_legend(const CheckedModel& model) {
    const std::vector<std::string> tables = table_names(model.graph);
    if (tables.empty()) return "";
    return fmt::format(
        "# A table such as {0}(a) is {0}_c0(k) + {0}_c1(k)*(a - {0}_origin(k)) + ... in its piece k = {0}_piece(a).\n",
        tables.front());
}

}  // namespace

std::string show_jacobian(CheckedModel model) {
    if (!model.channels.empty())
        throw Error("the Jacobian cannot be shown for a model with delays, whose rates also depend on its past");
    const SymbolicMatrix matrix = jacobian(model.graph, rates_of(model));
    const Listing listing = Printer(model).print(matrix.entries);
    const std::size_t size = model.states.size();
    const std::size_t first_unknown = size - model.unknowns;
    std::string text = fmt::format(
        "# f[x] is the {} of the state x{}. {} of the {} entries are not zero.\n", model.is_map ? "next value" : "rate",
        model.unknowns > 0 ? ", and 0 = g[k] is constraint k" : "", matrix.entries.size(), size * size);
    text += table_legend(model) + listing.lets();
    for (std::size_t row = 0; row < size; ++row) {
        const std::string function = row < first_unknown ? fmt::format("f[{}]", model.states[row].name)
                                                         : fmt::format("g[{}]", row - first_unknown + 1);
        for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k) {
            text += fmt::format("d{}/d{} = {}\n", function, model.states[matrix.columns[k]].name, listing.results[k]);
        }
    }
    return text;
}

std::string show_derivatives(CheckedModel model) {
    require_plain_rates(model, "the derivatives by t");
    Printer printer(model);
    const Nodes rates = rates_of(model);
    Nodes level = rates;
    std::string text = "# f[x] is the rate of the state x; f' and f'' are its total derivatives by t.\n";
    text += table_legend(model);
    for (const std::string_view function : {"f", "f'", "f''"}) {
        if (function != "f") {
            level = total_derivative(model.graph, level, rates);
            text += "\n";
        }
        const Listing listing = printer.print(level);
        text += listing.lets();
        for (std::size_t i = 0; i < level.size(); ++i) {
            const std::string name = fmt::format("{}[{}]", function, model.states[i].name);
            text += name + " = " + listing.results[i] + "\n";
            printer.call(level[i], name);
        }
        for (const Listing::Term& term : listing.terms) printer.call(term.node, term.name);
    }
    return text;
}

std::string show_split(CheckedModel model, std::vector<int> order) {
    using enum CdUpdate::Kind;
    require_plain_rates(model, "the CD split");
    const CdSplit split = split_cd(model.graph, rates_of(model), std::move(order));
    Printer printer(model);
    const std::string& step = printer.step_name();
    std::string text = fmt::format("# One CD step from t to t + {}. Each line reads the values as they stand.\n", step);
    text += table_legend(model);
    std::string_view last_heading;
    for (const CdUpdate& update : split) {
        const std::string_view heading = update.kind == Forward ? "Half a step forward"
                                         : update.kind == Whole ? "The two half steps of the last state, merged"
                                                                : "The implicit half step, in reverse order";
        if (heading != last_heading) text += fmt::format("\n# {}\n", heading);
        last_heading = heading;
        const std::string& state = model.states[update.state].name;
        const Listing listing = printer.print(std::array{update.value});
        if (update.kind == Newton) {
            text += fmt::format("solve for {} by Newton's method:\n", state) + listing.lets();
            text += fmt::format("{0} = old({0}) + {1}/2*({2})\n", state, step, listing.results[0]);
        } else {
            text += listing.lets() + state + " = " + listing.results[0] + "\n";
        }
    }
    return text;
}

}  // namespace odec::compiler
