// Reads a model and evaluates its graph at the start, without the rest of the compiler.
#pragma once

#include <doctest/doctest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "compiler/front_end.hpp"
#include "compiler/symbolic/tape.hpp"

namespace odec::test {

using Numbers = std::vector<double>;
using Names = std::vector<std::string>;

struct Probe {
    compiler::CheckedModel model;
    double time = 0;
    Numbers parameters;
    Numbers state;

    explicit Probe(std::string_view text, const CompileOptions& options = {})
        : model(compiler::read_model(text, options)), parameters(model.parameters.size()) {
        // Each round settles at least one more link of a chain of parameters.
        for (int round = 0; round < 5; ++round) parameters = values(model.parameters, &compiler::Parameter::value);
        time = value(model.start);
        state = values(model.states, &compiler::State::initial);
    }

    Numbers values(const compiler::Nodes& nodes) {
        Numbers out(nodes.size());
        Numbers scratch;
        compiler::Tape(model.graph, nodes).evaluate({parameters.data(), &time, state.data()}, out.data(), scratch);
        return out;
    }
    template <class Item>
    Numbers values(const std::vector<Item>& items, compiler::NodeId Item::* member) {
        compiler::Nodes nodes;
        for (const Item& item : items) nodes.push_back(item.*member);
        return values(nodes);
    }
    double value(compiler::NodeId node) { return values({node})[0]; }
    Numbers rates() { return values(model.states, &compiler::State::rate); }
    Numbers outputs() { return values(model.outputs, &compiler::Output::value); }
    Numbers jumps(std::size_t event) {
        return values(model.events.at(event).assignments, &compiler::Assignment::value);
    }

    [[nodiscard]] Names columns() const {
        Names names;
        for (const auto& item : model.states) names.push_back(item.name);
        for (const auto& item : model.outputs) names.push_back(item.name);
        return names;
    }
    [[nodiscard]] std::string warnings() const {
        std::string text;
        for (const Diagnostic& warning : model.warnings) text += to_string(warning) + "\n";
        return text;
    }
};

inline std::vector<Diagnostic> errors_of(std::string_view text, const CompileOptions& options = {}) {
    try {
        compiler::read_model(text, options);
    } catch (const ModelError& error) {
        std::vector<Diagnostic> errors = error.diagnostics();
        std::erase_if(errors, [](const Diagnostic& item) { return item.severity != Diagnostic::Severity::Error; });
        return errors;
    }
    return {};
}

inline bool holds(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

/// A model with exactly one error. `place` is `line:column`.
struct Bad {
    std::string text;
    std::string place;
    std::string cause;
};

inline void check_refused(const std::vector<Bad>& cases, const CompileOptions& options = {}) {
    for (const Bad& bad : cases) {
        const auto errors = errors_of(bad.text, options);
        std::string report;
        for (const Diagnostic& error : errors) report += to_string(error) + "\n";
        INFO(bad.text.substr(0, 200), "\n", report);
        CHECK(errors.size() == 1);
        if (errors.empty()) continue;
        CHECK(std::to_string(errors[0].line) + ":" + std::to_string(errors[0].column) == bad.place);
        CHECK(holds(errors[0].message, bad.cause));
    }
}

inline std::string repeated(const std::string& text, std::size_t count) {
    std::string all;
    for (std::size_t i = 0; i < count; ++i) all += text;
    return all;
}

}  // namespace odec::test
