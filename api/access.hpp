// How the library's own code gets behind the public classes.
#pragma once

#include "compiler/model/model.hpp"
#include "odec/odec.hpp"

namespace odec::detail {

struct Access {
    static Model compile(compiler::CheckedModel checked, bool use_cache);
    /// A copy of the model as it was checked, to print or to transform.
    static compiler::CheckedModel checked(const Model& model);
    static const Program& program(const Model& model) { return *model.program_; }
    static const std::shared_ptr<const Program>& shared_program(const Model& model) { return model.program_; }
    static Run& run(Integrator& integrator) { return *integrator.run_; }
};

}  // namespace odec::detail
