// The leader sends each follower the first run, and later an empty message that dismisses it. A follower sends a
// description of its job, an empty message when it is ready, its finished runs, and `farewell` once it has been
// dismissed.
#include "apps/cli/sweep/ranks.hpp"

#include <chrono>
#include <thread>
#include <utility>

namespace odec::cli {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t bytes_between_tries = 2048;
constexpr std::size_t most_bytes_held = std::size_t{1} << 18;
constexpr auto nap = 50us;
constexpr std::string_view farewell = ".";

/// In each round every rank gets one chain of runs. The turn changes irregularly, so that no rank gets one column of a
/// grid.
struct Deal {
    std::size_t first;  ///< The runs before it in its chain are solved again, but not reported.
    std::size_t ranks;
    const Runs& runs;

    [[nodiscard]] std::size_t turn(std::size_t round) const { return ((round * 0x9E3779B97F4A7C15U) >> 40U) % ranks; }
    /// The k-th of a rank's share.
    [[nodiscard]] std::size_t run(std::size_t rank, std::size_t k) const {
        const std::size_t round = k / runs.chain;
        return (first / runs.chain + round * ranks + (rank + turn(round)) % ranks) * runs.chain + k % runs.chain;
    }
    [[nodiscard]] std::size_t rank(std::size_t run) const {
        const std::size_t chain = run / runs.chain - first / runs.chain;
        return (chain + ranks - turn(chain / ranks)) % ranks;
    }

    /// Solves a rank's share, and reports each run under its number in the whole sweep.
    bool solve(std::size_t rank, Sweep& sweep, const Sweep::RunCallback& on_run) const {
        const std::size_t in_whole_rounds = (runs.count / runs.chain - first / runs.chain) / ranks * runs.chain;
        return sweep.run(
            in_whole_rounds + (run(rank, in_whole_rounds) < runs.count ? runs.chain : 0),
            [&](std::size_t k, std::span<double> values) { runs.values(run(rank, k), values); },
            [&](const SweepRun& own) {
                const std::size_t number = run(rank, own.index);
                return number < first || on_run({number, own.values, own.rows, own.outcome});
            });
    }
};

struct Packer {
    std::string& message;

    template <class Plain>
    void operator()(const Plain& value) {
        message.append(reinterpret_cast<const char*>(&value), sizeof value);
    }
    template <class Sequence>
    void all(const Sequence& items) {
        (*this)(items.size());
        message.append(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(*items.data()));
    }
    void count(const std::vector<std::string>& items) { (*this)(items.size()); }
};

struct Unpacker {
    const std::string& message;
    std::size_t& read;

    template <class Plain>
    void operator()(Plain& value) {
        read += message.copy(reinterpret_cast<char*>(&value), sizeof value, read);
    }
    template <class Sequence>
    void all(Sequence& items) {
        count(items);
        read += message.copy(reinterpret_cast<char*>(items.data()), items.size() * sizeof(*items.data()), read);
    }
    template <class Sequence>
    void count(Sequence& items) {
        std::size_t size = 0;
        (*this)(size);
        items.resize(size);
    }
};

/// The one layout of a run in a message, for both directions.
template <class Coder, class Numbers, class Ending>
void code_run(Coder coder, Numbers& values, Numbers& rows, Ending& outcome, bool& is_of_device) {
    coder(is_of_device);
    coder.all(values);
    coder.all(rows);
    coder(outcome.status);
    coder(outcome.time);
    coder.all(outcome.message);
    coder.count(outcome.warnings);
    for (auto& warning : outcome.warnings) coder.all(warning);
    auto& stats = outcome.stats;
    coder.all(stats.method);
    for (auto* counter : {&stats.steps, &stats.rejected, &stats.rhs_evals, &stats.jacobian_evals, &stats.events,
                          &stats.engine_switches}) {
        coder(*counter);
    }
}

/// MPI's own wait spins, which would take a core from a rank or a thread that is solving.
bool await(const Mpi& mpi, int from, const std::function<bool()>& keep_going) {
    while (!mpi.has_message(from)) {
        if (!keep_going()) return false;
        std::this_thread::sleep_for(nap);
    }
    return true;
}

std::string next_message(const Mpi& mpi, int from) {
    await(mpi, from, [] { return true; });
    return mpi.receive(from);
}

}  // namespace

Leader::~Leader() {
    if (mpi_ == nullptr) return;
    for (int rank = 1; rank < mpi_->size(); ++rank) mpi_->send(rank, "");
    for (int rank = 1; rank < mpi_->size();) {
        if (next_message(*mpi_, rank) == farewell) ++rank;
    }
    mpi_->leave();
}

void Leader::require_same(const std::string& job) const {
    for (int rank = 1; mpi_ != nullptr && rank < mpi_->size(); ++rank) {
        if (next_message(*mpi_, rank) == job) continue;
        throw Error("ranks share one sweep, but rank " + std::to_string(rank) +
                    " has other flags, another model, other runs or other tables than rank 0; give --no-mpi for a "
                    "whole sweep on each");
    }
}

void Leader::muster(std::size_t first, const std::string& inputs) {
    first_ = first;
    if (mpi_ == nullptr) return;
    for (int rank = 1; rank < mpi_->size(); ++rank) mpi_->send(rank, std::to_string(first));
    require_same(inputs);
}

bool Leader::run(Sweep& sweep, const Runs& runs, const Sweep::RunCallback& on_run,
                 const std::function<bool()>& keep_going) {
    const Deal deal{first_, inboxes_.size(), runs};
    std::size_t next = first_;
    const auto relay_until = [&](std::size_t end) {
        while (next < end && relay(next, deal.rank(next), on_run, keep_going)) ++next;
        return next++ == end;
    };
    const auto in_turn = [&](const SweepRun& own) { return relay_until(own.index) && on_run(own); };
    return deal.solve(0, sweep, in_turn) && relay_until(runs.count);
}

bool Leader::relay(std::size_t run, std::size_t rank, const Sweep::RunCallback& on_run,
                   const std::function<bool()>& keep_going) {
    Inbox& inbox = inboxes_[rank];
    if (inbox.read == inbox.message.size()) {
        if (!await(*mpi_, static_cast<int>(rank), keep_going)) return false;
        inbox = {mpi_->receive(static_cast<int>(rank)), 0};
    }
    Outcome outcome;
    bool is_of_device = false;
    code_run(Unpacker{inbox.message, inbox.read}, values_, rows_, outcome, is_of_device);
    others_device_runs_ += is_of_device ? 1 : 0;
    return on_run({run, values_, rows_, outcome});
}

bool Follower::is_wanted(const std::string& job) {
    mpi_->send(0, job);
    const std::string order = next_message(*mpi_, 0);
    dismissed_ = order.empty();
    if (!dismissed_) first_ = std::stoull(order);
    return !dismissed_;
}

bool Follower::try_to_send() {
    if (posted_ != nullptr && !mpi_->has_arrived(posted_)) return false;
    posted_ = nullptr;
    if (outbox_.empty()) return true;
    on_its_way_.swap(outbox_);
    outbox_.clear();
    posted_ = mpi_->post(0, on_its_way_);
    return false;
}

void Follower::send_all() {
    while (!try_to_send()) std::this_thread::sleep_for(nap);
}

bool Follower::keep_going() {
    try_to_send();
    // A fast rank waits for the leader, rather than fill its memory.
    for (; outbox_.size() > most_bytes_held; try_to_send()) std::this_thread::sleep_for(nap);
    return !mpi_->has_message(0);
}

void Follower::run(Sweep& sweep, const Runs& runs, const std::string& inputs) {
    mpi_->send(0, inputs);
    std::size_t device_runs = 0;
    const Deal deal{first_, static_cast<std::size_t>(mpi_->size()), runs};
    deal.solve(static_cast<std::size_t>(mpi_->rank()), sweep, [&](const SweepRun& own) {
        const std::size_t before = outbox_.size();
        bool is_of_device = std::exchange(device_runs, sweep.device_runs()) < sweep.device_runs();
        code_run(Packer{outbox_}, own.values, own.rows, own.outcome, is_of_device);
        return outbox_.size() / bytes_between_tries == before / bytes_between_tries || keep_going();
    });
    send_all();
}

void Follower::leave() {
    if (!dismissed_) next_message(*mpi_, 0);
    mpi_->send(0, std::string(farewell));
    mpi_->leave();
}

}  // namespace odec::cli
