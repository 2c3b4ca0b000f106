// Numbers that the host and a device both have a copy of, in the device's precision.
#pragma once

#include <span>
#include <vector>

#include "analysis/device/opencl.hpp"

namespace odec::detail {

/// Each line holds one number of every run.
class DeviceArray {
public:
    DeviceArray(const opencl::Queue& queue, bool is_single) : queue_(queue), is_single_(is_single) {}

    /// It fills the host's copy with zeros.
    void reshape(std::size_t lines, std::size_t runs) {
        runs_ = runs;
        is_single_ ? floats_.assign(lines * runs, 0) : doubles_.assign(lines * runs, 0);
    }
    /// For numbers that only the device writes.
    void reserve(std::size_t lines, std::size_t runs) {
        runs_ = runs;
        queue_.reserve(buffer, bytes_in(lines));
    }

    void set(std::size_t run, std::size_t first_line, std::span<const double> values) {
        for (std::size_t at = first_line * runs_ + run; const double value : values) {
            is_single_ ? void(floats_[at] = static_cast<float>(value)) : void(doubles_[at] = value);
            at += runs_;
        }
    }
    [[nodiscard]] double at(std::size_t run, std::size_t line) const {
        return is_single_ ? floats_[line * runs_ + run] : doubles_[line * runs_ + run];
    }
    void get(std::size_t run, std::size_t first_line, std::span<double> values) const {
        for (double& value : values) value = at(run, first_line++);
    }

    /// These two copy the first so many lines.
    void send(std::size_t lines) { queue_.write(buffer, data(), bytes_in(lines)); }
    void fetch(std::size_t lines) {
        if (lines * runs_ > std::max(floats_.size(), doubles_.size())) reshape(lines, runs_);
        if (lines > 0) queue_.read(buffer, data(), bytes_in(lines));
    }

    opencl::Queue::Buffer buffer;

private:
    [[nodiscard]] void* data() { return is_single_ ? static_cast<void*>(floats_.data()) : doubles_.data(); }
    [[nodiscard]] std::size_t bytes_in(std::size_t lines) const {
        return lines * runs_ * (is_single_ ? sizeof(float) : sizeof(double));
    }

    const opencl::Queue& queue_;
    bool is_single_;
    std::size_t runs_ = 1;
    std::vector<float> floats_;
    std::vector<double> doubles_;
};

}  // namespace odec::detail
