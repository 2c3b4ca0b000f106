// A run whose first part has been done elsewhere, as on a device.
#include "runtime/driver/driver.hpp"

namespace odec::runtime {

void Driver::take_over(double t, const double* x, const LyapunovVectors::State& vectors) {
    // The switches and the tolerance begin as at a start, but what would be odd of a start is no news here.
    Problem::Account account;
    problem_.give(account);
    problem_.set_regime({});
    problem_.bind_parameters();
    std::copy_n(x, problem_.size, x_.begin());
    tolerance_control_.start(t, x, end_ - t);
    run_.breakpoints.reset(end_ < t ? -1 : 1);
    guarded([&] {
        if (events_) events_->start(t, x_.data(), end_);
    });
    problem_.take_over(account);
    if (scanner_) scanner_->reset();
    if (vectors_ != nullptr) vectors_->take_up(vectors);
    restart({t});
    // If the run has to go back, this is as far as it need go.
    open_journal();
    journal_.is_whole = true;
}

}  // namespace odec::runtime
