// Spreads a sweep over threads and reports it in order. The calling thread keeps a short queue of chunks: it fills them
// at the back, reports them from the front, and in between solves them like any of its helpers. Those are
// the sweep's own, since a pool would have no threads left in the child of a fork().
#include "odec/sweep.hpp"

#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <system_error>
#include <thread>

#include "analysis/sweep/plan.hpp"

namespace odec {
namespace detail {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

constexpr auto chunk_time = 1ms;  // Long beside a hand-over, short beside a sweep worth sharing out.
constexpr auto progress_period = 50ms;
constexpr std::size_t most_runs_in_a_chunk = 128;
constexpr std::size_t chunks_for_each_thread = 8;

struct Job {
    Chunk chunk;
    Clock::duration took{};
    bool done = false;
};

/// What the threads share.
class JobQueue {
public:
    JobQueue(const SweepPlan& plan, std::function<bool()> keep_going)
        : plan_(&plan), keep_going_(std::move(keep_going)) {}

    void add(Job& job) {
        const std::scoped_lock lock(mutex_);
        waiting_.push_back(&job);
        added_.notify_one();
    }

    /// Works until it is closed.
    void serve() {
        while (wait_for_job()) work();
    }

    /// Does the oldest job that no thread has begun. False if there is none.
    bool work() {
        std::unique_lock lock(mutex_);
        if (waiting_.empty()) return false;
        Job& job = *waiting_.front();
        waiting_.pop_front();
        ++busy_;
        std::unique_ptr<Worker>& worker = workers_[std::this_thread::get_id()];
        lock.unlock();

        std::exception_ptr fault;
        try {
            if (!worker) worker = plan_->make_worker(keep_going_);
            const auto start = Clock::now();
            worker->run(job.chunk);
            job.took = Clock::now() - start;
        } catch (...) {
            fault = std::current_exception();
        }

        lock.lock();
        if (fault) fault_ = fault;
        job.done = true;
        --busy_;
        changed_.notify_all();
        return true;
    }

    /// Throws what any thread has thrown.
    bool is_done(const Job& job, Clock::duration patience) {
        std::unique_lock lock(mutex_);
        if (patience > Clock::duration::zero()) changed_.wait_for(lock, patience, [&] { return job.done; });
        if (fault_) std::rethrow_exception(fault_);
        return job.done;
    }

    void close() {
        std::unique_lock lock(mutex_);
        waiting_.clear();
        is_closed_ = true;
        added_.notify_all();
        changed_.wait(lock, [&] { return busy_ == 0; });
        workers_.clear();
        fault_ = nullptr;
    }

private:
    bool wait_for_job() {
        std::unique_lock lock(mutex_);
        added_.wait(lock, [&] { return is_closed_ || !waiting_.empty(); });
        return !is_closed_;
    }

    const SweepPlan* plan_;
    std::function<bool()> keep_going_;
    std::mutex mutex_;
    std::condition_variable changed_, added_;
    std::deque<Job*> waiting_;
    std::map<std::thread::id, std::unique_ptr<Worker>> workers_;
    std::size_t busy_ = 0;
    bool is_closed_ = false;
    std::exception_ptr fault_;
};

std::size_t thread_count(std::size_t wanted) {
    if (wanted == 1) return 1;
    const auto cores = static_cast<std::size_t>(tbb::this_task_arena::max_concurrency());
    return wanted == 0 ? cores : std::min(wanted, cores);
}

/// A chunk holds whole chains, but the only chain is cut up, so that its runs are reported as they end.
std::size_t least_runs_in_a_chunk(const SweepPlan& plan, std::size_t count, std::size_t threads) {
    if (plan.chain == 1) return plan.preferred_runs;
    if (count <= plan.chain) return 1;
    return plan.chain * std::clamp<std::size_t>(count / plan.chain / threads, 1, plan.preferred_runs);
}

class Pipeline {
public:
    Pipeline(const SweepPlan& plan, std::size_t count)
        : plan_(plan),
          count_(count),
          threads_(count <= plan.chain ? 1 : thread_count(plan.threads)),
          least_runs_(least_runs_in_a_chunk(plan, count, threads_)),
          chunk_runs_(least_runs_),
          queue_(plan, [this] { return keep_going(); }) {}
    Pipeline(const Pipeline&) = delete;
    Pipeline& operator=(const Pipeline&) = delete;
    ~Pipeline() {
        cancelled_ = true;
        queue_.close();
    }

    bool run(const Sweep::Values& values, const Sweep::RunCallback& on_run) {
        const std::size_t length = threads_ == 1 ? 1 : plan_.device ? threads_ + 1 : chunks_for_each_thread * threads_;
        while (reported_ < count_ && keep_going()) {
            while (jobs_.size() < length && filled_ < count_) fill(values);
            if (!queue_.is_done(*jobs_.front(), {}) && queue_.work()) continue;
            if (queue_.is_done(*jobs_.front(), progress_period) && !report(on_run)) return false;
        }
        return reported_ == count_;
    }

private:
    bool keep_going() {
        if (plan_.options.progress && std::this_thread::get_id() == caller_ && Clock::now() >= next_progress_) {
            const auto done = static_cast<double>(reported_);
            if (!plan_.options.progress(done, done / static_cast<double>(count_))) cancelled_ = true;
            next_progress_ = Clock::now() + progress_period;
        }
        return !cancelled_;
    }

    /// How many values a run has, as the host sees it.
    [[nodiscard]] std::size_t asked_width() const { return plan_.width() - (plan_.numbers_streams ? 1 : 0); }

    void fill(const Sweep::Values& values) {
        const std::size_t runs = std::min(chunk_runs_, count_ - filled_);
        const std::size_t width = plan_.width();
        Job& job = *jobs_.emplace_back(spare_ ? std::move(spare_) : std::make_unique<Job>());
        job.done = false;
        job.chunk.values.resize(runs * width);
        job.chunk.outcomes.resize(runs);
        job.chunk.rows.resize(runs);
        for (std::size_t run = 0; run < runs; ++run) {
            job.chunk.rows[run].clear();
            if (plan_.numbers_streams) job.chunk.values[(run + 1) * width - 1] = static_cast<double>(filled_);
            values(filled_++, std::span(job.chunk.values).subspan(run * width, asked_width()));
        }
        queue_.add(job);
        try {
            if (helpers_.size() + 1 < std::min(threads_, jobs_.size()))
                helpers_.emplace_back([this] { queue_.serve(); });
        } catch (const std::system_error&) {
            threads_ = helpers_.size() + 1;  // The system allows no more.
        }
    }

    bool report(const Sweep::RunCallback& on_run) {
        spare_ = std::move(jobs_.front());
        jobs_.pop_front();
        const Chunk& chunk = spare_->chunk;
        const std::size_t runs = chunk.outcomes.size();
        if (runs == chunk_runs_ && spare_->took < chunk_time && 2 * runs <= most_runs_in_a_chunk) chunk_runs_ *= 2;
        if (spare_->took > 4 * chunk_time && chunk_runs_ > least_runs_) chunk_runs_ /= 2;

        const std::size_t width = plan_.width();
        for (std::size_t run = 0; run < runs; ++run) {
            if (chunk.outcomes[run].status == Status::Cancelled) return false;
            const auto values = std::span(chunk.values).subspan(run * width, asked_width());
            if (plan_.device && chunk.ended_on_device[run]) ++*plan_.device_runs;
            if (!on_run({reported_++, values, chunk.rows[run], chunk.outcomes[run]})) return false;
        }
        return true;
    }

    const SweepPlan& plan_;
    std::size_t count_;
    std::size_t threads_;
    std::size_t least_runs_;
    std::size_t chunk_runs_;
    std::size_t filled_ = 0;
    std::size_t reported_ = 0;
    std::atomic<bool> cancelled_ = false;
    std::thread::id caller_ = std::this_thread::get_id();
    Clock::time_point next_progress_ = Clock::now() + progress_period;
    std::deque<std::unique_ptr<Job>> jobs_;
    std::unique_ptr<Job> spare_;
    JobQueue queue_;
    std::vector<std::jthread> helpers_;
};

}  // namespace
}  // namespace detail

Sweep::Sweep(const Model& model, const std::vector<std::string>& varied, const SweepOptions& sweep,
             const Options& options)
    : plan_(std::make_shared<detail::SweepPlan>(model, varied, sweep, options)) {}

const std::vector<std::string>& Sweep::columns() const { return plan_->columns; }

void Sweep::carry(std::size_t length) {
    auto plan = std::make_shared<detail::SweepPlan>(*plan_);
    plan->carry(length);
    plan_ = std::move(plan);
}

void Sweep::run_on(const Device& device) {
    if (plan_->precise && device.kind != Device::Kind::Cpu) throw Error("a device does not serve double-double");
    auto plan = std::make_shared<detail::SweepPlan>(*plan_);
    plan->run_on(device);
    plan_ = std::move(plan);
}

void Sweep::use_double_double(const PreciseNumbers& numbers, const std::map<std::string, DoubleDouble>& constants) {
    auto plan = std::make_shared<detail::SweepPlan>(*plan_);
    plan->use_double_double(numbers, constants);
    plan_ = std::move(plan);
}

std::size_t Sweep::device_runs() const { return *plan_->device_runs; }

bool Sweep::run(std::size_t count, const Values& values, const RunCallback& on_run) {
    return detail::Pipeline(*plan_, count).run(values, on_run);
}

}  // namespace odec
