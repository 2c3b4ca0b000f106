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
        runners_.emplace_back(*this);
        if (!uses_lanes) return;
        width_ = runtime::Lanes::width_for(runners_[0].run.driver);
        if (width_ == 1) runners_[0].run.driver.problem().use_native();
    }

    void report_event(std::size_t event) { reported_event_ = event; }
    void report_exponents(std::optional<double> from) {
        reports_exponents_ = true;
        average_from_ = from;
    }
    [[nodiscard]] std::size_t width() const { return width_; }

    void run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes) {
        values_ = values;
        on_row_ = &on_row;
        outcomes_ = outcomes;
        next_ = 0;
        is_cancelled_ = false;
        // A callback may have thrown out of the last call.
        for (Runner& runner : runners_) runner.abandon();
        if (width_ > 1) return lanes().run([this](std::size_t lane) { return open_next(runners_[lane]); });
        while (open_next(runners_[0])) {
            runtime::Driver& driver = runners_[0].run.driver;
            while (driver.is_open()) driver.proceed(std::numeric_limits<std::int64_t>::max());
        }
    }

private:
    /// Makes one run after another, alone or in a lane.
    struct Runner {
        explicit Runner(Implementation& owner) : batch(owner), run(owner.program_, watched(owner.options_)) {
            run.driver.observe_events([this](std::size_t event, double t, std::span<const double> x) {
                if (event == batch.reported_event_ && wants_rows)
                    wants_rows = (*batch.on_row_)(*number, run.driver.row_at(t, x.data()));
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
            if (run.driver.is_open()) run.reset({});
        }

        Implementation& batch;
        Run run;
        std::optional<std::size_t> number;
        bool wants_rows = true;
        RowCallback forward = [this](std::span<const double> row) {
            return batch.reported_event_ || batch.reports_exponents_ ? wants_rows : (*batch.on_row_)(*number, row);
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
        if (const auto number = std::exchange(runner.number, std::nullopt)) record(runner.run, *number);
        for (; next_ < outcomes_.size(); ++next_) {
            outcomes_[next_] = {.status = Status::Cancelled};
            if (is_cancelled_ || !start(runner.run, next_)) continue;
            runner.number = next_++;
            runner.wants_rows = true;
            runner.run.driver.open(runner.run.start.rows, runner.forward);
            return true;
        }
        return false;
    }

    void record(Run& run, std::size_t number) {
        Outcome& outcome = outcomes_[number] = run.outcome();
        if (!reports_exponents_ || !outcome.ok()) return;
        const runtime::Vector exponents = run.driver.exponents();
        if (exponents.empty()) {
            outcome.status = Status::Failed;
            outcome.message = fmt::format("the run ended at t = {}, with no time left to average over", outcome.time);
        } else {
            (*on_row_)(number, exponents);
        }
    }

    bool start(Run& run, std::size_t number) {
        for (std::size_t i = 0; i < settings_.size(); ++i) settings_[i].value = values_[number * settings_.size() + i];
        if (reports_exponents_) run.driver.average_from(average_from_);
        try {
            run.reset(settings_);
            return true;
        } catch (const Error& error) {
            outcomes_[number] = {.status = Status::Failed, .time = std::nan(""), .message = error.what()};
            return false;
        }
    }

    std::shared_ptr<const Program> program_;
    Options options_;
    std::vector<Setting> settings_;
    std::optional<std::size_t> reported_event_;
    bool reports_exponents_ = false;
    std::optional<double> average_from_;
    std::size_t width_ = 1;
    std::deque<Runner> runners_;
    std::optional<runtime::Lanes> lanes_;

    // The present call.
    std::span<const double> values_;
    const OnRow* on_row_ = nullptr;
    std::span<Outcome> outcomes_;
    std::size_t next_ = 0;
    bool is_cancelled_ = false;
};

Batch::Batch(const Model& model, const Options& options, const std::vector<std::string>& varied, bool uses_lanes)
    : implementation_(std::make_unique<Implementation>(model, options, varied, uses_lanes)) {}

Batch::~Batch() = default;

void Batch::report_event(std::size_t event) { implementation_->report_event(event); }

void Batch::report_exponents(std::optional<double> from) { implementation_->report_exponents(from); }

std::size_t Batch::preferred_runs() const { return implementation_->width(); }

void Batch::run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes) {
    implementation_->run(values, on_row, outcomes);
}

}  // namespace odec::detail
