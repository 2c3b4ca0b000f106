// The log of attempted steps, with the verdict on each and who gave it.
#pragma once

#include <optional>
#include <utility>

#include "odec/odec.hpp"

namespace odec::runtime {

/// Each record waits for the next, since an event may yet cut its step short, or a remedy follow it.
class StepLog {
public:
    void send_to(StepCallback callback) {
        flush();
        callback_ = std::move(callback);
    }
    [[nodiscard]] bool is_on() const { return static_cast<bool>(callback_); }

    void add(const StepRecord& record) {
        if (!is_on()) return;
        flush();
        last_ = record;
    }

    /// Names who has acted since the last attempt, if anyone has.
    void amend(std::string_view reason) {
        if (last_ && !reason.empty()) last_->reason = reason;
    }

    void flush() {
        if (const auto record = std::exchange(last_, std::nullopt)) callback_(*record);
    }

private:
    StepCallback callback_;
    std::optional<StepRecord> last_;
};

}  // namespace odec::runtime
