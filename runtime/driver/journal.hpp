// A saved state of a run, and what its host has changed since, so that the run can be done again from there.
#pragma once

#include "runtime/driver/run_state.hpp"

namespace odec::runtime {

/// A change is *smooth* if it is a sample of a smooth signal.
enum class Change : std::uint8_t { Abrupt, Smooth };

class Journal {
public:
    struct Entry {
        double t;
        Change kind;
    };

    /// The problem must already have its new parameters.
    void add(const Problem& problem, Entry entry, const double* before, const double* after);
    /// Sets the parameters, and the states that this change set.
    void apply(std::size_t number, Problem& problem, double* state) const;
    [[nodiscard]] const List<Entry>& entries() const { return entries_; }
    void clear();
    /// A host may change something at every frame, for ever.
    [[nodiscard]] bool is_full(const Problem& problem) const { return entries_.size() >= most_entries(problem); }
    void reserve(const Problem& problem);

    std::optional<RunState> origin;
    bool is_whole = true;  ///< If not, it has been full, and the origin is a later point of the run.

private:
    static std::size_t most_entries(const Problem& problem);

    List<Entry> entries_;
    Vector numbers_;  // For each entry: the parameters, whether each is given, and the states, or NaN if left alone.
};

}  // namespace odec::runtime
