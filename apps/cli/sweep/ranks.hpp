// One sweep over the ranks of an MPI job, or over the only process. Rank 0 leads: it alone prints, and it solves too.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "apps/cli/sweep/mpi.hpp"
#include "apps/cli/sweep/runs.hpp"

namespace odec::cli {

class Leader {
public:
    /// `mpi` is null for a single process.
    explicit Leader(const Mpi* mpi) : mpi_(mpi), inboxes_(mpi != nullptr ? mpi->size() : 1) {}
    Leader(const Leader&) = delete;
    Leader& operator=(const Leader&) = delete;
    /// Dismisses the other ranks, whether or not the sweep began or ended.
    ~Leader();

    /// Comes first. Throws odec::Error if any rank describes its job otherwise.
    void require_same(const std::string& job) const;
    /// Tells the others where to start, and waits until they have compiled the model. Throws odec::Error if any
    /// describes its inputs otherwise.
    void muster(std::size_t first, const std::string& inputs);
    /// Reports every rank's runs in order. `keep_going` is asked while waiting for one. False if cancelled.
    bool run(Sweep& sweep, const Runs& runs, const Sweep::RunCallback& on_run, const std::function<bool()>& keep_going);
    /// As Sweep::device_runs(), of the runs that the followers have sent.
    [[nodiscard]] std::size_t others_device_runs() const { return others_device_runs_; }

private:
    struct Inbox {
        std::string message;
        std::size_t read = 0;
    };

    bool relay(std::size_t run, std::size_t rank, const Sweep::RunCallback& on_run,
               const std::function<bool()>& keep_going);

    const Mpi* mpi_;
    std::vector<Inbox> inboxes_;
    std::size_t first_ = 0;
    std::size_t others_device_runs_ = 0;
    std::vector<double> values_;
    std::vector<double> rows_;
};

class Follower {
public:
    explicit Follower(const Mpi& mpi) : mpi_(&mpi) {}

    /// Waits until the leader has checked the request, so that a fault is reported once. False if it found one.
    bool is_wanted(const std::string& job);
    /// For Options::progress: sends what is finished, and is false once dismissed.
    bool keep_going();
    void run(Sweep& sweep, const Runs& runs, const std::string& inputs);
    void leave();

private:
    /// One message is on its way at a time, and the next grows meanwhile. True if nothing is left to send.
    bool try_to_send();
    void send_all();

    const Mpi* mpi_;
    std::size_t first_ = 0;
    bool dismissed_ = false;
    std::string outbox_;
    std::string on_its_way_;
    void* posted_ = nullptr;
};

}  // namespace odec::cli
