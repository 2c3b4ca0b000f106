#include "runtime/numerics/pool.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <new>
#include <utility>

namespace odec::runtime {
namespace {

constexpr std::size_t least_block = 64;

thread_local Pool* present_pool = nullptr;

/// It stands just before what a block holds, which may be freed when no scope is open.
struct Label {
    Pool* pool;
    unsigned size_class;
};
static_assert(sizeof(Label) <= 16);

}  // namespace

Pool::Scope::Scope(Pool* pool) : outer_(std::exchange(present_pool, pool)) {}
Pool::Scope::~Scope() { present_pool = outer_; }

Pool::Pool(std::size_t bytes)
    : memory_(static_cast<std::byte*>(::operator new(bytes, std::align_val_t{least_block}))), size_(bytes) {}
Pool::~Pool() { ::operator delete(memory_, std::align_val_t{least_block}); }

Pool::Owner Pool::make(std::size_t bytes) { return Owner(new Pool(bytes)); }

void Pool::touch() { std::fill(memory_ + used_, memory_ + size_, std::byte{}); }

void Pool::let_go() {
    if (--users_ == 0) delete this;
}

/// A free block begins with the address of the next. It gives null if there is no room.
std::byte* Pool::take(unsigned size_class) {
    std::byte* block = free_[size_class];
    if (block != nullptr) {
        std::memcpy(static_cast<void*>(&free_[size_class]), block, sizeof(std::byte*));
    } else if (const std::size_t bytes = std::size_t{1} << size_class; bytes <= size_ - used_) {
        block = memory_ + std::exchange(used_, used_ + bytes);
    }
    if (block != nullptr) ++users_;
    return block;
}

void* Pool::allocate(std::size_t bytes, std::size_t alignment) {
    Label label{present_pool, static_cast<unsigned>(std::bit_width(std::max(bytes + alignment, least_block) - 1))};
    std::byte* block =
        label.pool != nullptr && bytes < label.pool->size_ ? label.pool->take(label.size_class) : nullptr;
    if (block == nullptr) {
        label.pool = nullptr;
        block = static_cast<std::byte*>(::operator new(bytes + alignment, std::align_val_t{alignment}));
    }
    new (block + alignment - sizeof(Label)) Label(label);
    return block + alignment;
}

void Pool::deallocate(void* address, std::size_t alignment) {
    std::byte* const block = static_cast<std::byte*>(address) - alignment;
    const auto [pool, size_class] = *std::launder(reinterpret_cast<Label*>(block + alignment - sizeof(Label)));
    if (pool == nullptr) return ::operator delete(block, std::align_val_t{alignment});
    std::memcpy(block, static_cast<void*>(&pool->free_[size_class]), sizeof(std::byte*));
    pool->free_[size_class] = block;
    pool->let_go();
}

}  // namespace odec::runtime
