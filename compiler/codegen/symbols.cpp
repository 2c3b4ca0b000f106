#include "compiler/codegen/symbols.hpp"

#include <fmt/format.h>

#include <cstdint>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/elementary.hpp"

namespace odec::compiler {
namespace {

double call_native(const Native* natives, std::int64_t index, const runtime::Past* past, double a, double b, double c) {
    return natives[index](past, a, b, c);
}

}  // namespace

std::string function_symbol(Op op, std::size_t width) { return fmt::format("odec.{}.{}", width, builtin(op).name); }

const void* address_of_symbol(std::string_view name) {
    if (name == native_symbol) return reinterpret_cast<const void*>(&call_native);
    const Builtin* function = find_function(name.substr(name.rfind('.') + 1));
    if (function == nullptr) return nullptr;
    for (const std::size_t width : call_widths) {
        if (name != function_symbol(function->op, width)) continue;
        const void* code = elementary_code(function->op, width);
        return code != nullptr || width > 1 ? code : reinterpret_cast<const void*>(function->value);
    }
    return nullptr;
}

}  // namespace odec::compiler
