// Random numbers. XPPAUT draws wherever it evaluates; odec's equations must be functions, so parameters hold the draws.
#pragma once

#include "compiler/xppaut/context.hpp"

namespace odec::compiler::xppaut {

class Draws {
public:
    explicit Draws(Context& context) : context_(context), tree_(context.tree) {}

    /// Each gives the formula with a parameter in the place of each draw. The functions that it calls must be defined.
    ExprId once(ExprId formula) { return hold(formula, false); }
    /// A map needs none, since odec's draw at each step too.
    ExprId at_each_step(ExprId formula) { return context_.file.options.is_map() ? formula : hold(formula, true); }

    /// Adds an assignment to the event that comes before each of XPPAUT's steps.
    void renew(Offset at, const std::string& name, ExprId value);
    /// For such an assignment: `value`, but `first` at the start, so that the first row shows the initial value.
    ExprId after_start(ExprId value, ExprId first);
    /// Makes each white noise a parameter that this event sets, as XPPAUT does. `reason` is for the warning.
    void hold_noises(std::string_view reason);
    /// Whether anything is drawn as time goes on.
    [[nodiscard]] bool is_noisy() const { return event_ || has_white_noise(); }
    [[nodiscard]] bool has_white_noise() const;

private:
    /// The sum whose terms each need a draw of their own.
    struct Terms {
        ExprId low = none;
        ExprId high = none;
        std::string fault;  ///< Why they cannot have that.
    };
    /// One use of a formula.
    struct Use {
        Definition owner;
        std::optional<Terms> terms;
        bool is_renewed = false;
        int depth = 0;
    };

    ExprId hold(ExprId formula, bool is_renewed);
    ExprId copy(ExprId root, const Use& use);
    std::unordered_map<ExprId, Terms> terms_among(const std::vector<ExprId>& parts, const Use& use);
    ExprId parameter_for(ExprId draw, const Use& use);
    NameId function_for(ExprId call, Use use);
    bool is_random_call(ExprId id);
    ExprId duplicate(ExprId root);
    std::vector<Definition>& renewals(Offset at);

    Context& context_;
    syntax::SyntaxTree& tree_;
    std::optional<std::size_t> event_;
    std::unordered_map<NameId, bool> is_random_;
    std::size_t copied_ = 0;
    bool has_warned_ = false;
    bool marks_start_ = false;
};

}  // namespace odec::compiler::xppaut
