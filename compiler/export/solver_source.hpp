// A model with its events and a solver, as one C file.
#pragma once

#include "compiler/export/method_routines.hpp"
#include "compiler/print/notation.hpp"

namespace odec::compiler {

/// Collects the parts of the file, and at the end the tables and the helpers that they need.
class SolverSource {
public:
    /// Without a method it holds all but the steps, which a host then takes.
    SolverSource(ExportedModel& exported, const std::optional<ExportedMethod>& method, CDialect dialect);

    /// Adds a function that gives these values, and returns its name.
    std::string add_routine(std::string_view name, std::span<const NodeId> values);
    /// Adds text of our own, as in_dialect() reads it.
    void add(std::string_view text);

    [[nodiscard]] std::string text() const;

private:
    std::string add_routine(std::string_view name, const Routine& routine, const CDialect& dialect);
    void add_list(std::string_view type, std::string_view name, const std::vector<std::string>& rows);
    void add_declarations(const std::optional<ExportedMethod>& method, std::size_t window);
    void add_parameters();
    void add_switches();
    void add_events();
    void add_steps(const ExportedMethod& method, const MethodRoutines& routines);

    ExportedModel& exported_;
    Graph& graph_;
    CDialect dialect_;
    CDialect timing_dialect_;
    std::string declarations_, equations_, body_;
};

}  // namespace odec::compiler
