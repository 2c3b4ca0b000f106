// The tests compile every kernel at once, unless they ask otherwise here.
#pragma once

#include <cstdlib>
#include <string>

namespace testing {

/// While it lives, new models start in the interpreter.
class Lazily {
public:
    Lazily() : before_(std::getenv(name)) { unsetenv(name); }
    Lazily(const Lazily&) = delete;
    Lazily& operator=(const Lazily&) = delete;
    ~Lazily() { setenv(name, before_.c_str(), 1); }

private:
    static constexpr const char* name = "ODEC_COMPILE";
    std::string before_;
};

}  // namespace testing
