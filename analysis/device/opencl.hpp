// The little of OpenCL 1.2 that a sweep needs. The library is loaded when the first device is asked for. Everything
// here throws odec::Error.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "odec/sweep.hpp"

namespace odec::opencl {

/// Releases its object with the last copy.
using Handle = std::shared_ptr<void>;

/// A device, which any number of threads may use.
class Context {
public:
    explicit Context(const Device& wanted);

    /// Gives the program.
    [[nodiscard]] Handle build(const std::string& source) const;

    std::string name;
    std::size_t compute_units = 1;
    bool is_gpu = false;

private:
    friend class Queue;

    void* device_ = nullptr;
    Handle context_;
    std::string build_options_;
};

/// It belongs to one thread at a time, and each call returns once its work is done.
class Queue {
public:
    explicit Queue(const Context& context);

    struct Buffer {
        Handle memory;
        std::size_t bytes = 0;
    };
    /// Replaces a buffer that is too small.
    void reserve(Buffer& buffer, std::size_t bytes) const;
    void write(Buffer& buffer, const void* data, std::size_t bytes) const;
    void read(const Buffer& buffer, void* data, std::size_t bytes) const;

    [[nodiscard]] static Handle kernel(const Handle& program, const char* name);
    /// The kernel's arguments are the buffers and then the numbers. There may be more work items than were asked for.
    void launch(const Handle& kernel, std::size_t items, std::initializer_list<const Buffer*> buffers,
                std::initializer_list<int> numbers) const;

private:
    const Context& context_;
    Handle queue_;
};

}  // namespace odec::opencl
