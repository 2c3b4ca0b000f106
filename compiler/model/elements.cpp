#include "compiler/model/elements.hpp"

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::compiler {

// Neighbours along the last index land in neighbouring buckets, which is kind to the cache.
std::size_t Elements::Hash::operator()(const ElementKey& key) const noexcept {
    std::size_t hash = key.symbol + 1;
    for (std::size_t i = 0; i < key.rank; ++i) hash = hash * 0x9E3779B97F4A7C15 + static_cast<unsigned>(key.indices[i]);
    return hash;
}

ElementId Elements::add(const ElementKey& key, const syntax::Definition& definition, std::span<const Value> bindings) {
    const ElementId id = size();
    elements_.push_back(
        {.key = key, .definition = &definition, .first_binding = static_cast<std::uint32_t>(bindings_.size())});
    for (const Value& binding : bindings) bindings_.push_back(static_cast<int>(binding.number));
    ++counts_[&definition - tree_.definitions.data()];
    families_[key.symbol].push_back(id);
    if (key.rank > 0) indexed_.emplace(key, id);
    return id;
}

ElementId Elements::find(const ElementKey& key) const {
    if (key.rank == 0) return family(key.symbol).empty() ? syntax::none : family(key.symbol).front();
    const auto found = indexed_.find(key);
    return found == indexed_.end() ? syntax::none : found->second;
}

std::string Elements::name(const ElementKey& key, std::size_t primes) const {
    std::string text = tree_.spelling(name_of(key.symbol));
    for (std::size_t i = 0; i < key.rank; ++i) text.append("[").append(std::to_string(key.indices[i])).append("]");
    return text.append(primes, '\'');
}

std::string Elements::explain_missing(const ElementKey& key) const {
    const std::vector<ElementId>& members = family(key.symbol);
    std::string text = in_quotes(name(key)) + " is not defined";
    if (members.empty()) return text;
    const auto [first, last] =
        std::ranges::minmax(members, {}, [&](ElementId id) { return elements_[id].key.indices; });
    return text + "; the elements run from " + name(elements_[first].key) + " to " + name(elements_[last].key) +
           ", and a boundary value is written: let " + name(key) + " = e";
}

}  // namespace odec::compiler
