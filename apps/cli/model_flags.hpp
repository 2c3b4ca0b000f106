// The flags that name a model and say how to solve it.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "apps/cli/flags.hpp"
#include "odec/odec.hpp"

namespace odec::cli {

/// The MODEL argument, `--dialect`, `--set`, `--freeze`, `--seed`, `--stream` and `--no-cache`.
struct ModelFlags {
    std::string path;  ///< `-` is standard input.
    Dialect dialect = Dialect::Detect;
    std::map<std::string, double> set;
    std::vector<std::string> frozen;
    bool no_cache = false;

    /// MODEL and `--dialect` alone, for a command that only reads the text.
    void declare_source(Flags& flags);
    void declare(Flags& flags);

    [[nodiscard]] std::string read() const;
    [[nodiscard]] CompileOptions compile_options() const;
    /// Compiles the model, prints its warnings, and adds the `--set` values that are no constants to `options`.
    [[nodiscard]] Model load(Options& options) const;
};

/// `--method --step --rtol --atol`, and the two sets below.
void declare_solver(Flags& flags, Options& options);
/// `--corrector --base --cd-order`.
void declare_method_details(Flags& flags, Options& options);
/// `--from --to --max-steps --timeout`.
void declare_span(Flags& flags, Options& options);

/// The positions of `wanted` among `columns`; all of them for none. `u` stands for every `u[…]`.
std::vector<std::size_t> find_columns(const std::vector<std::string>& columns, const std::vector<std::string>& wanted);

}  // namespace odec::cli
