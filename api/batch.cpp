#include "api/batch.hpp"

#include <fmt/format.h>

#include <cmath>
#include <deque>

#include "api/access.hpp"
#include "api/run.hpp"
#include "runtime/driver/lanes.hpp"

namespace odec::detail {

class Batch::Implementation {
public:
    Implementation(const Model& model, Options options, const std::vector<std::string>& varied, bool uses_lanes)
        : program_(Access::shared_program(model)), options_(std::move(options)) {
        for (const std::string& name : varied) settings_.push_back(setting_of(*program_, name, 0));
        varied_ = varied.size();
        runners_.emplace_back(*this);
        if (!uses_lanes) return;
        width_ = runtime::Lanes::width_for(runners_[0].run.driver);
        if (width_ == 1) runners_[0].run.driver.problem().use_native();
    }

    void report_marks(std::size_t first_event) { first_mark_ = first_event; }
    void report_ends() { reports_ends_ = true; }
    void carry(std::size_t length, const std::vector<std::size_t>& states) {
        chain_ = length;
        for (const std::size_t state : states) settings_.push_back({{false, state}});
    }
    void report_exponents(std::optional<double> from) {
        reports_exponents_ = true;
        average_from_ = from;
    }
    [[nodiscard]] std::size_t width() const { return width_; }

    void run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes, const OnMark& on_mark,
             const OnStart& on_start) {
        values_ = values;
        on_start_ = &on_start;
        on_mark_ = &on_mark;
        on_row_ = &on_row;
        outcomes_ = outcomes;
        next_ = 0;
        is_cancelled_ = false;
        // A callback may have thrown out of the last call.
        for (Runner& runner : runners_) runner.abandon();
        if (width_ > 1) return lanes().run([this](std::size_t lane) { return open_next(runners_[lane]); });
        while (open_next(runners_[0])) runners_[0].run.driver.run_until_closed();
    }

private:
    /// Makes one run after another, alone or in a lane.
    struct Runner {
        explicit Runner(Implementation& owner) : batch(owner), run(owner.program_, watched(owner.options_)) {
            run.driver.observe_events([this](std::size_t event, double t, std::span<const double> x) {
                if (event < batch.first_mark_ || event >= batch.program_->info().conditions || !wants_rows) return;
                wants_rows = (*batch.on_mark_)(*number, event - batch.first_mark_, run.driver.row_at(t, x.data()));
            });
        }

        Options watched(Options options) {
            options.progress = [this](double time, double fraction) {
                const auto& progress = batch.options_.progress;
                batch.is_cancelled_ = batch.is_cancelled_ || (progress && !progress(time, fraction));
                return !batch.is_cancelled_ && wants_rows;
            };
            return options;
        }

        void abandon() {
            number.reset();
            next = end = 0;
            run.driver.close();
        }

        Implementation& batch;
        Run run;
        std::optional<std::size_t> number;
        std::size_t next = 0;  // The runs that are left of its chain in this call.
        std::size_t end = 0;
        std::size_t chain_done = 0;
        runtime::Vector carried;  // Where the last run ended, if the next is to start there.
        bool wants_rows = true;
        RowCallback forward = [this](std::span<const double> row) {
            return wants_rows && (batch.reports_exponents_ || (*batch.on_row_)(*number, row));
        };
    };

    runtime::Lanes& lanes() {
        if (lanes_) return *lanes_;
        while (runners_.size() < width()) runners_.emplace_back(*this);
        std::vector<runtime::Driver*> drivers;
        drivers.reserve(width());
        for (Runner& runner : runners_) drivers.push_back(&runner.run.driver);
        return lanes_.emplace(drivers);
    }

    /// Records how the runner's last run ended, and opens the next. False if none is left.
    bool open_next(Runner& runner) {
        if (const auto number = std::exchange(runner.number, std::nullopt)) record(runner, *number);
        while (runner.next < runner.end || take_chain(runner)) {
            const std::size_t number = runner.next++;
            outcomes_[number] = {.status = Status::Cancelled};
            if (is_cancelled_ || !start(runner, number)) continue;
            runner.number = number;
            runner.wants_rows = true;
            if (*on_start_) (*on_start_)(number, runner.run);
            runner.run.driver.open(runner.run.start.rows, runner.forward);
            return true;
        }
        return false;
    }

    bool take_chain(Runner& runner) {
        runner.next = next_;
        runner.end = next_ = std::min(next_ + chain_, outcomes_.size());
        return runner.next < runner.end;
    }

    void record(Runner& runner, std::size_t number) {
        Run& run = runner.run;
        Outcome& outcome = outcomes_[number] = run.outcome();
        if (!outcome.ok()) return;
        const double* const last = reports_ends_ || runner.chain_done > 0 ? run.driver.state() : nullptr;
        if (runner.chain_done > 0) runner.carried.assign(last, last + program_->info().states);
        if (reports_ends_) (*on_row_)(number, run.driver.row_at(outcome.time, last));
        if (!reports_exponents_) return;
        const runtime::Vector exponents = run.driver.exponents();
        if (exponents.empty()) {
            outcome.status = Status::Failed;
            outcome.message = fmt::format("the run ended at t = {}, with no time left to average over", outcome.time);
        } else {
            (*on_row_)(number, exponents);
        }
    }

    bool start(Runner& runner, std::size_t number) {
        Run& run = runner.run;
        const auto settings = std::span(settings_).first(runner.carried.empty() ? varied_ : settings_.size());
        for (std::size_t i = 0; i < settings.size(); ++i)
            settings[i].value = i < varied_ ? values_[number * varied_ + i] : runner.carried[settings[i].slot.index];
        runner.carried.clear();
        if (++runner.chain_done == chain_) runner.chain_done = 0;
        if (reports_exponents_) run.driver.average_from(average_from_);
        try {
            run.reset(settings);
            return true;
        } catch (const Error& error) {
            outcomes_[number] = {.status = Status::Failed, .time = std::nan(""), .message = error.what()};
            return false;
        }
    }

    std::shared_ptr<const Program> program_;
    Options options_;
    std::vector<Setting> settings_;  // Those that are varied, then those that are carried.
    std::size_t varied_ = 0;
    std::size_t chain_ = 1;
    std::size_t first_mark_ = std::numeric_limits<std::size_t>::max();
    bool reports_ends_ = false;
    bool reports_exponents_ = false;
    std::optional<double> average_from_;
    std::size_t width_ = 1;
    std::deque<Runner> runners_;
    std::optional<runtime::Lanes> lanes_;

    // The present call.
    std::span<const double> values_;
    const OnRow* on_row_ = nullptr;
    const OnMark* on_mark_ = nullptr;
    const OnStart* on_start_ = nullptr;
    std::span<Outcome> outcomes_;
    std::size_t next_ = 0;
    bool is_cancelled_ = false;
};

Batch::Batch(const Model& model, const Options& options, const std::vector<std::string>& varied, bool uses_lanes)
    : implementation_(std::make_unique<Implementation>(model, options, varied, uses_lanes)) {}

Batch::~Batch() = default;

void Batch::report_marks(std::size_t first_event) { implementation_->report_marks(first_event); }

void Batch::report_ends() { implementation_->report_ends(); }

void Batch::carry(std::size_t length, const std::vector<std::size_t>& states) {
    implementation_->carry(length, states);
}

void Batch::report_exponents(std::optional<double> from) { implementation_->report_exponents(from); }

std::size_t Batch::preferred_runs() const { return implementation_->width(); }

void Batch::run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes, const OnMark& on_mark,
                const OnStart& on_start) {
    implementation_->run(values, on_row, outcomes, on_mark, on_start);
}

}  // namespace odec::detail
