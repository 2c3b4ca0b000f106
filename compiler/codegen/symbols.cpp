#include "compiler/codegen/symbols.hpp"

#include <dlfcn.h>

#include <array>
#include <atomic>
#include <cstdint>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {
namespace {

constexpr std::string_view scalar_prefix = "odec.";
constexpr std::string_view vector_prefix = "_ZGVdN4";

double call_native(const Native* natives, std::int64_t index, const runtime::Past* past, double a, double b, double c) {
    return natives[index](past, a, b, c);
}

/// glibc's libmvec, opened only for a model that needs it.
const void* find_vector_function([[maybe_unused]] const std::string& name) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return nullptr;
    static void* const library = dlopen("libmvec.so.1", RTLD_LAZY | RTLD_LOCAL);
    return library != nullptr ? dlsym(library, name.c_str()) : nullptr;
#else
    return nullptr;
#endif
}

}  // namespace

std::string scalar_symbol(Op op) { return std::string(scalar_prefix).append(builtin(op).name); }

std::string vector_symbol(Op op) {
    const Builtin& info = builtin(op);
    std::string name(vector_prefix);
    return name.append(static_cast<std::size_t>(info.arity), 'v').append("_").append(info.c_name);
}

const void* vector_function(Op op) {
    static std::array<std::atomic<const void*>, static_cast<std::size_t>(Op::Count)> known{};
    std::atomic<const void*>& address = known[static_cast<std::size_t>(op)];
    if (address == nullptr && !builtin(op).c_name.empty()) address = find_vector_function(vector_symbol(op));
    return address;
}

const void* address_of_symbol(std::string_view name) {
    if (name == native_symbol) return reinterpret_cast<const void*>(&call_native);
    if (name.starts_with(vector_prefix)) return find_vector_function(std::string(name));
    if (!name.starts_with(scalar_prefix)) return nullptr;
    const Builtin* function = find_function(name.substr(scalar_prefix.size()));
    return function != nullptr ? reinterpret_cast<const void*>(function->value) : nullptr;
}

}  // namespace odec::compiler
