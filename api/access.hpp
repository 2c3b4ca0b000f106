// How the library's own code gets behind the public classes.
#pragma once

#include <variant>

#include "compiler/model/model.hpp"
#include "compiler/text/files.hpp"
#include "odec/odec.hpp"

namespace odec::detail {

struct Access {
    static Model compile(compiler::CheckedModel checked, bool use_cache, double seconds_reading = 0);
    /// The model after a change, which must suit a precise graph too, and own what it uses.
    static Model changed(const Model& model, const std::function<void(compiler::CheckedModel&)>& change);
    static Model compile(std::string_view text, const CompileOptions& options, const compiler::Files& files);
    static bool uses_cache(const Model& model);
    /// A copy of the model as it was checked, to print or to transform.
    static compiler::CheckedModel checked(const Model& model);
    /// The same with every sum written out, for the passes that know no loops.
    static compiler::CheckedModel unrolled(const Model& model);
    static const Program& program(const Model& model) { return *model.program_; }
    static const std::shared_ptr<const Program>& shared_program(const Model& model) { return model.program_; }
    /// The module of the kernel that does most of a run's work.
    static std::string llvm_ir(const Model& model, const Options& options);
    /// As in api/facade/facade.hpp.
    static std::variant<Integrator, Outcome> single_run(const Model& model, const Options& options,
                                                        double seconds_spent);
    static void on_event(Integrator& integrator,
                         std::function<void(std::size_t event, double t, std::span<const double> x)> observer);
    /// Reports a row wherever that event fires.
    static void on_mark(Integrator& integrator, std::size_t mark,
                        std::function<void(std::span<const double> row)> observer);
    static void on_path(Integrator& integrator, std::function<void(std::span<const double> row)> observer);
};

}  // namespace odec::detail
