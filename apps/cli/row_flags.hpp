// The flags that choose which points of a run are reported, alone or in a sweep.
#pragma once

#include <optional>
#include <string>

#include "apps/cli/flags.hpp"
#include "odec/sweep.hpp"

namespace odec::cli {

class RowFlags {
public:
    /// `--every`, `--at` and `--final`.
    void declare_times(Flags& flags, Options& options);
    /// `--peaks`, `--crossings`, `--direction` and `--skip`.
    void declare_section(Flags& flags, SweepOptions& wanted);
    /// Call it once the flags are parsed. Throws odec::Error.
    void check(const Options& options, const SweepOptions& wanted) const;

    /// The model with the interval of `--every`, if that reads its parameters.
    [[nodiscard]] Model apply(const Model& model) const {
        return interval_ ? with_rows_every(model, *interval_) : model;
    }

private:
    std::optional<std::string> interval_;
    bool has_direction_ = false;
};

/// Throws odec::Error if another flag has chosen one.
void choose_result(SweepOptions& wanted, SweepOptions::Result result, const std::string& variable = {});

}  // namespace odec::cli
