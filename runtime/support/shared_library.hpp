// A library that is loaded only when it is needed.
#pragma once

#include <dlfcn.h>

#include <string>

namespace odec {

/// A class derived from it lists the functions it needs with ODEC_LOAD.
class SharedLibrary {
public:
    explicit SharedLibrary(const char* file) : handle_(note(dlopen(file, RTLD_LAZY | RTLD_LOCAL))) {}

    /// Why it cannot be used, or nothing.
    [[nodiscard]] const std::string& fault() const { return fault_; }

protected:
    void* find(const char* name) { return handle_ != nullptr ? note(dlsym(handle_, name)) : nullptr; }

private:
    void* note(void* address) {
        if (address == nullptr && fault_.empty()) fault_ = dlerror();
        return address;
    }

    std::string fault_;
    void* handle_;
};

}  // namespace odec

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is the name of a member.
#define ODEC_LOAD(name) decltype(&::name) name = reinterpret_cast<decltype(&::name)>(find(#name))
