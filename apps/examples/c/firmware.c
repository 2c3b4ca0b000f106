/* Needs no odec at run time. First write the solver that it includes:
 * odec export bouncing_ball.ode --solver --method rk4 --step 0.001 --prefix ball -o ball.h */
#include <stdio.h>

#if __has_include("ball.h")
#include "ball.h"

int main(void) {
    ball_run run;
    ball_start(&run, 0);
    run.p[1] = 0.9; /* The restitution. */
    for (int frame = 1; frame <= 1000; ++frame) {
        if (ball_advance(&run, frame / 1000.0) != 0) return 1;
    }
    printf("h = %.6f\n", run.x[0]);
    return 0;
}
#endif
