// A command's flags: declared first, then parsed. Only flags.cpp includes CLI11, which is slow to compile.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "odec/errors.hpp"

namespace odec::cli {

/// Thrown by Flags::parse() for `--help`, with the text to print.
struct HelpRequest {
    std::string text;
};

/// Every target must outlive parse().
class Flags {
public:
    /// Receives a flag's value, once for each time that it is given. Throws odec::Error, which gains the flag's name.
    using Reader = std::function<void(const std::string&)>;

    Flags(std::string command, std::string summary, std::vector<std::string> arguments)
        : command_(std::move(command)), summary_(std::move(summary)), arguments_(std::move(arguments)) {}

    /// The heading in `--help` for the flags declared from here on.
    void group(std::string title) { group_ = std::move(title); }
    /// Text for the end of `--help`, such as examples.
    void footer(const std::string& text) { footer_ = text + footer_; }

    /// A required word that is no flag.
    void positional(std::string name, std::string help, Reader read);
    void positional(std::string name, std::string help, std::string& target);
    /// Any number of further words.
    void positionals(std::string name, std::string help, std::vector<std::string>& target);

    /// `names` is `--name` or `-n,--name`.
    void toggle(std::string names, std::string help, std::function<void()> act);
    void toggle(std::string names, std::string help, bool& target);
    /// `value` stands for the value in `--help`.
    void option(std::string names, std::string value, std::string help, Reader read);
    void text(std::string names, std::string value, std::string help, std::optional<std::string>& target);
    void number(std::string names, std::string value, std::string help, std::optional<double>& target);
    /// A whole number from 1 up.
    void count(std::string names, std::string value, std::string help, std::optional<std::int64_t>& target);
    /// Words between commas; giving the flag again adds to them.
    void list(std::string names, std::string value, std::string help, std::vector<std::string>& target);

    [[nodiscard]] const std::vector<std::string>& arguments() const { return arguments_; }

    /// The values that a flag was given, once they are parsed.
    [[nodiscard]] std::vector<std::string> given(const std::string& name) const;

    /// Throws HelpRequest, or odec::Error with one line for each fault.
    void parse() const;

private:
    enum class Kind : std::uint8_t { Positional, Positionals, Toggle, Option };
    struct Flag {
        Kind kind;
        std::string names, value, help, group;
        Reader read;
        mutable std::vector<std::string> given;
    };

    [[nodiscard]] std::string help() const;
    [[nodiscard]] std::string complaint_about(const std::string& argument) const;

    std::string command_;
    std::string summary_;
    std::vector<std::string> arguments_;
    std::string group_ = "Flags";
    std::string footer_;
    std::vector<Flag> flags_;
};

}  // namespace odec::cli
