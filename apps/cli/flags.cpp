#include "apps/cli/flags.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

std::string help_line(const std::string& left, const std::string& help) {
    constexpr std::size_t width = 24;
    if (left.size() >= width) return fmt::format("  {}\n  {:{}} {}\n", left, "", width, help);
    return fmt::format("  {:{}} {}\n", left, width, help);
}

std::string long_name(const std::string& names) { return names.substr(names.rfind(',') + 1); }

}  // namespace

void Flags::positional(std::string name, std::string help, Reader read) {
    flags_.push_back({Kind::Positional, std::move(name), "", std::move(help), "Arguments", std::move(read)});
}

void Flags::positional(std::string name, std::string help, std::string& target) {
    positional(std::move(name), std::move(help), [&target](const std::string& word) { target = word; });
}

void Flags::positionals(std::string name, std::string help, std::vector<std::string>& target) {
    positional(std::move(name), std::move(help), [&target](const std::string& word) { target.push_back(word); });
    flags_.back().kind = Kind::Positionals;
}

void Flags::toggle(std::string names, std::string help, std::function<void()> act) {
    option(std::move(names), "", std::move(help), [act = std::move(act)](const std::string& given) {
        if (given != "true") throw Error("it takes no value");
        act();
    });
    flags_.back().kind = Kind::Toggle;
}

void Flags::toggle(std::string names, std::string help, bool& target) {
    toggle(std::move(names), std::move(help), [&target] { target = true; });
}

void Flags::option(std::string names, std::string value, std::string help, Reader read) {
    flags_.push_back({Kind::Option, std::move(names), std::move(value), std::move(help), group_, std::move(read)});
}

void Flags::text(std::string names, std::string value, std::string help, std::optional<std::string>& target) {
    option(std::move(names), std::move(value), std::move(help), [&target](const std::string& word) { target = word; });
}

void Flags::number(std::string names, std::string value, std::string help, std::optional<double>& target) {
    option(std::move(names), std::move(value), std::move(help),
           [&target](const std::string& word) { target = parse_number(word); });
}

void Flags::count(std::string names, std::string value, std::string help, std::optional<std::int64_t>& target) {
    option(std::move(names), std::move(value), std::move(help),
           [&target](const std::string& word) { target = parse_count(word); });
}

void Flags::list(std::string names, std::string value, std::string help, std::vector<std::string>& target) {
    option(std::move(names), std::move(value), std::move(help), [&target](const std::string& words) {
        for (std::string& word : split(words)) target.push_back(std::move(word));
    });
}

std::string Flags::help() const {
    std::string usage = "Usage: " + command_;
    std::vector<std::string> groups;
    for (const Flag& flag : flags_) {
        if (flag.kind == Kind::Positional) usage += " " + flag.names;
        if (flag.kind == Kind::Positionals) usage += " [" + flag.names + "...]";
        if (std::ranges::count(groups, flag.group) == 0) groups.push_back(flag.group);
    }
    std::string text = usage + (flags_.empty() ? "" : " [flags]") + "\n\n" + summary_ + "\n";
    for (const std::string& group : groups) {
        text += "\n" + group + ":\n";
        for (const Flag& flag : flags_) {
            if (flag.group != group) continue;
            text += help_line(flag.names + (flag.value.empty() ? "" : " " + flag.value), flag.help);
        }
    }
    return text + (footer_.empty() ? "" : "\n" + footer_);
}

std::string Flags::complaint_about(const std::string& argument) const {
    if (argument.size() < 2 || argument[0] != '-') return fmt::format("unexpected argument '{}'", argument);
    const std::string name = argument.substr(0, argument.find('='));
    std::vector<std::string> known{"--help"};
    for (const Flag& flag : flags_) {
        if (flag.names.starts_with('-')) known.push_back(long_name(flag.names));
    }
    const std::string hint = did_you_mean(name, known);
    return fmt::format("unknown flag '{}'{}", name, hint.empty() ? "; see '" + command_ + " --help'" : hint);
}

std::vector<std::string> Flags::given(const std::string& name) const {
    const auto flag = std::ranges::find(flags_, name, &Flag::names);
    return flag == flags_.end() ? std::vector<std::string>() : flag->given;
}

void Flags::parse() const {
    for (const std::string& argument : arguments_) {
        if (argument == "--") break;
        if (argument == "-h" || argument == "--help") throw HelpRequest{help()};
        // CLI11 would take the next argument for the value.
        if (argument.starts_with("--") && argument.find('=') == argument.size() - 1) {
            throw Error(argument.substr(0, argument.size() - 1) + " needs a value");
        }
    }

    CLI::App app;
    app.set_help_flag();
    app.allow_extras();
    std::vector<const CLI::Option*> parsed;
    for (const Flag& flag : flags_) {
        CLI::Option* option = flag.kind == Kind::Toggle ? app.add_flag(flag.names) : app.add_option(flag.names);
        if (flag.kind == Kind::Option) option->take_all();
        if (flag.kind == Kind::Positionals) option->expected(0, -1)->allow_extra_args();
        parsed.push_back(option);
    }
    try {
        app.parse(std::vector(arguments_.rbegin(), arguments_.rend()));
    } catch (const CLI::ArgumentMismatch&) {
        throw Error(arguments_.back() + " needs a value");
    } catch (const CLI::Error& error) {
        throw Error(error.what());
    }

    std::vector<std::string> faults;
    for (const std::string& argument : app.remaining()) {
        // A stray word after an unknown flag is only that flag's value.
        const bool is_value = !faults.empty() && (!argument.starts_with('-') || looks_numeric(argument));
        if (argument != "--" && !is_value) faults.push_back(complaint_about(argument));
    }
    for (std::size_t i = 0; i < flags_.size(); ++i) {
        const Flag& flag = flags_[i];
        if (flag.kind == Kind::Positional && parsed[i]->empty()) {
            faults.push_back(fmt::format("{} is missing; see '{} --help'", flag.names, command_));
        }
        flag.given = parsed[i]->results();
        for (const std::string& value : flag.given) {
            try {
                flag.read(value);
            } catch (const Error& error) {
                faults.push_back(long_name(flag.names) + ": " + error.what());
            }
        }
    }
    if (!faults.empty()) throw Error(fmt::format("{}", fmt::join(faults, "\nerror: ")));
}

}  // namespace odec::cli
