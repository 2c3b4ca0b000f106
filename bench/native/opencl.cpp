// Times a kernel of lorenz.cl on the first device of OpenCL, with the copies there and back.
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>

#include "timing.hpp"

/// Gives the best time, or 0 if OpenCL fails. `name` gets the device's, in at most 256 bytes.
extern "C" double launch(const char* source, const char* entry, long runs, const double* rhos, double* final,
                         double end, double setting, char* name) {
    cl_platform_id platform = nullptr;
    cl_device_id device = nullptr;
    clGetPlatformIDs(1, &platform, nullptr);
    if (clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &device, nullptr) != CL_SUCCESS) return 0;
    clGetDeviceInfo(device, CL_DEVICE_NAME, 256, name, nullptr);
    cl_context context = clCreateContext(nullptr, 1, &device, nullptr, nullptr, nullptr);
    cl_command_queue queue = clCreateCommandQueue(context, device, 0, nullptr);
    cl_program program = clCreateProgramWithSource(context, 1, &source, nullptr, nullptr);
    if (clBuildProgram(program, 1, &device, "", nullptr, nullptr) != CL_SUCCESS) return 0;
    cl_kernel kernel = clCreateKernel(program, entry, nullptr);
    const auto items = static_cast<std::size_t>(runs);
    const std::size_t bytes = items * sizeof(double);
    cl_mem in = clCreateBuffer(context, CL_MEM_READ_ONLY, bytes, nullptr, nullptr);
    cl_mem out = clCreateBuffer(context, CL_MEM_WRITE_ONLY, 3 * bytes, nullptr, nullptr);
    clSetKernelArg(kernel, 0, sizeof(cl_mem), static_cast<const void*>(&in));
    clSetKernelArg(kernel, 1, sizeof(cl_mem), static_cast<const void*>(&out));
    clSetKernelArg(kernel, 2, sizeof end, &end);
    clSetKernelArg(kernel, 3, sizeof setting, &setting);
    const std::size_t group = 64;
    cl_int status = CL_SUCCESS;
    const auto solve = [&] {
        status |= clEnqueueWriteBuffer(queue, in, CL_FALSE, 0, bytes, rhos, 0, nullptr, nullptr);
        status |= clEnqueueNDRangeKernel(queue, kernel, 1, nullptr, &items, &group, 0, nullptr, nullptr);
        status |= clEnqueueReadBuffer(queue, out, CL_TRUE, 0, 3 * bytes, final, 0, nullptr, nullptr);
    };
    // The first of the two launches may compile.
    const double seconds = bench::best_seconds(solve, 0);
    for (cl_mem buffer : {in, out}) clReleaseMemObject(buffer);
    clReleaseKernel(kernel);
    clReleaseProgram(program);
    clReleaseCommandQueue(queue);
    clReleaseContext(context);
    return status == CL_SUCCESS ? seconds : 0;
}
