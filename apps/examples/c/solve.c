/* Solves a model file with lil4, and prints its state at t = 10. */
#include <odec/odec.h>
#include <stdio.h>

static int print_row(const double* row, size_t size, void* model) {
    for (size_t i = 1; i < size; ++i) printf("%s = %.6f\n", odec_model_name(model, ODEC_COLUMNS, i), row[i]);
    return 0;
}

int main(int argc, char** argv) {
    odec_report* report = odec_report_new();
    odec_options* options = odec_options_new();
    odec_options_text(options, "method", "lil4", NULL);
    odec_options_text(options, "rows", "final", NULL);
    odec_options_number(options, "to", 10, NULL);

    odec_model* model = NULL;
    odec_status status = odec_compile_file(argc > 1 ? argv[1] : "rossler.ode", options, &model, report);
    if (status == ODEC_OK) status = odec_solve(model, options, print_row, model, report);
    if (status < 0) fprintf(stderr, "%s\n", odec_report_message(report));

    odec_model_free(model);
    odec_options_free(options);
    odec_report_free(report);
    return status < 0;
}
