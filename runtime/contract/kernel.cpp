#include "runtime/contract/kernel.hpp"

#include <algorithm>
#include <chrono>

namespace odec::runtime {
namespace {

// A stiff run takes most of its steps in a sliver of its span, so a forecast is trusted only this far.
constexpr double most_foreseen_growth = 16;

}  // namespace

Kernel::Kernel(const CompiledKernel& compiled, const double* modes, const Past* past)
    : compiled_(compiled),
      executable_(&compiled.quickest()),
      code_(executable_->code),
      is_interpreted_(!executable_->is_native),
      modes_(modes),
      past_(past),
      local_(executable_->local_size) {}

void Kernel::bind(const double* parameters, std::vector<double>& scratch, std::size_t lane) {
    if (is_interpreted_) parameters_.assign(parameters, parameters + compiled_.parameters);
    if (!local_.empty()) executable_->bind(parameters, past_, &local_[lane], scratch);
}

void Kernel::count_calls(std::int64_t calls) {
    if (compiled_.count_calls(calls) >= 1) use_native();
}

void Kernel::foresee(double growth) {
    if (is_interpreted_ && compiled_.count_calls(0) * std::min(growth, most_foreseen_growth) >= 1) use_native();
}

void Kernel::use_native() {
    if (!is_interpreted_) return;
    const auto began = std::chrono::steady_clock::now();
    const Executable& native = compiled_.native();
    std::vector<double> local(native.local_size);
    std::vector<double> scratch;
    if (!local.empty()) native.bind(parameters_.data(), past_, local.data(), scratch);
    local_ = std::move(local);
    executable_ = &native;
    code_ = native.code;
    is_interpreted_ = false;
    seconds_compiling_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
}

}  // namespace odec::runtime
