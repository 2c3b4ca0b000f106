// The scalars that a model's definitions expand to: `a`, `u[1]`, `u[2]`, ...
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <unordered_map>
#include <vector>

#include "compiler/model/names.hpp"
#include "compiler/symbolic/graph.hpp"
#include "compiler/text/limits.hpp"

namespace odec::compiler {

/// Constants stay out of the graph until it needs them, since most are only indices.
struct Value {
    static constexpr NodeId failed_node = no_node - 1;

    double number = 0;
    NodeId node = no_node;
    NodeId formula = no_node;  ///< See ConstantLimits.

    /// What follows from an error that has been reported. It spreads without further messages.
    static Value failure() { return {0, failed_node}; }
    [[nodiscard]] bool failed() const { return node == failed_node; }
    [[nodiscard]] bool is_number() const { return node == no_node; }
};

struct ElementKey {
    SymbolId symbol = 0;
    std::uint32_t rank = 0;
    std::array<int, max_indices> indices{};

    bool operator==(const ElementKey&) const = default;
};

using ElementId = std::uint32_t;

struct Element {
    enum class Stage : std::uint8_t { Waiting, Started, Done };

    ElementKey key;
    const syntax::Definition* definition = nullptr;
    Value value;                      ///< Of its definition, once Done.
    std::uint32_t first_binding = 0;  ///< Where the values of its definition's indices are kept.
    std::uint32_t slot = 0;           ///< Its place among the parameters, or that of its first state.
    Stage stage = Stage::Waiting;

    [[nodiscard]] syntax::Definition::Kind kind() const { return definition->kind; }
};

class Elements {
public:
    explicit Elements(const syntax::SyntaxTree& tree)
        : tree_(tree), counts_(tree.definitions.size()), families_(2 * tree.name_count()) {}

    /// The key must be new.
    ElementId add(const ElementKey& key, const syntax::Definition& definition, std::span<const Value> bindings);
    /// syntax::none if there is no such element.
    [[nodiscard]] ElementId find(const ElementKey& key) const;
    [[nodiscard]] const std::vector<ElementId>& family(SymbolId symbol) const { return families_[symbol]; }

    Element& operator[](ElementId id) { return elements_[id]; }
    [[nodiscard]] ElementId size() const { return static_cast<ElementId>(elements_.size()); }
    [[nodiscard]] std::span<const int> bindings(const Element& element) const {
        return std::span(bindings_).subspan(element.first_binding, element.definition->loops.ranges.size());
    }
    /// How many elements its definition has made.
    [[nodiscard]] std::size_t siblings(const Element& element) const {
        return counts_[element.definition - tree_.definitions.data()];
    }
    /// How many states it has.
    [[nodiscard]] std::size_t order(const Element& element) const {
        return element.definition->declares_state() ? std::max<std::size_t>(tree_[element.definition->target].primes, 1)
                                                    : 0;
    }

    [[nodiscard]] std::string name(const ElementKey& key, std::size_t primes = 0) const;
    [[nodiscard]] std::string explain_missing(const ElementKey& key) const;

private:
    struct Hash {
        std::size_t operator()(const ElementKey& key) const noexcept;
    };

    const syntax::SyntaxTree& tree_;
    std::vector<Element> elements_;
    std::vector<int> bindings_;
    std::vector<std::uint32_t> counts_;
    std::vector<std::vector<ElementId>> families_;
    std::unordered_map<ElementKey, ElementId, Hash> indexed_;
};

}  // namespace odec::compiler
