#include <fmt/format.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {

std::string remedy(Cause cause) {
    const std::string step = option_name(Option::Step);
    const std::string rtol = option_name(Option::Rtol);
    const std::string atol = option_name(Option::Atol);
    const std::string end = option_name(Option::To);
    const auto method = [](const char* name) { return option_setting(Option::Method, name); };
    switch (cause) {
        case Cause::Domain:
            return "Look for the square root, logarithm or power of a negative number, or a division by zero. If the "
                   "state cannot be negative, declare it `nonnegative`.";
        case Cause::DomainAtFixedStep:
            return fmt::format("{} A smaller {}, or none, may also help.", remedy(Cause::Domain), step);
        case Cause::UnreachableTolerance:
            return fmt::format("Try {} or larger.", option_setting(Option::Rtol, "1e-14"));
        case Cause::BlowUp: return fmt::format("Check the signs in its equation, or end the run earlier with {}.", end);
        case Cause::CollapsedStep:
            return fmt::format("If not, try a looser {} or {}, or {}.", rtol, atol, method("auto"));
        case Cause::Crawling:
            return fmt::format("Try a looser {} or {}, or give {} or {} to go on regardless.", rtol, atol,
                               option_name(Option::MaxSteps), option_name(Option::Timeout));
        case Cause::Stiffness: return fmt::format("Try {} or bdf.", method("auto"));
        case Cause::UnstableStep: return fmt::format("Try a smaller {0}, no {0}, or {1}.", step, method("bdf"));
        case Cause::UnstableIsland: return fmt::format("Try another {0}, no {0}, or a tdmm method.", step);
        case Cause::SmallState:
            return fmt::format("Try a smaller {0}, or no {0}; or solve for the state's logarithm.", atol);
        case Cause::PileUp:
            return fmt::format("Add an event that stops the run or brings the motion to rest, or end earlier with {}.",
                               end);
        case Cause::Budget:
            return fmt::format("Raise the limit, loosen {}, or, if the model is stiff, try {}.", rtol, method("auto"));
        default: return {};
    }
}

}  // namespace odec::runtime
