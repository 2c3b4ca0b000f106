#include "compiler/front_end.hpp"

#include <algorithm>

#include "compiler/model/check.hpp"
#include "compiler/syntax/parser.hpp"
#include "compiler/text/unicode.hpp"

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

}  // namespace

CheckedModel read_model(std::string_view bytes, const CompileOptions& options) {
    check_host_functions(options.functions);
    Source source(options.name, bytes);
    return check(syntax::parse(source), Dialect::Odec, options, source);
}

}  // namespace odec::compiler
