// The kernels of a model in double-double: those of the usual builders, on a precise graph.
#pragma once

#include "api/program.hpp"
#include "odec/precise.hpp"
#include "runtime/contract/methods.hpp"

namespace odec::detail {

class PreciseProgram {
public:
    /// A kernel that serves no step gives these, from the parameters.
    enum class Part : std::uint8_t { Parameters, Span, Start, Outputs, FirstOrder, NextOrder, Step };

    struct Request {
        Part part = Part::Step;
        runtime::KernelRequest loop;  ///< These two are for a Step.
        Base base = Base::Cd;

        bool operator==(const Request&) const = default;
    };

    /// Throws odec::Error for a model that it does not serve.
    PreciseProgram(const Model& rounded, const std::map<std::string, DoubleDouble>& constants);
    static const PreciseProgram& of(const PreciseModel& model) { return *model.program_; }

    /// For a Step, `saved` counts the unknowns.
    [[nodiscard]] const runtime::CompiledKernel& kernel(const Request& request) const;
    /// As if no statement gave it a fixed step.
    [[nodiscard]] PreciseModel without_default_step() const;
    [[nodiscard]] const Model& model() const { return model_; }
    [[nodiscard]] const compiler::CheckedModel& checked() const { return checked_; }
    [[nodiscard]] double compile_seconds() const { return backend_.seconds; }

private:
    [[nodiscard]] compiler::Blueprint build(compiler::Graph& graph, const Request& request) const;

    Model model_;
    std::map<std::string, DoubleDouble> constants_;
    compiler::CheckedModel checked_;
    mutable Backend backend_;
    mutable std::list<std::pair<Request, std::unique_ptr<TieredKernel>>> kernels_;
};

}  // namespace odec::detail
