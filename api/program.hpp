// A compiled model: the compiler's side of runtime::System. Kernels are derived when a run first asks for them.
#pragma once

#include <list>
#include <map>
#include <mutex>
#include <unordered_map>

#include "api/tiered_kernel.hpp"
#include "compiler/steps/lowered_cells.hpp"
#include "compiler/symbolic/enclosure.hpp"
#include "compiler/symbolic/tape.hpp"
#include "compiler/text/files.hpp"

namespace odec::detail {

inline bool chooses_random_numbers(std::string_view name) { return name == seed_setting || name == stream_setting; }

/// What a model was compiled from.
struct ModelText {
    std::string bytes;
    CompileOptions options;
    compiler::Files files;
    std::vector<std::function<void(compiler::CheckedModel&)>> changes;  ///< Made since, in turn.
};

class Program final : public runtime::System {
public:
    /// `seconds` were spent on reading the model. If there are `cells`, it is only their outline.
    Program(compiler::CheckedModel checked, bool use_cache, double seconds,
            const std::shared_ptr<const compiler::CellModel>& cells = nullptr);
    Program(const Program&) = delete;
    Program& operator=(const Program&) = delete;
    ~Program() override;

    [[nodiscard]] const runtime::ModelInfo& info() const override { return info_; }
    [[nodiscard]] const runtime::CompiledKernel* kernel(const runtime::KernelRequest& request) const override;
    void derive_parameters(runtime::Setup& setup) const override;
    void derive_followers(runtime::Setup& setup) const override;
    void initial_state(runtime::Setup& setup, double t, double* x) const override;
    void rate_magnitudes(runtime::Setup& setup, double t, const double* x, double* out) const override;
    void bound_effects(runtime::Setup& setup, const runtime::Box& box, double* out) const override;
    void timings(runtime::Setup& setup, double* out) const override;
    void timing_changes(std::size_t event, runtime::Setup& setup, double* out) const override;
    void wait_changes(std::size_t event, runtime::Setup& setup, double t, const double* x, double* out) const override;
    double wait(std::size_t event, runtime::Setup& setup, double t, const double* x) const override;
    void terms(std::size_t event, runtime::Setup& setup, double t, const double* x, double* out) const override;
    void jump(std::size_t event, runtime::Setup& setup, double t, const double* x, double* out) const override;

    /// Derives now what those would on first need, and gives the setup room for all of them.
    void prepare(runtime::Setup& setup, double t, const double* x) const;

    /// If statements have stayed loops, the first call writes them out, which is slow and may pass a limit.
    [[nodiscard]] const compiler::CheckedModel& model() const;
    /// The same at no cost, but it may lack the states and the outputs.
    [[nodiscard]] const compiler::CheckedModel& outline() const { return as_checked_ ? *as_checked_ : model_; }
    /// Of the outline, unless statements have stayed loops.
    [[nodiscard]] const compiler::Lowered& lowered() const { return lowered_; }
    [[nodiscard]] bool keeps_loops() const { return cells_.has_value(); }
    [[nodiscard]] const std::vector<std::string>& states() const;
    /// Those that users see.
    [[nodiscard]] const std::vector<std::string>& parameters() const { return parameters_; }
    [[nodiscard]] std::optional<std::size_t> column_index(std::string_view name) const;
    [[nodiscard]] std::optional<std::size_t> state_index(std::string_view name) const;
    [[nodiscard]] std::optional<std::size_t> parameter_index(std::string_view name) const;
    [[nodiscard]] std::optional<std::size_t> alias_index(std::string_view name) const;
    /// What 1 under that name comes to.
    [[nodiscard]] double alias_unit(std::size_t alias, runtime::Setup& setup, double t, const double* x) const;
    /// The model's own start and end.
    [[nodiscard]] std::array<double, 2> span(runtime::Setup& setup) const;
    [[nodiscard]] bool may_have_variants() const { return coincidence_count() > 0 && model_.usual_parameters.empty(); }
    /// The same model as it would be compiled with these values in its text, if they give it a 0/0 that it has not
    /// otherwise. If not, null.
    [[nodiscard]] std::shared_ptr<const Program> variant_for(runtime::Setup& setup) const;
    [[nodiscard]] bool uses_cache() const { return backend_.uses_cache; }
    [[nodiscard]] double compile_seconds() const { return backend_.seconds; }
    /// From now on no kernel is interpreted. Results stay the same.
    void compile_at_once() const { backend_.compiles_at_once = true; }
    [[nodiscard]] bool compiles_at_once() const { return backend_.compiles_at_once; }
    [[nodiscard]] std::string llvm_ir(const runtime::KernelRequest& request) const;

    /// To read the model again in double-double. It is null if a pass has left no way to repeat it, or the host has
    /// functions.
    std::shared_ptr<const ModelText> text;

private:
    using Index = std::unordered_map<std::string_view, std::size_t>;

    /// Parameters whose definitions read only those of earlier levels.
    struct Level {
        std::vector<std::size_t> parameters;
        compiler::Tape values;
    };

    void lower(const std::shared_ptr<const compiler::CellModel>& cells);
    [[nodiscard]] std::size_t coincidence_count() const {
        return cells_ ? cells_->coincidence_count : lowered_.coincidences.size();
    }
    [[nodiscard]] std::optional<compiler::Blueprint> build(compiler::Graph& graph,
                                                           const runtime::KernelRequest& request) const;
    [[nodiscard]] const compiler::Enclosure& enclosure(bool with_tangents) const;
    void sort_parameters();
    void find_followers();
    static void derive_levels(const std::vector<Level>& levels, runtime::Setup& setup);
    [[nodiscard]] compiler::Nodes watched(compiler::Graph& graph, const compiler::Nodes& rates,
                                          bool with_tangents) const;
    [[nodiscard]] std::unique_ptr<TieredKernel> derive(const runtime::KernelRequest& request) const;
    [[nodiscard]] std::optional<std::size_t> find(const Index& index, std::string_view name) const;

    compiler::CheckedModel model_;
    std::optional<compiler::CheckedModel> as_checked_;  // Where lowering may take the constraints out of the other.
    compiler::Lowered lowered_;
    std::optional<compiler::LoweredCells> cells_;  // In place of that.
    runtime::ModelInfo info_;
    std::vector<std::string> parameters_;
    Index parameter_index_, alias_index_;
    std::vector<Level> levels_;
    std::vector<Level> followers_;  // Those parameters of the levels that follow one that events set.
    compiler::Tape initial_, span_, timings_, alias_units_;
    std::vector<compiler::Tape> jumps_, timing_changes_;
    std::unordered_map<std::size_t, compiler::Tape> waits_, terms_, wait_changes_;

    // For a large model these cost more than compiling does, and few runs need them.
    mutable std::once_flag has_states_, has_column_index_, has_written_out_;
    mutable std::vector<std::string> states_;
    mutable Index column_index_;
    mutable std::optional<compiler::CheckedModel> written_out_;
    mutable std::atomic<bool> is_written_out_ = false;

    // Without the tangents, and with them.
    mutable std::array<std::once_flag, 2> has_magnitudes_, has_enclosure_;
    mutable std::array<compiler::Tape, 2> magnitudes_;
    mutable std::array<compiler::Enclosure, 2> enclosures_;
    compiler::Tape coincidences_;  // Their values, then the sizes of their terms.
    mutable std::map<std::vector<bool>, std::shared_ptr<const Program>> variants_;  // By which of those are 0.
    mutable Backend backend_;
    mutable std::list<std::pair<runtime::KernelRequest, std::unique_ptr<TieredKernel>>> kernels_;
};

}  // namespace odec::detail
