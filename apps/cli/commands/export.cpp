// odec export MODEL: one C file with the equations, and perhaps a solver; or an FMU.
#include "api/facade/export.hpp"

#include <algorithm>

#include "apps/cli/commands.hpp"
#include "apps/cli/fmu_archive.hpp"
#include "apps/cli/formula_flags.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

using ExportForm = facade::ExportRequest::Form;

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_name_part(char c) { return is_letter(c) || (c >= '0' && c <= '9') || c == '_'; }
bool is_c_name(std::string_view name) {
    return !name.empty() && is_letter(name[0]) && std::ranges::all_of(name, is_name_part);
}

std::string prefix_from(const std::string& path) {
    std::string stem = std::filesystem::path(path).stem().string();
    std::ranges::replace_if(stem, std::not_fn(is_name_part), '_');
    return is_c_name(stem) ? stem : "model";
}

std::string lower_case_suffix(const std::optional<std::string>& path) {
    std::string suffix = std::filesystem::path(path.value_or("")).extension().string();
    for (char& letter : suffix)
        letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    return suffix;
}

/// A flag that would have no effect is a mistake.
void check_export_flags(const facade::ExportRequest& request, const Options& options) {
    const bool names_method = options.method || options.formula || options.step || options.rtol || options.corrector ||
                              options.base || !options.cd_order.empty();
    if (request.form == ExportForm::Equations && names_method)
        throw Error("a method is exported only with --solver, or to a file that ends in .fmu");
    if (request.form != ExportForm::Fmu && !request.inputs.empty())
        throw Error("--input is for a file that ends in .fmu; the host of a C file may change any parameter");
    if (request.form == ExportForm::Fmu && request.is_single)
        throw Error("an FMU cannot have --precision single: the reals of FMI 2.0 are doubles");
}

}  // namespace

int export_command(Flags& flags) {
    ModelFlags source;
    FormulaFlags formula;
    Options options;
    facade::ExportRequest request;
    std::optional<std::string> path;
    source.declare(flags);
    flags.group("Method");
    flags.toggle("--solver", "Add a solver, with the model's outputs and events",
                 [&] { request.form = ExportForm::Solver; });
    flags.text("--method", "M", "One of 'odec methods'; default lil4", options.method);
    flags.number("--step", "H", "The solver's fixed step; with it, an FMU serves Co-Simulation too", options.step);
    flags.number("--rtol", "R", "Sets the order of taylor, and the tolerance that an FMU suggests", options.rtol);
    declare_method_details(flags, options);
    formula.declare(flags);
    flags.group("Output");
    flags.option("--precision", "single|double", "The C file's numbers; default double",
                 [&](const std::string& word) { request.is_single = choose(word, {"single", "double"}) == 0; });
    flags.list("--input", "U,V", "The parameters that are an FMU's inputs", request.inputs);
    flags.option("--prefix", "NAME", "What the C names begin with; default the file's name",
                 [&](const std::string& word) {
                     if (!is_c_name(word))
                         throw Error("'" + word + "' is not a letter followed by letters, digits and underscores");
                     request.prefix = word;
                 });
    flags.text("-o,--output", "FILE", "Write to a file instead of standard output; an FMU if it ends in .fmu", path);
    flags.parse();

    formula.apply(options);
    const std::string suffix = lower_case_suffix(path);
    if (request.form == ExportForm::Solver && suffix == ".fmu" && !options.step)
        throw Error("an FMU holds a solver only with --step");
    if (suffix == ".fmu") request.form = ExportForm::Fmu;
    if (request.prefix.empty()) request.prefix = prefix_from(source.path);
    check_export_flags(request, options);

    const Model model = source.load(options);
    const facade::Export result = facade::export_model(model, options, request);
    for (const std::string& warning : result.warnings) tell("warning: " + warning);
    if (request.form == ExportForm::Fmu) {
        Output output(path);
        output.write(fmu_archive(request.prefix, result.description, result.source));
        output.close();
        return exit_done;
    }
    if (!suffix.empty() && suffix != ".c" && suffix != ".h" && suffix != ".inc")
        tell("warning: " + facade::in_quotes(*path) +
             " will hold C99, whatever its suffix says; export writes only .c and .fmu");
    write_text(result.source, path);
    return exit_done;
}

}  // namespace odec::cli
