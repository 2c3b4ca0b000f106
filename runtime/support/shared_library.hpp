// A library that is loaded only when it is needed.
#pragma once

#include <dlfcn.h>

#include <string>
#include <vector>

namespace odec {

/// A class derived from it lists the functions it needs with ODEC_LOAD.
class SharedLibrary {
public:
    /// Takes the first of the files that loads. But if the process already has `landmark` among its global symbols,
    /// that copy is taken, since a second one would be bound to some of its functions and data.
    SharedLibrary(const char* landmark, const std::vector<std::string>& files) {
        if (dlsym(RTLD_DEFAULT, landmark) != nullptr) handle_ = dlopen(nullptr, RTLD_NOW);
        for (const std::string& file : files) {
            // Binding all at once keeps it apart from a copy that comes later.
            if (handle_ == nullptr) handle_ = note(dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL));
        }
        if (handle_ != nullptr) fault_.clear();
    }

    /// Why it cannot be used, or nothing.
    [[nodiscard]] const std::string& fault() const { return fault_; }

protected:
    void* find(const char* name) { return handle_ != nullptr ? note(dlsym(handle_, name)) : nullptr; }

private:
    void* note(void* address) {
        if (address == nullptr) fault_ = dlerror();
        return address;
    }

    std::string fault_;
    void* handle_ = nullptr;
};

}  // namespace odec

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is the name of a member.
#define ODEC_LOAD(name) decltype(&::name) name = reinterpret_cast<decltype(&::name)>(find(#name))
