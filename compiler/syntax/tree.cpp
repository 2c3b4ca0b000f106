#include "compiler/syntax/tree.hpp"

#include <array>

namespace odec::compiler::syntax {

NameId SyntaxTree::intern(const std::string& name) {
    const auto [entry, added] = name_ids_.try_emplace(name, static_cast<NameId>(names_.size()));
    if (added) names_.push_back(name);
    return entry->second;
}

ExprId SyntaxTree::add(Expression expression, std::span<const ExprId> children) {
    expression.first_child = static_cast<std::uint32_t>(children_.size());
    expression.child_count = static_cast<std::uint32_t>(children.size());
    children_.insert(children_.end(), children.begin(), children.end());
    expressions_.push_back(expression);
    return static_cast<ExprId>(expressions_.size() - 1);
}

ExprId SyntaxTree::compare(Offset at, Relation relation, ExprId a, ExprId b) {
    if (relation == Relation::Equal) return apply(at, Op::Equal, {a, b});
    if (relation == Relation::Unequal) return apply(at, Op::Not, {apply(at, Op::Equal, {a, b})});
    const bool mirrored = relation == Relation::Greater || relation == Relation::GreaterEqual;
    const Op op = relation == Relation::Less || relation == Relation::Greater ? Op::Less : Op::LessEqual;
    return add({.kind = Expression::Kind::Apply, .op = op, .mirrored = mirrored, .at = at},
               mirrored ? std::array{b, a} : std::array{a, b});
}

std::vector<ExprId> SyntaxTree::descendants(ExprId root) const {
    std::vector<ExprId> found{root};
    std::unordered_set<ExprId> seen;
    for (std::size_t next = 0; next < found.size(); ++next) {
        for (const ExprId child : children(found[next])) {
            if (seen.insert(child).second) found.push_back(child);
        }
    }
    return found;
}

}  // namespace odec::compiler::syntax
