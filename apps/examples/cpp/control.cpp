// A control loop: the host sets a car's thrust 50 times a second, and supplies the law of drag.
#include <cmath>
#include <cstdio>
#include <odec/odec.hpp>

int main() {
    const odec::Function slope{.value = [](auto v) { return 0.02 * std::abs(v[0]); }};
    const odec::Function drag{
        .name = "drag", .value = [](auto v) { return 0.01 * v[0] * std::abs(v[0]); }, .derivatives = {slope}};
    const char* text = "param thrust = 0 \n init v = 0 \n v' = thrust - drag(v)";
    odec::Integrator car(odec::compile(text, {.functions = {drag}}));

    for (int frame = 1; frame <= 1000; ++frame) {
        car.set("thrust", 2 * (30 - car.get("v")));
        if (!car.advance_to(frame / 50.0)) return 1;
    }
    std::printf("v(%g) = %.6f\n", car.time(), car.get("v"));
}
