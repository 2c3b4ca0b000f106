// Model-predictive control: in each frame, try several forces on a cart for a while, and apply the best for one frame.
#include <cmath>
#include <cstdio>
#include <odec/odec.hpp>

int main() {
    const char* text = "param force = 0 \n init x = 0, v = 0 \n x' = v \n v' = force - 0.2*sign(v) - v";
    odec::Integrator cart(odec::compile(text));
    const auto force = cart.handle("force");
    const auto x = cart.handle("x");
    odec::Integrator::Checkpoint now;
    cart.prepare();

    for (int frame = 1; frame <= 200; ++frame) {
        cart.save(now);
        double best = 0;
        double least_miss = INFINITY;
        for (int level = -20; level <= 20; ++level) {
            cart.set(force, level / 10.0);
            cart.advance_to(cart.time() + 1);
            const double miss = std::abs(cart.get(x) - 1);
            if (miss < least_miss) best = level / 10.0;
            least_miss = std::fmin(miss, least_miss);
            cart.restore(now);
        }
        cart.set(force, best);
        if (!cart.advance_to(frame / 20.0)) return 1;
    }
    std::printf("x(%g) = %.6f\n", cart.time(), cart.get(x));
}
