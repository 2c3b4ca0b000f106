// How messages refer to what a user can change. The library says which option it means, and the front end says what
// its users call it: a flag on the command line, a keyword in Python, a field in C++ and C.
#pragma once

#include <string>
#include <string_view>

namespace odec {

enum class Option { Method, Step, MaxStep, Rtol, Atol, Base, CdOrder, From, To, Every, At, MaxSteps, Timeout, Dialect };

/// The option's name in the C++ and C APIs, such as `max_steps`.
std::string_view key_of(Option option);

/// This class words things for C++ and C. Other front ends derive from it.
class Wording {
public:
    constexpr virtual ~Wording() = default;
    [[nodiscard]] virtual std::string name(Option option) const;
    /// The option with a value, which is a number or one word.
    [[nodiscard]] virtual std::string setting(Option option, std::string_view value) const;
    /// Where the methods are listed.
    [[nodiscard]] virtual std::string method_list() const;
};

/// The program, the shared library and the Python module each hold their own copy of the core, so each has one
/// wording. A front end installs it before its first call, and it must last until the process ends.
void install(const Wording& wording);
const Wording& wording();

inline std::string option_name(Option option) { return wording().name(option); }
inline std::string option_setting(Option option, std::string_view value) { return wording().setting(option, value); }

}  // namespace odec
