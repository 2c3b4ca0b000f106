#include "compiler/front_end.hpp"

#include <algorithm>

#include "compiler/model/cell_check.hpp"
#include "compiler/model/check.hpp"
#include "compiler/model/names.hpp"
#include "compiler/sbml/gzip.hpp"
#include "compiler/sbml/markup.hpp"
#include "compiler/sbml/translate.hpp"
#include "compiler/syntax/parser.hpp"
#include "compiler/syntax/writer.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/detect.hpp"
#include "compiler/xppaut/translate.hpp"
#include "runtime/support/wording.hpp"

namespace odec::compiler {
namespace {

bool is_complete(const Function& function, int arity) {
    return function.value && (function.derivatives.empty() || std::ssize(function.derivatives) == arity) &&
           std::ranges::all_of(function.derivatives,
                               [&](const Function& partial) { return is_complete(partial, arity); });
}

void check_host_functions(const std::vector<Function>& functions) {
    for (const Function& function : functions) {
        const std::string subject = "the host function " + in_quotes(function.name);
        if (function.name.empty()) throw Error("a host function needs a name");
        if (std::ranges::count(functions, function.name, &Function::name) > 1) throw Error(subject + " is given twice");
        if (function.arity < 1 || function.arity > Function::max_arity) {
            throw Error(subject + " must take from 1 to " + std::to_string(Function::max_arity) + " arguments");
        }
        if (!is_complete(function, function.arity)) {
            throw Error(subject + " needs a value, and either no derivatives or one with a value for each argument");
        }
    }
}

/// If `cells` is given, it may receive the model's loops, and the result is then their outline.
CheckedModel read(Source& source, std::string_view bytes, const CompileOptions& options, syntax::SyntaxTree& tree,
                  sbml::Purpose purpose, std::optional<CellModel>* cells = nullptr) {
    check_host_functions(options.functions);
    if (options.dialect == Dialect::Sbml || (options.dialect == Dialect::Detect && sbml::is_markup(source.text())))
        return sbml::translate(source, bytes, tree, purpose);
    const auto evidence = options.dialect == Dialect::Detect ? xppaut::detect(source) : std::nullopt;
    if (evidence) {
        const std::string reason = "the file is read in XPPAUT's dialect because of line " +
                                   std::to_string(source.line_of(evidence->at)) + ", " + in_quotes(evidence->line) +
                                   "; " + option_setting(Option::Dialect, "odec") + " overrides that";
        source.explain_errors(" (" + reason + ")");
        if (!evidence->certain) source.warn(whole_file, reason);
    }
    if (evidence || options.dialect == Dialect::Xppaut) return xppaut::translate(source, options, tree);
    syntax::parse(source, tree);
    mark_lookups(tree, options.functions);
    auto looped = cells != nullptr ? check_as_loops(tree, options, source) : std::nullopt;
    if (!looped) return check(tree, Dialect::Odec, options, source);
    *cells = std::move(looped->cells);
    (*cells)->write_out = [tree, options, source] {
        Source copy = source;
        return check(tree, Dialect::Odec, options, copy);
    };
    return std::move(looped->outline);
}

CheckedModel read_to_run(std::string_view bytes, const CompileOptions& options, const Files& files,
                         std::optional<CellModel>* cells,
                         std::optional<std::map<std::string, DoubleDouble>> precise_constants = {}) {
    const auto unpacked = sbml::gunzip(options.name, bytes);
    if (unpacked) bytes = *unpacked;
    Source source(options.name, bytes);
    source.files = files;
    source.precise_constants = std::move(precise_constants);
    syntax::SyntaxTree tree;
    return read(source, bytes, options, tree, sbml::Purpose::Run, cells);
}

}  // namespace

CheckedModel read_model(std::string_view bytes, const CompileOptions& options, const Files& files) {
    return read_to_run(bytes, options, files, nullptr);
}

CheckedModel read_precisely(std::string_view bytes, const CompileOptions& options, const Files& files,
                            const std::map<std::string, DoubleDouble>& constants) {
    return read_to_run(bytes, options, files, nullptr, constants);
}

ReadModel read_keeping_loops(std::string_view bytes, const CompileOptions& options, const Files& files) {
    std::optional<CellModel> cells;
    CheckedModel model = read_to_run(bytes, options, files, &cells);
    return {std::move(model), cells ? std::make_shared<const CellModel>(std::move(*cells)) : nullptr};
}

Conversion convert_model(std::string_view bytes, const CompileOptions& options, const Files& files) {
    const auto unpacked = sbml::gunzip(options.name, bytes);
    if (unpacked) bytes = *unpacked;
    Source source(options.name, bytes);
    source.files = files;
    syntax::SyntaxTree tree;
    CheckedModel model = read(source, bytes, options, tree, sbml::Purpose::Convert);
    return {model.dialect != Dialect::Odec ? syntax::write(tree, source) : to_utf8(source.text()),
            std::move(model.warnings)};
}

}  // namespace odec::compiler
