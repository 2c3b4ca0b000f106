// What determines each quantity of an SBML model.
#pragma once

#include <map>
#include <unordered_map>

#include "compiler/sbml/document.hpp"

namespace odec::compiler::sbml {

/// A species has both; anything else only the first.
enum class Measure : std::uint8_t { Amount, Concentration };

struct Symbol : Quantity {
    enum class Role : std::uint8_t {
        Fixed,
        Assigned,   ///< By `rule`, which for a reaction is its kinetic law.
        Rated,      ///< `rule` is its rate.
        Algebraic,  ///< `rule` is the algebraic rule that it is matched with.
        Moved,      ///< By reactions or events.
        Balanced,   ///< By a fast reaction too.
    };
    struct Share {
        const Symbol* reaction;
        const Participant* participant;
    };

    [[nodiscard]] bool is_species() const { return kind == Kind::Species; }

    Role role = Role::Fixed;
    const Math* rule = nullptr;
    const Math* initial = nullptr;
    bool is_set_by_event = false;
    const Symbol* container = nullptr;
    const Symbol* factor = nullptr;
    std::vector<Share> shares;        ///< In the order of the reactions.
    Measure read = Measure::Amount;   ///< What its id means in a formula.
    Measure kept = Measure::Amount;   ///< What the model holds. The other follows from it.
    Measure given = Measure::Amount;  ///< At the start.
};

class Symbols {
public:
    /// Throws ModelError.
    Symbols(const Document& document, Source& source);
    Symbols(const Symbols&) = delete;
    Symbols& operator=(const Symbols&) = delete;

    [[nodiscard]] const std::vector<Symbol>& all() const { return symbols_; }
    /// Null if there is none. A kinetic law sees its local parameters first.
    [[nodiscard]] const Symbol* find(const std::string& id, std::optional<std::size_t> reaction = {}) const;
    [[nodiscard]] bool is_fast(const Symbol& symbol) const;

private:
    void declare(const Quantity& quantity);
    Symbol* target_of(const Assignment& assignment);
    void take_rules(const std::vector<Assignment>& rules, Symbol::Role role);
    void take_reactions();
    void place_species(Symbol& species);
    [[nodiscard]] std::vector<Symbol*> open_symbols_of(const Math& rule);
    void match_algebraic_rules();
    void check_events();

    const Document& document_;
    Source& source_;
    std::vector<Symbol> symbols_;
    std::unordered_map<std::string, Symbol*> globals_;
    std::map<std::pair<std::size_t, std::string>, Symbol*> locals_;
};

}  // namespace odec::compiler::sbml
