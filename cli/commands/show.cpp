// odec show MODEL WHAT: a stage of the compiler's work.
#include <set>

#include "api/access.hpp"
#include "cli/commands.hpp"
#include "cli/model_flags.hpp"
#include "cli/output.hpp"
#include "cli/report.hpp"
#include "cli/values.hpp"
#include "compiler/print/views.hpp"

namespace odec::cli {
namespace {

constexpr const char* views = R"(What can be shown:
  jacobian     The entries of the Jacobian that are not zero
  derivatives  f, and its total derivatives f' and f'' by t
  split        One CD step as assignments, for --cd-order or the compiler's own order
  llvm         The code that a run with the same flags would compile
)";

std::vector<int> cd_order(const Model& model, const std::vector<std::string>& names) {
    std::vector<int> order;
    for (const std::string& name : names) {
        const auto index = model.state_index(name);
        if (!index) throw Error("--cd-order: there is no state '" + name + "'" + did_you_mean(name, model.states()));
        order.push_back(static_cast<int>(*index));
    }
    const bool is_complete = std::set(order.begin(), order.end()).size() == model.states().size();
    if (!order.empty() && (!is_complete || order.size() != model.states().size())) {
        throw Error("--cd-order must name every state once");
    }
    return order;
}

}  // namespace

int show_command(Flags& flags) {
    ModelFlags source;
    Options options;
    std::string view;
    std::optional<std::string> path;
    source.declare(flags);
    flags.positional("WHAT", "jacobian, derivatives, split or llvm", [&](const std::string& word) {
        choose(word, {"jacobian", "derivatives", "split", "llvm"});
        view = word;
    });
    declare_solver(flags, options);
    flags.group("Output");
    declare_output(flags, path);
    flags.footer(views);
    flags.parse();

    const Model model = source.load(options);
    const Options resolved = model.resolve(options);
    std::string text;
    if (view == "llvm") {
        text = detail::Access::llvm_ir(model, options);
    } else if (view == "split") {
        text = compiler::show_split(detail::Access::checked(model), cd_order(model, resolved.cd_order));
    } else {
        text =
            (view == "jacobian" ? compiler::show_jacobian : compiler::show_derivatives)(detail::Access::checked(model));
    }
    write_text(text, path, source.path);
    return exit_done;
}

}  // namespace odec::cli
