// The small parts of the event layer, each on its own.
#include <doctest/doctest.h>

#include <numbers>

#include "runtime/events/breakpoints.hpp"
#include "runtime/events/chatter.hpp"
#include "runtime/formulas/scan_resolution.hpp"

namespace {

using namespace odec::runtime;

TEST_CASE("breakpoints come nearest first, in either direction") {
    for (const double direction : {1.0, -1.0}) {
        Breakpoints queue;
        queue.reset(direction);
        queue.push({.time = 2 * direction, .is_just_after = true, .index = 2});
        queue.push({.time = 3 * direction, .index = 3});
        queue.push({.time = 2 * direction, .index = 1});
        queue.push({.time = direction, .index = 0});
        for (std::size_t i = 0; i < 3; ++i) CHECK(queue.pop().index == i);
        queue.withdraw(Breakpoint::Source::Switches);
        CHECK(queue.empty());
    }
}

TEST_CASE("a breakpoint just after its time is not met by landing there, but before the next step") {
    Breakpoints queue;
    queue.push({.time = 5, .is_just_after = true});
    CHECK(!queue.is_reached(5));
    CHECK(queue.is_imminent(5));
    queue.push({.time = 3 * 0.1});
    CHECK(queue.is_reached(3 * 0.1));
    CHECK(!queue.is_reached(0.3));
    CHECK(queue.is_imminent(0.3));
    CHECK(!queue.is_imminent(0.3 - 1e-12));
}

TEST_CASE("firings pile up when their gaps shrink to rounding, and not for being many") {
    PileUp steady;
    for (int k = 1; k < 10'000; ++k) steady.note_firing(k * 1e-9, k * 1e-9, false);
    CHECK(!steady.is_certain());
    for (int k = 0; k < 100; ++k) steady.note_firing(1, 1, true);
    CHECK(!steady.is_certain());

    PileUp ball;
    int impacts = 0;
    for (; !ball.is_certain() && impacts < 100; ++impacts) ball.note_firing(2 - std::exp2(-impacts), 2, false);
    // The gap is 2⁻⁴³ ≈ 10⁻¹³ of the time.
    CHECK(impacts > 43);
    CHECK(impacts < 60);
}

TEST_CASE("bounces lost in rounding pile up, though their gaps do not shrink") {
    for (const double speed : {1.0, 1e-12}) {
        PileUp ball;
        for (int k = 1; k < 20; ++k) {
            ball.note_firing(k * 1e-3, k * 1e-3, false);
            ball.note_bounce(speed, 1e-16);
        }
        CHECK(ball.is_certain() == (speed < 1));
    }
}

TEST_CASE("a kink hovers only while its swings stay near the tolerance") {
    Hovering kink;
    for (int k = 0; k <= Hovering::crossings_needed; ++k) {
        CHECK(kink.band() == 0);
        kink.note_crossing(k, 10);
    }
    CHECK(kink.band() == 1);
    for (int k = 10; k < 2000; ++k) kink.note_crossing(k, 10);
    CHECK(kink.band() == Hovering::widest_band);
    kink.note_crossing(2000, 1e8);
    CHECK(kink.band() == 0);
}

TEST_CASE("a spiral is suspected first, and outlasts the longer gaps of its own dead band") {
    Spiralling relay;
    for (int k = 0; k < 100; ++k) relay.note_crossing(k - 100, 1);
    CHECK(!relay.is_suspected());
    for (int k = 0; k <= Spiralling::crossings_needed; ++k) {
        CHECK(!relay.is_certain());
        CHECK(relay.is_suspected() == (k > Spiralling::crossings_to_suspect));
        relay.note_crossing(k * 1e-3, 1);
    }
    relay.note_crossing(10, 1);
    CHECK(relay.is_certain());
    relay.note_crossing(1e4, 1);
    CHECK(!relay.is_suspected());
}

template <class Function>
double trusted_fraction(Function g) {
    std::array<double, 4> samples{};
    std::ranges::transform(ScanResolution::places, samples.begin(), g);
    return ScanResolution::trusted_fraction({0, infinity}, g(0), samples);
}

TEST_CASE("a piece is trusted if it is smooth, or far from the level") {
    CHECK(trusted_fraction([](double s) { return 0.3 - s; }) == 1);
    CHECK(trusted_fraction([](double s) { return 1e-6 + (s - 0.3) * (s - 0.3); }) == 1);
    CHECK(trusted_fraction([](double s) { return 100 + std::sin(40 * s); }) == 1);
    CHECK(trusted_fraction([](double) { return std::nan(""); }) == 1);
}

TEST_CASE("rounding noise on the level is not cut") {
    const std::array samples{4e-16, 0.0, 4e-16, 0.0};
    CHECK(ScanResolution::trusted_fraction({0, infinity}, 0, samples) < 1);
    CHECK(ScanResolution::trusted_fraction({0, infinity}, 0, samples, 1e-15) == 1);
}

TEST_CASE("a piece is ended in a dip that its samples miss") {
    CHECK(trusted_fraction([](double s) { return (s - 0.3) * (s - 0.3) - 1e-6; }) == doctest::Approx(0.3));
}

TEST_CASE("no whole number of swings in a piece passes for a constant") {
    for (int swings = 1; swings <= 100; ++swings) {
        INFO(swings);
        CHECK(trusted_fraction([&](double s) { return 0.9 + std::cos(2 * std::numbers::pi * swings * s); }) < 1);
    }
}

TEST_CASE("the two ends vouch for a piece only if the function is slow") {
    CHECK(!ScanResolution::needs_inner_samples(Range{0, infinity}.margin(1), 0.01));
    CHECK(ScanResolution::needs_inner_samples(Range{0, infinity}.margin(1), 0.5));
    CHECK(ScanResolution::needs_inner_samples(Range{0, 1}.margin(0.99), 0.01));
}

}  // namespace
