/* Needs no odec at run time: link it with the file from `odec export rossler.ode -o rossler.c`. */
#include <stdio.h>

void rossler_default_parameters(double* p);
void rossler_initial_state(double t, const double* p, double* x);
void rossler_f(double t, const double* x, const double* p, double* out);
void rossler_derivatives(double t, const double* x, const double* p, double* first, double* second);

int main(void) {
    const double h = 1e-3;
    double p[3], x[3], f[3], f1[3], f2[3];
    rossler_default_parameters(p);
    rossler_initial_state(0, p, x);
    for (int step = 0; step < 10000; ++step) { /* Taylor's method of order 3. */
        rossler_f(step * h, x, p, f);
        rossler_derivatives(step * h, x, p, f1, f2);
        for (int i = 0; i < 3; ++i) x[i] += h * (f[i] + h / 2 * (f1[i] + h / 3 * f2[i]));
    }
    printf("x = %.6f\n", x[0]);
    return 0;
}
