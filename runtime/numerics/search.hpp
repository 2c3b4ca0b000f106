// Picks out, four at a time, the few elements of long arrays that need a closer look.
#pragma once

#include "runtime/numerics/quads.hpp"

namespace odec::runtime {

/// A test is written once, for either of these readers.
struct ReadOne {
    std::size_t i;

    [[gnu::always_inline]] double operator()(const double* values) const { return values[i]; }
};

struct ReadFour {
    std::size_t i;

    [[gnu::always_inline]] Quad operator()(const double* values) const { return quad_at(values + i); }
};

struct Differ {
    const double* a;
    const double* b;

    [[gnu::always_inline]] auto operator()(auto at) const { return at(a) != at(b); }
};

namespace search {

/// Fewer are quicker one by one.
inline constexpr std::size_t least_for_quads = 16;

/// The first index from `from` on, or n.
template <class Test>
[[gnu::always_inline]] inline std::size_t next_by_quads(std::size_t from, std::size_t n, Test test) {
    const auto is_any = [](auto hits)
                            __attribute__((always_inline)) { return (hits[0] | hits[1] | hits[2] | hits[3]) != 0; };
    std::size_t i = from;
    while (i + 16 <= n &&
           !is_any(test(ReadFour{i}) | test(ReadFour{i + 4}) | test(ReadFour{i + 8}) | test(ReadFour{i + 12})))
        i += 16;
    while (i + 4 <= n && !is_any(test(ReadFour{i}))) i += 4;
    while (i < n && !test(ReadOne{i})) ++i;
    return i;
}

}  // namespace search

/// The first index from `from` on that passes the test, or n.
template <class Test>
std::size_t find_next(std::size_t from, std::size_t n, const Test& test) {
    if (from + search::least_for_quads <= n) return dispatch<search::next_by_quads<Test>>(from, n, test);
    while (from < n && !test(ReadOne{from})) ++from;
    return from;
}

template <class Test>
bool is_any(std::size_t n, const Test& test) {
    return find_next(0, n, test) < n;
}

/// Calls `visit` with each index below n that passes the test, in order.
template <class Test, class Visit>
void for_each_found(std::size_t n, const Test& test, const Visit& visit) {
    for (std::size_t i = find_next(0, n, test); i < n; i = find_next(i + 1, n, test)) visit(i);
}

}  // namespace odec::runtime
