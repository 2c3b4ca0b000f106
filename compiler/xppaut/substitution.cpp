#include "compiler/xppaut/substitution.hpp"

#include <algorithm>

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;

class Substitution {
public:
    Substitution(Context& context, const Values& values, bool through_fixed)
        : context_(context), tree_(context.tree), values_(values), through_fixed_(through_fixed) {}

    ExprId apply(ExprId root) {
        const auto follow = [&](NameId name) {
            return through_fixed_ || (!context_.is_kind(name, Kind::Fixed) && !context_.is_kind(name, Kind::Derived));
        };
        const std::vector<NameId> reached = context_.names_reached({root}, follow);
        if (std::ranges::none_of(reached, [&](NameId name) { return values_.contains(name); })) return root;
        std::vector<Definition> copies;
        for (const NameId name : reached) {
            const bool is_copied = follow(name) && !context_.definitions_of(name).empty();
            if (!is_copied && !values_.contains(name)) continue;
            const std::string spelling = context_.fresh_name(tree_.spelling(name));
            renamed_[name] = tree_.intern(spelling);
            if (!is_copied) context_.define(Definition::Kind::Let, tree_[root].at, spelling, values_.at(name));
            for (const std::size_t index : context_.definitions_of(name)) copies.push_back(tree_.definitions[index]);
        }
        for (const Definition& original : copies) {
            tree_.definitions.push_back(
                {original.kind, copy(original.target, original), copy(original.value, original)});
        }
        return copy(root, {});
    }

private:
    // New values leave the past as it was.
    std::unordered_set<ExprId> delayed_among(const std::vector<ExprId>& parts) const {
        std::unordered_set<ExprId> past;
        for (const ExprId id : parts) {
            if (tree_[id].kind == Expression::Kind::Call && tree_.spelling(tree_[id].name) == "delay")
                past.insert(tree_.children(id)[0]);
        }
        return past;
    }

    ExprId copy(ExprId root, const Definition& owner) {
        std::vector<ExprId> parts = tree_.descendants(root);
        std::ranges::sort(parts);
        const std::unordered_set<ExprId> past = delayed_among(parts);
        std::unordered_map<ExprId, ExprId> image;
        for (const ExprId id : parts) {
            Expression part = tree_[id];
            const bool is_local = part.kind == Expression::Kind::Name && context_.is_argument(owner, part.name);
            if (const auto name = renamed_.find(part.name); name != renamed_.end() && !is_local && !past.contains(id))
                part.name = name->second;
            std::vector<ExprId> children;
            for (const ExprId child : tree_.children(id)) children.push_back(image.at(child));
            image[id] = tree_.add(part, children);
        }
        return image.at(root);
    }

    Context& context_;
    syntax::SyntaxTree& tree_;
    const Values& values_;
    bool through_fixed_;
    std::unordered_map<NameId, NameId> renamed_;
};

}  // namespace

ExprId substitute(Context& context, ExprId root, const Values& values, Fixed fixed) {
    return values.empty() ? root : Substitution(context, values, fixed == Fixed::Refreshed).apply(root);
}

}  // namespace odec::compiler::xppaut
