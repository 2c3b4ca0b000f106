#include <chrono>

#include "api/access.hpp"
#include "api/resolve.hpp"
#include "compiler/front_end.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec {

Model detail::Access::compile(compiler::CheckedModel checked, bool use_cache, double seconds_reading) {
    return Model(std::make_shared<const Program>(std::move(checked), use_cache, seconds_reading));
}

Model detail::Access::changed(const Model& model, const std::function<void(compiler::CheckedModel&)>& change) {
    compiler::CheckedModel copy = checked(model);
    change(copy);
    auto program = std::make_shared<Program>(std::move(copy), uses_cache(model), model.program_->compile_seconds());
    if (model.program_->text) {
        auto text = std::make_shared<ModelText>(*model.program_->text);
        text->changes.push_back(change);
        program->text = std::move(text);
    }
    return Model(std::move(program));
}

compiler::CheckedModel detail::Access::checked(const Model& model) { return model.program_->model(); }

compiler::CheckedModel detail::Access::unrolled(const Model& model) {
    compiler::CheckedModel copy = checked(model);
    if (!copy.graph.has_totals()) return copy;
    compiler::rewrite_formulas(copy.formulas(),
                               [&](const compiler::Nodes& formulas) { return compiler::unroll(copy.graph, formulas); });
    return copy;
}

bool detail::Access::uses_cache(const Model& model) { return model.program_->uses_cache(); }

Model detail::Access::compile(std::string_view text, const CompileOptions& options, const compiler::Files& files) {
    const auto began = std::chrono::steady_clock::now();
    auto [checked, cells] = compiler::read_keeping_loops(text, options, files);
    const std::chrono::duration<double> reading = std::chrono::steady_clock::now() - began;
    auto program = std::make_shared<Program>(std::move(checked), options.cache, reading.count(), cells);
    if (options.functions.empty())
        program->text = std::make_shared<ModelText>(ModelText{std::string(text), options, files});
    return Model(std::move(program));
}

Model compile(std::string_view text, const CompileOptions& options) {
    return detail::Access::compile(text, options, {});
}

Model compile_in(const std::filesystem::path& folder, std::string_view text, const CompileOptions& options) {
    return detail::Access::compile(text, options, {folder});
}

Model compile_file(const std::filesystem::path& path, CompileOptions options) {
    if (options.name == CompileOptions().name) options.name = path.string();
    return detail::Access::compile(compiler::read_file(path, options.name), options, compiler::Files::beside(path));
}

const std::vector<std::string>& Model::states() const { return program_->states(); }
const std::vector<std::string>& Model::parameters() const { return program_->parameters(); }
const std::vector<std::string>& Model::constants() const { return program_->outline().constants; }
const std::vector<std::string>& Model::columns() const { return program_->info().columns; }
const std::vector<Diagnostic>& Model::warnings() const { return program_->outline().warnings; }
std::optional<std::size_t> Model::state_index(std::string_view name) const { return program_->state_index(name); }
std::optional<std::size_t> Model::column_index(std::string_view name) const { return program_->column_index(name); }
std::optional<std::size_t> Model::parameter_index(std::string_view name) const {
    return program_->parameter_index(name);
}

Options Model::resolve(const Options& options) const {
    Options resolved = detail::with_defaults(*program_, options);
    detail::plan_of(*program_, resolved);
    runtime::Setup setup;
    detail::Start start;
    detail::prepare_start(*program_, resolved, detail::settings_of(*program_, resolved.set), setup, start);
    resolved.from = start.from;
    resolved.to = start.to;
    resolved.rows = std::move(start.rows);
    return resolved;
}

Outcome Model::solve(const Options& options, const RowCallback& on_row) const {
    auto run = detail::Access::single_run(*this, options, 0);
    auto* integrator = std::get_if<Integrator>(&run);
    return integrator != nullptr ? integrator->finish(on_row) : std::get<Outcome>(std::move(run));
}

void Model::expect_many_runs() const { program_->compile_at_once(); }

Solution Model::solve(const Options& options) const {
    std::vector<double> values;
    Outcome outcome = solve(options, [&](std::span<const double> row) {
        values.insert(values.end(), row.begin(), row.end());
        return true;
    });
    return {std::move(outcome), columns(), std::move(values)};
}

std::vector<MethodInfo> methods() {
    std::vector<MethodInfo> all;
    for (const runtime::Method& method : runtime::catalogue())
        all.push_back({method.name, method.order, method.needs_step, method.suits});
    return all;
}

}  // namespace odec
