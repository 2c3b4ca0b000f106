// Memory that is set aside beforehand, for a host that cannot wait for the system's allocator.
#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <memory>
#include <vector>

namespace odec::runtime {

/// Hands out blocks in powers of two, in constant time. It serves one thread at a time.
class Pool {
public:
    /// The pool lasts until its last block has come back too.
    struct Release {
        void operator()(Pool* pool) const { pool->let_go(); }
    };
    using Owner = std::unique_ptr<Pool, Release>;

    /// While this lives, the thread's Lists grow in that pool, for as long as it has room. Null stands for the heap.
    class Scope {
    public:
        explicit Scope(Pool* pool);
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
        ~Scope();

    private:
        Pool* outer_;
    };

    static Owner make(std::size_t bytes);
    /// Has the system provide all its pages now.
    void touch();

    /// The alignment must be from 16 to 64.
    static void* allocate(std::size_t bytes, std::size_t alignment);
    static void deallocate(void* address, std::size_t alignment);

private:
    explicit Pool(std::size_t bytes);
    ~Pool();
    std::byte* take(unsigned size_class);
    void let_go();

    std::byte* memory_;
    std::size_t size_;
    std::size_t used_ = 0;
    std::size_t users_ = 1;  // Its owner, and the blocks that are out.
    std::array<std::byte*, 64> free_{};
};

template <class T, std::size_t Alignment = 16>
struct PoolAllocator {
    using value_type = T;
    template <class Other>
    struct rebind {
        using other = PoolAllocator<Other, Alignment>;
    };

    PoolAllocator() = default;
    template <class Other>
    PoolAllocator(const PoolAllocator<Other, Alignment>& /*unused*/) {}

    T* allocate(std::size_t count) {
        static_assert(alignof(T) <= Alignment);
        return static_cast<T*>(Pool::allocate(count * sizeof(T), Alignment));  // NOLINT(bugprone-sizeof-expression)
    }
    void deallocate(T* address, std::size_t /*count*/) { Pool::deallocate(static_cast<void*>(address), Alignment); }
    bool operator==(const PoolAllocator&) const = default;
};

/// Whatever may grow while a run goes on is one of these.
template <class T>
using List = std::vector<T, PoolAllocator<T>>;
template <class T>
using Queue = std::deque<T, PoolAllocator<T>>;

}  // namespace odec::runtime
