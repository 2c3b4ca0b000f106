#include "api/batch.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "api/access.hpp"
#include "compiler/symbolic/removable.hpp"
#include "compiler/symbolic/tape.hpp"

namespace odec::detail {

class Batch::Implementation {
public:
    Implementation(const Model& model, const Options& options, const std::vector<std::string>& varied)
        : model_(model), integrator_(model, noting_cancellation(options)) {
        for (const std::string& name : varied) slots_.push_back(&set_[name]);
    }

    void report_event(std::size_t wanted) {
        compiler::CheckedModel checked = Access::checked(model_);
        compiler::Nodes outputs;
        for (const compiler::Output& output : checked.outputs) outputs.push_back(output.value);
        outputs = resolve_removable(checked.graph, outputs);
        outputs_ = compiler::Tape(checked.graph, outputs);
        for (const compiler::NodeId id : checked.graph.subgraph(outputs).nodes) {
            const compiler::Node node = checked.graph[id];
            if (node.op == compiler::Op::Variable && node.space == compiler::Space::Parameter)
                read_.push_back(node.index);
        }
        parameters_.resize(checked.parameters.size());
        row_.resize(model_.columns().size());
        Access::on_event(integrator_, [this, wanted](std::size_t event, double t, std::span<const double> x) {
            if (event == wanted && wants_rows_) wants_rows_ = (*on_row_)(run_, row_at(t, x));
        });
    }

    void run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes) {
        const bool reports_event = !row_.empty();
        const RowCallback forward = [&](std::span<const double> row) {
            return reports_event ? wants_rows_ : on_row(run_, row);
        };
        on_row_ = &on_row;
        cancelled_ = false;
        for (run_ = 0; run_ < outcomes.size(); ++run_) {
            Outcome& outcome = outcomes[run_];
            wants_rows_ = true;
            if (cancelled_) {
                outcome = {.status = Status::Cancelled};
            } else if (start(values.subspan(run_ * slots_.size()), outcome)) {
                outcome = integrator_.finish(forward);
            }
        }
    }

private:
    Options noting_cancellation(Options options) {
        options.progress = [this, progress = options.progress](double time, double fraction) {
            cancelled_ = progress && !progress(time, fraction);
            return !cancelled_ && wants_rows_;
        };
        return options;
    }

    bool start(std::span<const double> values, Outcome& outcome) {
        for (std::size_t i = 0; i < slots_.size(); ++i) *slots_[i] = values[i];
        try {
            integrator_.reset(set_);
            return true;
        } catch (const Error& error) {
            outcome = {.status = Status::Failed, .time = std::nan(""), .message = error.what()};
            return false;
        }
    }

    std::span<const double> row_at(double t, std::span<const double> x) {
        row_[0] = t;
        std::ranges::copy(x, row_.begin() + 1);
        for (const std::size_t i : read_) parameters_[i] = integrator_.get(model_.parameters()[i]);
        outputs_.evaluate({parameters_.data(), &t, x.data()}, row_.data() + 1 + x.size(), scratch_);
        return row_;
    }

    bool cancelled_ = false;
    bool wants_rows_ = true;
    Model model_;
    Integrator integrator_;
    std::map<std::string, double> set_;
    std::vector<double*> slots_;  // Into set_, in the order of the varied names.
    std::size_t run_ = 0;
    const OnRow* on_row_ = nullptr;

    // For rows at an event.
    compiler::Tape outputs_;
    std::vector<std::size_t> read_;  // The parameters that the outputs read.
    std::vector<double> parameters_;
    std::vector<double> row_;
    std::vector<double> scratch_;
};

Batch::Batch(const Model& model, const Options& options, const std::vector<std::string>& varied)
    : implementation_(std::make_unique<Implementation>(model, options, varied)) {}

Batch::~Batch() = default;

void Batch::report_event(std::size_t event) { implementation_->report_event(event); }

std::size_t Batch::preferred_runs() const { return 1; }

void Batch::run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes) {
    implementation_->run(values, on_row, outcomes);
}

}  // namespace odec::detail
