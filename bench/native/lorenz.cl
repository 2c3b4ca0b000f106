// The runs of bench/models/lorenz.ode, one to a work item, as a programmer of GPUs would write them for that model.
#pragma OPENCL EXTENSION cl_khr_fp64 : enable

#define SIGMA 10.0
#define BETA (8.0 / 3)

typedef struct { double x, y, z; } State;

static State rates(State u, double rho) {
    const State f = {SIGMA * (u.y - u.x), u.x * (rho - u.z) - u.y, u.x * u.y - BETA * u.z};
    return f;
}

static State plus(State u, double h, State f) {
    const State sum = {u.x + h * f.x, u.y + h * f.y, u.z + h * f.z};
    return sum;
}

static double norm(State v, State u, double tolerance) {
    const double x = fabs(v.x) / (0.01 + fabs(u.x)), y = fabs(v.y) / (0.01 + fabs(u.y));
    return max(max(x, y), fabs(v.z) / (0.01 + fabs(u.z))) / tolerance;
}

// A step's length needs few digits, so the bits of a double serve as its logarithm.
static double root(double error, double order) {
    return as_double((long)(1072632447 * (1 + 1 / order) - (int)(as_long(error) >> 32) * (1 / order)) << 32);
}

static void store(global double *final, State u) {
    final[get_global_id(0)] = u.x;
    final[get_global_id(0) + get_global_size(0)] = u.y;
    final[get_global_id(0) + 2 * get_global_size(0)] = u.z;
}

kernel void rk4(global const double *rhos, global double *final, double end, double h) {
    const double rho = rhos[get_global_id(0)];
    State u = {1, 1, 1};
    for (int steps = (int)(end / h + 0.5); steps > 0; --steps) {
        const State a = rates(u, rho), b = rates(plus(u, h / 2, a), rho);
        const State c = rates(plus(u, h / 2, b), rho), d = rates(plus(u, h, c), rho);
        u = plus(plus(plus(plus(u, h / 6, a), h / 3, b), h / 3, c), h / 6, d);
    }
    store(final, u);
}

// Dormand and Prince's pair of orders 5 and 4.
kernel void dopri5(global const double *rhos, global double *final, double end, double tolerance) {
    const double rho = rhos[get_global_id(0)];
    const State zero = {0, 0, 0};
    State u = {1, 1, 1}, a = rates(u, rho);
    for (double t = 0, h = 1e-3; t < end;) {
        h = min(h, end - t);
        const State b = rates(plus(u, h / 5, a), rho);
        const State c = rates(plus(plus(u, h * (3. / 40), a), h * (9. / 40), b), rho);
        const State d = rates(plus(plus(plus(u, h * (44. / 45), a), h * (-56. / 15), b), h * (32. / 9), c), rho);
        State v = plus(plus(u, h * (19372. / 6561), a), h * (-25360. / 2187), b);
        const State e = rates(plus(plus(v, h * (64448. / 6561), c), h * (-212. / 729), d), rho);
        v = plus(plus(plus(u, h * (9017. / 3168), a), h * (-355. / 33), b), h * (46732. / 5247), c);
        const State f = rates(plus(plus(v, h * (49. / 176), d), h * (-5103. / 18656), e), rho);
        v = plus(plus(plus(u, h * (35. / 384), a), h * (500. / 1113), c), h * (125. / 192), d);
        const State next = plus(plus(v, h * (-2187. / 6784), e), h * (11. / 84), f), g = rates(next, rho);
        v = plus(plus(plus(zero, 71. / 57600, a), -71. / 16695, c), 71. / 1920, d);
        v = plus(plus(plus(v, -17253. / 339200, e), 22. / 525, f), -1. / 40, g);
        const double error = h * norm(v, u, tolerance);
        if (error <= 1) t += h, u = next, a = g;
        h *= clamp(0.9 * root(error, 5), 0.2, 5.0);
    }
    store(final, u);
}

#define ORDER 15

// The last two terms of the series choose its step.
kernel void taylor(global const double *rhos, global double *final, double end, double tolerance) {
    const double rho = rhos[get_global_id(0)];
    State c[ORDER + 1] = {{1, 1, 1}};
    for (double t = 0; t < end;) {
#pragma unroll
        for (int k = 0; k < ORDER; ++k) {
            double xy = 0, xz = 0;
#pragma unroll
            for (int j = 0; j < ORDER; ++j) {
                if (j <= k) xy += c[j].x * c[k - j].y, xz += c[j].x * c[k - j].z;
            }
            c[k + 1].x = SIGMA / (k + 1) * (c[k].y - c[k].x);
            c[k + 1].y = 1.0 / (k + 1) * (rho * c[k].x - xz - c[k].y);
            c[k + 1].z = 1.0 / (k + 1) * (xy - BETA * c[k].z);
        }
        const double allowed = min(root(norm(c[ORDER - 1], c[0], tolerance), ORDER - 1),
                                   root(norm(c[ORDER], c[0], tolerance), ORDER));
        const double h = min(0.9 * allowed, end - t);
        State u = c[ORDER];
#pragma unroll
        for (int k = ORDER - 1; k >= 0; --k) u = plus(c[k], h, u);
        c[0] = u;
        t += h;
    }
    store(final, c[0]);
}
