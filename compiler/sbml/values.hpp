// The values of an SBML model's formulas and quantities, as expressions of the syntax tree.
#pragma once

#include <functional>

#include "compiler/sbml/builder.hpp"
#include "compiler/sbml/symbols.hpp"

namespace odec::compiler::sbml {

/// When a formula is read. Until the start, initial assignments hold in place of the states.
struct Moment {
    enum class Phase : std::uint8_t { Running, Start, Earlier };

    Phase phase = Phase::Running;
    ExprId time = syntax::none;  ///< If Earlier.
};

inline constexpr Moment running{Moment::Phase::Running};
inline constexpr Moment at_start{Moment::Phase::Start};

/// It names and defines whatever its expressions refer to, but for the symbols themselves while running.
class Values {
public:
    Values(const Document& document, const Symbols& symbols, Builder& builder, Source& source);

    ExprId of(const Math& math, Moment moment);
    ExprId of(const Symbol& symbol, Measure measure, Moment moment);
    /// From its attributes or its initial assignment.
    ExprId initial(const Symbol& symbol, Measure measure, Moment moment);
    /// Of its kept measure: by its rate rule, or by the reactions that are not fast.
    ExprId rate(const Symbol& symbol, Moment moment);
    /// What the extents of the fast reactions add to its kept measure.
    ExprId fast_change(const Symbol& symbol, const std::function<ExprId(const Symbol&)>& extent);
    /// From the other measure.
    ExprId convert(const Symbol& species, ExprId value, Measure to, Moment moment);

    /// Whether it plainly has one value for all time.
    [[nodiscard]] bool is_steady(const Formula& formula) const;

    /// While running.
    NameId name_of(const Symbol& symbol, Measure measure);

    /// Defines all that is still owed.
    void finish();

private:
    enum class Aspect : std::uint8_t { Amount, Concentration, Rate };
    struct Scope {
        const Math* math;
        Moment moment;
        std::map<std::string, NameId> arguments;
        Moment::Phase arguments_phase = Moment::Phase::Running;
        const Symbol* zeroed = nullptr;
    };
    using Body = std::function<ExprId(Moment)>;

    ExprId read(const Formula& formula, const Scope& scope);
    ExprId read_id(const std::string& id, const Scope& scope);
    ExprId read_call(const Formula& formula, std::vector<ExprId> arguments, const Scope& scope);
    ExprId read_delay(const Formula& formula, const Scope& scope);
    ExprId read_rate(const Formula& formula, const Scope& scope);
    ExprId time_at(Moment moment);
    ExprId fail(const Scope& scope, const std::string& fault);

    ExprId refer(const Symbol& symbol, Aspect aspect, Moment moment, const std::string& stem, Body body);
    ExprId derive(const Symbol& symbol, Measure measure, Moment moment);
    ExprId sum_shares(const Symbol& species, bool fast, Moment moment,
                      const std::function<ExprId(const Symbol&)>& speed);
    ExprId solve_at_start(const Symbol& unknown, Moment moment);
    std::optional<ExprId> slope(const Formula& formula, const Scope& scope);
    [[nodiscard]] bool is_closed(const Formula& formula, const Lambda& function) const;

    const Symbols& symbols_;
    Builder& build_;
    Source& source_;
    std::vector<NameId> names_;  // By symbol.
    std::map<std::tuple<const Symbol*, Aspect, Moment::Phase>, NameId> derived_;
    std::map<std::string, const Lambda*> functions_;
    std::unordered_set<const Lambda*> closed_;  // They read only their arguments.
    std::map<std::pair<const Lambda*, Moment::Phase>, NameId> function_names_;
    std::deque<std::function<void()>> owed_;
    NameId earlier_time_;
    bool has_delays_;
};

}  // namespace odec::compiler::sbml
