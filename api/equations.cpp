#include "api/access.hpp"
#include "api/resolve.hpp"
#include "runtime/problem/problem.hpp"

namespace odec {

using runtime::KernelKind;

class detail::Evaluator {
public:
    explicit Evaluator(std::shared_ptr<const Program> model) : program(std::move(model)), problem(*program) {
        problem.use_native();
    }

    void evaluate(KernelKind kind, double t, std::span<const double> x, double* out) {
        require_size("x", x.size(), problem.size);
        kernel(kind)(t, x.data(), out);
    }

    runtime::Kernel& kernel(KernelKind kind) {
        runtime::Kernel*& known = kernels_.at(kind == KernelKind::Rates ? 0 : kind == KernelKind::Jacobian ? 1 : 2);
        if (known == nullptr) known = &problem.kernel({.kind = kind, .as_written = true});
        return *known;
    }

    static void require_size(const char* name, std::size_t size, std::size_t wanted) {
        if (size != wanted)
            throw Error(std::string(name) + " must have " + std::to_string(wanted) + " elements, not " +
                        std::to_string(size));
    }

    std::shared_ptr<const Program> program;
    runtime::Problem problem;
    Equations::Pattern pattern;
    /// Results pass through here, since a host may give the same array for x and the result.
    std::vector<double> results;

private:
    std::array<runtime::Kernel*, 3> kernels_{};
};

Equations::Equations(const Model& model)
    : evaluator_(std::make_unique<detail::Evaluator>(detail::Access::shared_program(model))) {
    if (const std::string_view kind = evaluator_->program->outline().special_kind(); !kind.empty())
        throw Error(std::string(kind) + " has no right-hand side of t and x alone");
}

Equations::Equations(Equations&&) noexcept = default;
Equations& Equations::operator=(Equations&&) noexcept = default;
Equations::~Equations() = default;

void Equations::set(std::string_view parameter, double value) {
    const detail::Slot slot = detail::find_slot(*evaluator_->program, parameter);
    if (!slot.is_parameter) throw Error("'" + std::string(parameter) + "' is a state, not a parameter");
    detail::require_finite(*evaluator_->program, {slot, value});
    if (slot.is_idle) return;
    evaluator_->problem.setup.parameters[slot.index] = value;
    evaluator_->problem.setup.given[slot.index] = true;
    evaluator_->problem.parameters_changed();
}

std::span<const double> Equations::parameters() const {
    return std::span(evaluator_->problem.setup.parameters).first(evaluator_->program->parameters().size());
}

std::vector<double> Equations::initial_state() const {
    runtime::Setup setup = evaluator_->problem.setup;
    std::vector<double> x(evaluator_->problem.size);
    evaluator_->program->initial_state(setup, evaluator_->program->span(setup)[0], x.data());
    return x;
}

const Equations::Pattern& Equations::pattern() {
    if (evaluator_->pattern.row_starts.empty()) {
        const runtime::Pattern& compiled = evaluator_->kernel(KernelKind::Jacobian).compiled().patterns[0];
        evaluator_->pattern = {compiled.row_starts, compiled.columns};
    }
    return evaluator_->pattern;
}

void Equations::f(double t, std::span<const double> x, std::span<double> out) {
    detail::Evaluator::require_size("the result", out.size(), evaluator_->problem.size);
    evaluator_->results.resize(out.size());
    evaluator_->evaluate(KernelKind::Rates, t, x, evaluator_->results.data());
    std::ranges::copy(evaluator_->results, out.begin());
}

void Equations::derivatives(double t, std::span<const double> x, std::span<double> first, std::span<double> second) {
    const std::size_t n = evaluator_->problem.size;
    detail::Evaluator::require_size("the first derivative", first.size(), n);
    detail::Evaluator::require_size("the second derivative", second.size(), n);
    evaluator_->results.resize(2 * n);
    evaluator_->evaluate(KernelKind::Derivatives, t, x, evaluator_->results.data());
    std::copy_n(evaluator_->results.data(), n, first.begin());
    std::copy_n(evaluator_->results.data() + n, n, second.begin());
}

void Equations::jacobian(double t, std::span<const double> x, std::span<double> out) {
    const std::size_t n = evaluator_->problem.size;
    detail::Evaluator::require_size("the Jacobian", out.size(), n * n);
    const auto& [row_starts, columns] = pattern();
    evaluator_->results.resize(columns.size());
    evaluator_->evaluate(KernelKind::Jacobian, t, x, evaluator_->results.data());
    std::ranges::fill(out, 0.0);
    for (std::size_t row = 0; row < n; ++row) {
        for (int at = row_starts[row]; at < row_starts[row + 1]; ++at)
            out[row * n + columns[at]] = evaluator_->results[at];
    }
}

void Equations::sparse_jacobian(double t, std::span<const double> x, std::span<double> out) {
    detail::Evaluator::require_size("the Jacobian", out.size(), pattern().columns.size());
    evaluator_->evaluate(KernelKind::Jacobian, t, x, out.data());
}

}  // namespace odec
