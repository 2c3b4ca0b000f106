#include "compiler/print/views.hpp"

#include <fmt/core.h>

#include "compiler/print/printer.hpp"
#include "compiler/symbolic/cd_split.hpp"
#include "compiler/symbolic/derivatives.hpp"

namespace odec::compiler {

std::string show_jacobian(CheckedModel model) {
    const SymbolicMatrix matrix = jacobian(model.graph, rates_of(model));
    const Listing listing = Printer(model).print(matrix.entries);
    const std::size_t size = model.states.size();
    std::string text = fmt::format("# f[x] is the rate of the state x. {} of the {} entries are not zero.\n",
                                   matrix.entries.size(), size * size);
    text += listing.lets();
    for (std::size_t row = 0; row < size; ++row) {
        for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k) {
            text += fmt::format("df[{}]/d{} = {}\n", model.states[row].name, model.states[matrix.columns[k]].name,
                                listing.results[k]);
        }
    }
    return text;
}

std::string show_derivatives(CheckedModel model) {
    Printer printer(model);
    const Nodes rates = rates_of(model);
    Nodes level = rates;
    std::string text = "# f[x] is the rate of the state x; f' and f'' are its total derivatives by t.\n";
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
    const CdSplit split = split_cd(model.graph, rates_of(model), std::move(order));
    Printer printer(model);
    const std::string& step = printer.step_name();
    std::string text = fmt::format("# One CD step from t to t + {}. Each line reads the values as they stand.\n", step);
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
