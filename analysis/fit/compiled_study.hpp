// A study with its model compiled, with and without tangents.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "analysis/fit/blocks.hpp"
#include "compiler/symbolic/tape.hpp"
#include "odec/odec.hpp"

namespace odec::fit {

class Simulator;

/// An observable's value and standard deviation, and then their derivatives.
struct Reading {
    compiler::Tape tape;
    /// The columns are the states, and then Variant::parameters.
    std::vector<int> row_starts, columns;
};

/// One compiled form of the model.
struct Variant {
    Model model;
    Options options;
    std::vector<Reading> readings;  ///< One for each observable.
    /// Those by which readings are differentiated. The first `directions` have tangents; the last are the placeholders.
    std::vector<std::size_t> parameters;
    std::size_t directions = 0;
    std::vector<std::size_t> units;                       ///< For each direction, a parameter that holds its size.
    std::multimap<std::size_t, std::size_t> zeroed_with;  ///< As in compiler::SensitivityModel.
};

/// Threads may share it.
class CompiledStudy {
public:
    /// Throws odec::Error.
    CompiledStudy(Study study, Options options, bool use_cache);
    CompiledStudy(const CompiledStudy&) = delete;
    CompiledStudy& operator=(const CompiledStudy&) = delete;
    ~CompiledStudy();

    [[nodiscard]] const Study& study() const { return study_; }
    [[nodiscard]] const Blocks& blocks() const { return blocks_; }
    [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
    [[nodiscard]] const Vector& values() const { return values_; }
    [[nodiscard]] std::size_t points() const { return points_; }
    /// Whether a standard deviation depends on an unknown.
    [[nodiscard]] bool estimates_sigma() const { return estimates_sigma_; }
    /// How many unknowns act on standard deviations alone.
    [[nodiscard]] std::size_t spread_unknowns() const { return spread_unknowns_; }
    /// The relative error to expect of a run.
    [[nodiscard]] double accuracy() const;
    /// Of a whole search. One that the model itself sets is of each run.
    [[nodiscard]] std::optional<double> timeout() const { return given_options_.timeout; }
    [[nodiscard]] const Variant& plain() const { return plain_; }
    /// Compiled at the first call. Null for a model that tangents cannot follow.
    [[nodiscard]] const Variant* sensitive() const;

    /// The same study, in which the columns follow the observables, and nothing has a standard deviation.
    [[nodiscard]] std::unique_ptr<CompiledStudy> observing_columns() const;

    /// A simulator goes back for the next call, since setting one up takes longer than a small run.
    using Loan = std::unique_ptr<Simulator, std::function<void(Simulator*)>>;
    [[nodiscard]] Loan lend_simulator() const;

private:
    void find_scatters();

    Study study_;
    // Compiling rewrites these.
    compiler::CheckedModel given_model_ = study_.model;
    std::vector<Observable> given_observables_ = study_.observables;
    Blocks blocks_{study_};
    Options given_options_;
    std::vector<std::string> names_;
    Vector values_;
    std::size_t points_ = 0;
    bool estimates_sigma_ = false;
    std::size_t spread_unknowns_ = 0;
    Variant plain_;
    mutable std::once_flag has_tried_tangents_;
    mutable std::optional<Variant> sensitive_;
    mutable std::mutex mutex_;
    mutable std::vector<std::unique_ptr<Simulator>> idle_;
};

}  // namespace odec::fit
