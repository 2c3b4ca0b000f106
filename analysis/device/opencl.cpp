#include "analysis/device/opencl.hpp"

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "runtime/support/shared_library.hpp"

namespace odec::opencl {
namespace {

// A multiple of every GPU's warp, and small enough for a kernel that takes all the registers it can.
constexpr std::size_t items_in_a_group = 64;

struct Library : SharedLibrary {
    Library() : SharedLibrary("clGetPlatformIDs", {"libOpenCL.so.1"}) {}

    ODEC_LOAD(clGetPlatformIDs);
    ODEC_LOAD(clGetDeviceIDs);
    ODEC_LOAD(clGetDeviceInfo);
    ODEC_LOAD(clCreateContext);
    ODEC_LOAD(clReleaseContext);
    ODEC_LOAD(clCreateProgramWithSource);
    ODEC_LOAD(clBuildProgram);
    ODEC_LOAD(clGetProgramBuildInfo);
    ODEC_LOAD(clReleaseProgram);
    ODEC_LOAD(clCreateKernel);
    ODEC_LOAD(clGetKernelWorkGroupInfo);
    ODEC_LOAD(clSetKernelArg);
    ODEC_LOAD(clReleaseKernel);
    ODEC_LOAD(clCreateCommandQueue);
    ODEC_LOAD(clReleaseCommandQueue);
    ODEC_LOAD(clCreateBuffer);
    ODEC_LOAD(clReleaseMemObject);
    ODEC_LOAD(clEnqueueWriteBuffer);
    ODEC_LOAD(clEnqueueReadBuffer);
    ODEC_LOAD(clEnqueueNDRangeKernel);
    ODEC_LOAD(clFinish);
};

const Library& cl() {
    static const Library library;
    if (!library.fault().empty()) {
        throw Error(
            fmt::format("there is no device, since OpenCL cannot be loaded ({}); install a GPU's driver, or PoCL",
                        library.fault()));
    }
    return library;
}

void check(cl_int status, std::string_view doing) {
    if (status == CL_SUCCESS) return;
    const bool is_full = status == CL_MEM_OBJECT_ALLOCATION_FAILURE || status == CL_OUT_OF_RESOURCES ||
                         status == CL_OUT_OF_HOST_MEMORY || status == CL_INVALID_BUFFER_SIZE;
    throw Error(fmt::format("the device failed to {}{} (OpenCL's error {})", doing,
                            is_full ? ", for lack of memory or registers" : "", status));
}

/// Each function of OpenCL that makes an object takes the place for its status last.
template <class Object, class... Parameters, class... Arguments>
Handle create(std::string_view doing, cl_int (*release)(Object*), Object* (*make)(Parameters...),
              Arguments... arguments) {
    cl_int status = CL_SUCCESS;
    Object* const object = make(arguments..., &status);
    check(status, doing);
    return {object, [release](void* made) { release(static_cast<Object*>(made)); }};
}

template <class Pointer>
Pointer as(const Handle& handle) {
    return static_cast<Pointer>(handle.get());
}

template <class Value>
Value property(cl_device_id device, cl_device_info which) {
    Value value{};
    cl().clGetDeviceInfo(device, which, sizeof value, &value, nullptr);
    return value;
}

template <class Query>
std::string text_from(const Query& query) {
    std::size_t size = 0;
    query(0, nullptr, &size);
    std::string text(size, '\0');
    query(size, text.data(), nullptr);
    return text.substr(0, text.find('\0'));
}

std::string name_of(cl_device_id device) {
    return text_from([&](auto... rest) { cl().clGetDeviceInfo(device, CL_DEVICE_NAME, rest...); });
}

template <class Item, class Query>
std::vector<Item> list_from(const Query& query) {
    cl_uint count = 0;
    if (query(0, nullptr, &count) != CL_SUCCESS) return {};
    std::vector<Item> items(count);
    if (count > 0) query(count, items.data(), nullptr);
    return items;
}

std::vector<cl_device_id> devices_of_type(cl_device_type type) {
    std::vector<cl_device_id> devices;
    for (cl_platform_id platform : list_from<cl_platform_id>(cl().clGetPlatformIDs)) {
        std::ranges::copy(
            list_from<cl_device_id>([&](auto... rest) { return cl().clGetDeviceIDs(platform, type, rest...); }),
            std::back_inserter(devices));
    }
    return devices;
}

cl_device_id find_device(const Device& wanted) {
    const std::vector<cl_device_id> all = devices_of_type(CL_DEVICE_TYPE_ALL);
    if (all.empty()) throw Error("OpenCL finds no device; install a GPU's driver, or PoCL");
    std::vector<cl_device_id> devices = wanted.kind == Device::Kind::Gpu ? devices_of_type(CL_DEVICE_TYPE_GPU) : all;
    if (devices.empty())
        throw Error(fmt::format("OpenCL finds no GPU; the device 'opencl' would be '{}'", name_of(all.front())));
    // Devices of another make would round in other ways.
    std::erase_if(devices, [first = name_of(devices.front())](cl_device_id other) { return name_of(other) != first; });
    return devices[wanted.index % devices.size()];
}

}  // namespace

Context::Context(const Device& wanted) : device_(find_device(wanted)), build_options_("-cl-std=CL1.2 -w") {
    auto* const device = static_cast<cl_device_id>(device_);
    name = name_of(device);
    compute_units = std::max<cl_uint>(property<cl_uint>(device, CL_DEVICE_MAX_COMPUTE_UNITS), 1);
    is_gpu = (property<cl_device_type>(device, CL_DEVICE_TYPE) & CL_DEVICE_TYPE_CPU) == 0;
    if (!wanted.is_single && property<cl_device_fp_config>(device, CL_DEVICE_DOUBLE_FP_CONFIG) == 0)
        throw Error(fmt::format("the device '{}' has no double precision; ask for single, or sweep on the CPU", name));
    if ((property<cl_device_fp_config>(device, CL_DEVICE_SINGLE_FP_CONFIG) & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT) != 0)
        build_options_ += " -cl-fp32-correctly-rounded-divide-sqrt";
    context_ = create("start", cl().clReleaseContext, cl().clCreateContext, nullptr, 1U, &device, nullptr, nullptr);
}

Handle Context::build(const std::string& source) const {
    auto* const device = static_cast<cl_device_id>(device_);
    const char* text = source.c_str();
    Handle program = create("take the kernel", cl().clReleaseProgram, cl().clCreateProgramWithSource,
                            as<cl_context>(context_), 1U, &text, nullptr);
    auto* const made = as<cl_program>(program);
    if (cl().clBuildProgram(made, 1, &device, build_options_.c_str(), nullptr, nullptr) == CL_SUCCESS) return program;
    constexpr std::size_t most_shown = 1000;
    const std::string log =
        text_from([&](auto... rest) { cl().clGetProgramBuildInfo(made, device, CL_PROGRAM_BUILD_LOG, rest...); });
    throw Error(fmt::format("the device '{}' cannot compile this sweep: {}", name, log.substr(0, most_shown)));
}

Queue::Queue(const Context& context)
    : context_(context),
      queue_(create("start", cl().clReleaseCommandQueue, cl().clCreateCommandQueue, as<cl_context>(context.context_),
                    static_cast<cl_device_id>(context.device_), cl_command_queue_properties{})) {}

void Queue::reserve(Buffer& buffer, std::size_t bytes) const {
    if (bytes <= buffer.bytes) return;
    buffer = {};
    buffer = {create("make room for the runs", cl().clReleaseMemObject, cl().clCreateBuffer,
                     as<cl_context>(context_.context_), cl_mem_flags{CL_MEM_READ_WRITE}, bytes, nullptr),
              bytes};
}

void Queue::write(Buffer& buffer, const void* data, std::size_t bytes) const {
    reserve(buffer, bytes);
    check(cl().clEnqueueWriteBuffer(as<cl_command_queue>(queue_), as<cl_mem>(buffer.memory), CL_TRUE, 0, bytes, data, 0,
                                    nullptr, nullptr),
          "take the runs");
}

void Queue::read(const Buffer& buffer, void* data, std::size_t bytes) const {
    check(cl().clEnqueueReadBuffer(as<cl_command_queue>(queue_), as<cl_mem>(buffer.memory), CL_TRUE, 0, bytes, data, 0,
                                   nullptr, nullptr),
          "give the results");
}

Handle Queue::kernel(const Handle& program, const char* name) {
    return create("load the kernel", cl().clReleaseKernel, cl().clCreateKernel, as<cl_program>(program), name);
}

void Queue::launch(const Handle& kernel, std::size_t items, std::initializer_list<const Buffer*> buffers,
                   std::initializer_list<int> numbers) const {
    auto* const code = as<cl_kernel>(kernel);
    cl_uint place = 0;
    for (const Buffer* buffer : buffers) {
        auto* const memory = as<cl_mem>(buffer->memory);
        check(cl().clSetKernelArg(code, place++, sizeof(cl_mem), static_cast<const void*>(&memory)), "launch");
    }
    for (const cl_int number : numbers) check(cl().clSetKernelArg(code, place++, sizeof number, &number), "launch");
    std::size_t group = items_in_a_group;
    cl().clGetKernelWorkGroupInfo(code, static_cast<cl_device_id>(context_.device_), CL_KERNEL_WORK_GROUP_SIZE,
                                  sizeof group, &group, nullptr);
    group = std::min(group, items_in_a_group);
    const std::size_t all = (items + group - 1) / group * group;
    auto* const queue = as<cl_command_queue>(queue_);
    check(cl().clEnqueueNDRangeKernel(queue, code, 1, nullptr, &all, &group, 0, nullptr, nullptr), "launch");
    check(cl().clFinish(queue), "take the steps");
}

}  // namespace odec::opencl
