#include "analysis/fit/inference.hpp"

#include <fmt/format.h>

#include "analysis/fit/bands.hpp"
#include "analysis/fit/profile.hpp"
#include "analysis/fit/uncertainty.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::fit {
namespace {

class Inquiry {
public:
    Inquiry(const CompiledStudy& compiled, const Inference& wanted, const FitOptions& options)
        : compiled_(compiled), wanted_(wanted), options_(options) {}

    FitReport run() && {
        const Vector first = first_values(compiled_.study(), report_.warnings);
        Crew crew(compiled_, options_, deadline_, first);
        search_ = search(crew, first);
        if (crew.is_cancelled()) give_up(crew.why_cancelled());
        if (best_.values.empty()) {
            const char* start = options_.starts > 1 ? "no start could be solved; at the first, " : "at the start, ";
            report_.message = (deadline_.has_passed() ? "before any start was solved, " : start) + best_.message;
            return std::move(report_);
        }
        find_covariance();
        if (wanted_.profiles) add_profiles(crew);
        add_optimum();
        if (wanted_.covariance) add_covariance();
        if (wanted_.starts) add_starts();
        if (wanted_.bands && !crew.is_cancelled()) add_bands();
        if (wanted_.profiles || wanted_.bands) warn_of_few_measurements(compiled_, wanted_.level, report_);
        report_.converged = best_.is_converged;
        report_.message = best_.message;
        return std::move(report_);
    }

private:
    void give_up(std::string why) {
        best_.is_converged = false;
        best_.message = std::move(why);
    }

    void find_covariance() {
        // The errors are worth a little more time.
        constexpr double overtime = 0.05;
        Deadline later = deadline_;
        if (later.seconds) *later.seconds += overtime * (*later.seconds + 2);
        covariance_.reset();
        remarks_.clear();
        try {
            const InterruptScope scope([&] {
                if (later.has_passed()) throw Failure{};
            });
            Simulator simulator(compiled_, {.progress = [&](double, double) { return !later.has_passed(); }});
            simulator.plain().predict(best_.values, simulator.scratch());
            for (const auto& [course, warning] : simulator.scratch().warnings) remarks_.push_back(warning);
            covariance_.emplace(compiled_, simulator, best_);
        } catch (const Failure& failure) {
            remarks_.push_back("there are no standard errors, since " +
                               (later.has_passed() ? "time ran out" : failure.message));
        }
    }

    void add_profiles(Crew& crew) {
        constexpr int max_improvements = 20;
        const double first_best = best_.score.log_likelihood;
        std::optional<std::size_t> finder;
        Profiles profiles;
        for (int round = 0; best_.is_converged && covariance_; ++round) {
            profiles = profiles_of(crew, search_, *covariance_, wanted_.level);
            if (profiles.better.empty()) break;
            finder = finder.value_or(profiles.finder);
            crew.for_each(1, [&](std::size_t, Simulator& simulator) {
                Minimum better =
                    simulator.finish(descend(compiled_, simulator, profiles.better, {options_.max_iterations},
                                             [&](const Score& score) { return crew.note_iteration(score); }));
                better.iterations += best_.iterations;
                if (!better.values.empty()) best_ = std::move(better);
            });
            if (crew.is_cancelled()) give_up(crew.why_cancelled());
            if (round == max_improvements) give_up("the profiles keep finding better values");
            find_covariance();
        }
        if (finder) {
            report_.warnings.push_back(
                fmt::format("the profile of {} found a better optimum, from which the fit went on; the log-likelihood "
                            "rose from {:.8g} to {:.8g}",
                            compiler::in_quotes(compiled_.names()[*finder]), first_best, best_.score.log_likelihood));
        }
        if (profiles.all.empty()) {
            remarks_.emplace_back(best_.is_converged ? "there are no profiles without standard errors"
                                                     : "there are no profiles, since the fit has not converged");
        } else if (crew.is_cancelled()) {
            give_up(crew.why_cancelled() + " before the profiles were done");
        }
        report_.profiles = std::move(profiles.all);
        report_.profiles.resize(best_.values.size());
        remarks_.insert(remarks_.end(), profiles.warnings.begin(), profiles.warnings.end());
    }

    void add_optimum() {
        const std::vector<Vector> equals = search_.equals(compiled_);
        report_.values = best_.values;
        report_.standard_errors.assign(best_.values.size(), not_a_number);
        report_.log_likelihood = best_.score.log_likelihood;
        report_.chi2 = best_.score.chi2;
        report_.iterations = best_.iterations;
        report_.starts_at_best = equals.size();
        add_criteria(compiled_, report_);
        report_.warnings.insert(report_.warnings.end(), remarks_.begin(), remarks_.end());
        if (compiled_.spread_unknowns() > 0 && best_.score.noise > 1) {
            report_.warnings.emplace_back(
                "the estimated scatter is so small that the solver's own error shows in the log-likelihood; if the "
                "model can pass through every measurement of a column, the likelihood has no maximum");
        }
        if (!covariance_) return;
        are_errors_sound_ = add_errors(compiled_, *covariance_, report_);
        if (best_.is_converged) add_rivals(compiled_, equals, report_);
    }

    void add_covariance() {
        const std::size_t count = best_.values.size();
        report_.covariance.assign(count * count, not_a_number);
        for (std::size_t i = 0; covariance_ && i < count; ++i) {
            for (std::size_t j = 0; j <= i; ++j)
                report_.covariance[i * count + j] = report_.covariance[j * count + i] = covariance_->entry(i, j);
        }
    }

    void add_starts() {
        for (std::size_t i = 0; i < search_.ends.size(); ++i) {
            const Minimum& end = search_.ends[i];
            const bool has_failed = end.values.empty();
            report_.starts.push_back({has_failed ? Vector(best_.values.size(), not_a_number) : end.values,
                                      has_failed ? not_a_number : end.score.log_likelihood, end.iterations,
                                      end.is_converged && !search_.is_abandoned[i], search_.is_abandoned[i]});
        }
    }

    void add_bands() {
        // The count of starts stays as it is.
        FitOptions options = options_;
        if (options.progress) {
            options.progress = [this](std::size_t, std::size_t, double) {
                return options_.progress(options_.starts, best_.iterations, best_.score.log_likelihood);
            };
        }
        try {
            if (!covariance_) throw Failure{"there are no standard errors"};
            report_.bands = bands_of(compiled_, best_.values, *covariance_, wanted_.level, options, deadline_);
        } catch (const Failure& failure) {
            report_.warnings.push_back("there are no bands, since " + failure.message);
            return;
        } catch (const Error& error) {
            report_.warnings.push_back(std::string("there are no bands, since ") + error.what());
            return;
        }
        if (!are_errors_sound_)
            report_.warnings.emplace_back("the bands rest on the standard errors, and are no surer than those");
    }

    const CompiledStudy& compiled_;
    const Inference& wanted_;
    const FitOptions& options_;
    const Deadline deadline_{compiled_.timeout()};
    Search search_;
    Minimum& best_ = search_.best;
    std::optional<Covariance> covariance_;
    std::vector<std::string> remarks_;  // Warnings that hold only for the present optimum.
    bool are_errors_sound_ = false;
    FitReport report_;
};

}  // namespace

FitReport infer(const CompiledStudy& compiled, const Inference& wanted, const FitOptions& options) {
    if (compiled.names().empty()) throw Error("there is nothing to estimate");
    if (options.starts < 1 || options.starts > max_starts)
        throw Error(fmt::format("the number of starts must be from 1 to {}", max_starts));
    if (std::isnan(wanted.level) || wanted.level <= 0 || wanted.level >= 1)
        throw Error(fmt::format("the level must lie between 0 and 1, as 0.95 does, and not be {}", wanted.level));
    if (wanted.bands) check_size_of_bands(compiled.study());
    return Inquiry(compiled, wanted, options).run();
}

}  // namespace odec::fit
