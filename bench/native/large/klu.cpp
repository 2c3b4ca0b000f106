#include "klu.hpp"

#include <suitesparse/klu.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "../sundials.hpp"

namespace bench {
namespace {

/// How a SUNLinearSolver and its table of operations begin.
struct Operations {
    int (*type)(void*);
    std::array<void*, 7> unused;
    int (*setup)(void*, void*);
    int (*solve)(void*, void*, void*, void*, double);
};
struct LinearSolver {
    std::array<void*, 2> unused;
    Operations* operations;
};

constexpr int by_columns = 0;
constexpr int direct_solver = 0;

struct {
    int size = 0;
    std::vector<Entry> entries;
    std::vector<int> slots;  ///< Of each entry in the compressed columns.
    std::vector<int> starts;
    std::vector<int> rows;
    klu_common common{};
    klu_symbolic* symbolic = nullptr;
    klu_numeric* numeric = nullptr;
} lu;

void find_pattern(Model& model) {
    const Vector y = model.initial();
    lu.size = static_cast<int>(y.size());
    model.jacobian(y.data(), lu.entries);
    std::vector<std::pair<int, int>> places;
    places.reserve(lu.size + lu.entries.size());
    for (int i = 0; i < lu.size; ++i) places.emplace_back(i, i);
    for (const Entry& entry : lu.entries) places.emplace_back(entry.column, entry.row);
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());

    for (const Entry& entry : lu.entries) {
        const auto place = std::lower_bound(places.begin(), places.end(), std::pair(entry.column, entry.row));
        lu.slots.push_back(static_cast<int>(place - places.begin()));
    }
    lu.starts.resize(lu.size + 1);
    for (const auto& [column, row] : places) {
        ++lu.starts[column + 1];
        lu.rows.push_back(row);
    }
    std::partial_sum(lu.starts.begin(), lu.starts.end(), lu.starts.begin());
}

/// CVODE has zeroed the matrix, pattern and all.
int fill(double /*t*/, void* y, void* /*f*/, void* matrix, void* model, void* /*scratch*/, void* /*scratch*/,
         void* /*scratch*/) {
    lu.entries.clear();
    static_cast<Model*>(model)->jacobian(N_VGetArrayPointer_Serial(y), lu.entries);
    std::copy(lu.starts.begin(), lu.starts.end(), SUNSparseMatrix_IndexPointers(matrix));
    std::copy(lu.rows.begin(), lu.rows.end(), SUNSparseMatrix_IndexValues(matrix));
    double* values = SUNSparseMatrix_Data(matrix);
    for (std::size_t i = 0; i < lu.entries.size(); ++i) values[lu.slots[i]] += lu.entries[i].value;
    return 0;
}

/// Keeps the pivots for as long as they stay sound.
int factorise(void* /*solver*/, void* matrix) {
    int* starts = SUNSparseMatrix_IndexPointers(matrix);
    int* rows = SUNSparseMatrix_IndexValues(matrix);
    double* values = SUNSparseMatrix_Data(matrix);
    if (!lu.symbolic) lu.symbolic = klu_analyze(lu.size, starts, rows, &lu.common);
    if (lu.numeric && klu_refactor(starts, rows, values, lu.symbolic, lu.numeric, &lu.common) &&
        klu_rcond(lu.symbolic, lu.numeric, &lu.common) && lu.common.rcond > 1e-11)
        return 0;
    klu_free_numeric(&lu.numeric, &lu.common);
    lu.numeric = klu_factor(starts, rows, values, lu.symbolic, &lu.common);
    return lu.numeric ? 0 : 1;
}

int solve(void* /*solver*/, void* /*matrix*/, void* x, void* b, double /*tolerance*/) {
    double* solution = N_VGetArrayPointer_Serial(x);
    std::copy_n(N_VGetArrayPointer_Serial(b), lu.size, solution);
    return klu_solve(lu.symbolic, lu.numeric, lu.size, 1, solution, &lu.common) ? 0 : -1;
}

}  // namespace

void attach_klu(void* cvode, void* context, Model& model) {
    find_pattern(model);
    klu_defaults(&lu.common);
    auto* solver = static_cast<LinearSolver*>(SUNLinSolNewEmpty(context));
    solver->operations->type = [](void*) { return direct_solver; };
    solver->operations->setup = factorise;
    solver->operations->solve = solve;
    void* matrix = SUNSparseMatrix(lu.size, lu.size, static_cast<int>(lu.rows.size()), by_columns, context);
    if (CVodeSetLinearSolver(cvode, solver, matrix) != 0 || CVodeSetJacFn(cvode, fill) != 0)
        throw std::runtime_error("CVODE refuses KLU");
}

}  // namespace bench
