// The Brusselator for CVODE, with u and v interleaved so that the half bandwidth is 2. p holds c and the size.

extern "C" void rates(const double* __restrict y, const double* p, double* __restrict out) {
    const double c = p[0];
    const auto size = static_cast<long>(p[1]);
    const auto cell = [&](long i, const double* left, const double* right) {
        const double u = y[i];
        const double v = y[i + 1];
        out[i] = 1 + u * u * v - 4 * u + c * (left[0] - 2 * u + right[0]);
        out[i + 1] = 3 * u - u * u * v + c * (left[1] - 2 * v + right[1]);
    };
    const double boundary[] = {1, 3};  // NOLINT(*-avoid-c-arrays)
    cell(0, boundary, y + 2);
    for (long i = 2; i < size - 2; i += 2) cell(i, y + i - 2, y + i + 2);
    cell(size - 2, y + size - 4, boundary);
}

extern "C" void jacobian(const double* __restrict y, const double* p, double* __restrict out, long stride) {
    const double c = p[0];
    const auto size = static_cast<long>(p[1]);
    const auto entry = [&](long row, long column) -> double& { return out[row + column * stride]; };
    for (long i = 0; i < size; i += 2) {
        const double u = y[i];
        const double v = y[i + 1];
        entry(i, i) = 2 * u * v - 4 - 2 * c;
        entry(i, i + 1) = u * u;
        entry(i + 1, i) = 3 - 2 * u * v;
        entry(i + 1, i + 1) = -u * u - 2 * c;
    }
    for (long i = 2; i < size; ++i) entry(i, i - 2) = entry(i - 2, i) = c;
}
