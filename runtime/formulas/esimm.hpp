// The extrapolation of Butusov and others' ESIMM. See weights.hpp for `nodes`.
//
// Order p combines p - 1 steps of a symmetric second-order method. Stage T_i runs from node i to the new point, so
// its size is H_i = -nodes[i], and its error is a series in H_i³, H_i⁴, ... The combination cancels p - 2 terms.
//
// If the basic step has a higher order q, the series starts with the power q + 1. As many stages cancel as many terms,
// so `order` is then only the method's digit, and its true order is q - 2 more.
#pragma once

#include <array>
#include <span>

#include "runtime/formulas/weights.hpp"

namespace odec::runtime {

inline constexpr int max_esimm_order = 8;

/// The short form is x_new = Σ k[i] T_i for i = 1..order - 1. This is k[i] but for a common factor.
template <class T>
[[gnu::always_inline]] inline T esimm_proportion(int order, const T* nodes, int i, int basic_order = 2) {
    T product = nodes[i];
    for (int power = 0; power < basic_order; ++power) product *= nodes[i];
    for (int j = 1; j < order; ++j) {
        if (j != i) product *= nodes[i] - nodes[j];
    }
    return T(1) / product;
}

/// Order 2 is the basic method itself.
template <class T>
Weights<T> esimm_weights(int order, std::span<const T> nodes, int basic_order = 2) {
    Weights<T> k{};
    T sum(0);
    for (int i = 1; i < order; ++i) sum += k[i] = esimm_proportion(order, nodes.data(), i, basic_order);
    for (int i = 1; i < order; ++i) k[i] /= sum;
    return k;
}

/// The full form, as a list of steps: stages[later] = first_weight * stages[first] + later_weight * stages[later].
/// Stages count from 0. Afterwards stages[i] has order i + 2, so the last one is the result.
template <class T>
struct EsimmCascade {
    struct Pair {
        int first = 0;
        int later = 0;
        T first_weight{};
        T later_weight{};
    };

    int count = 0;
    std::array<Pair, (max_esimm_order - 1) * (max_esimm_order - 2) / 2> pairs{};
};

/// Each level pairs the first entry of the level before with every later one, and cancels one more power of H.
template <class T>
EsimmCascade<T> esimm_cascade_table(int order, std::span<const T> nodes, int basic_order = 2) {
    const int stages = order - 1;
    // error[i][n] multiplies the term in h^(n + basic_order + 1) of stage i.
    std::array<std::array<T, max_esimm_order>, max_esimm_order> error{};
    for (int i = 0; i < stages; ++i) {
        for (int n = 0; n < stages - 1; ++n) error[i][n] = monomial::value(n + basic_order + 1, T(-nodes[i + 1]));
    }
    EsimmCascade<T> cascade;
    for (int level = 0; level < stages - 1; ++level) {
        for (int later = level + 1; later < stages; ++later) {
            const T gap = error[later][level] - error[level][level];
            const T first_weight = error[later][level] / gap;
            const T later_weight = -error[level][level] / gap;
            cascade.pairs[cascade.count++] = {level, later, first_weight, later_weight};
            for (int n = level + 1; n < stages - 1; ++n) {
                error[later][n] = first_weight * error[level][n] + later_weight * error[later][n];
            }
        }
    }
    return cascade;
}

/// stages[i - 1] is T_i, and is overwritten.
template <class T, class V>
V esimm_cascade(const EsimmCascade<T>& cascade, std::span<V> stages) {
    int result = 0;
    for (const auto& pair : std::span(cascade.pairs).first(cascade.count)) {
        stages[pair.later] = pair.first_weight * stages[pair.first] + pair.later_weight * stages[pair.later];
        result = pair.later;
    }
    return stages[result];
}

template <class T, class V>
V esimm_cascade(int order, std::span<const T> nodes, std::span<V> stages, int basic_order = 2) {
    return esimm_cascade(esimm_cascade_table(order, nodes, basic_order), stages);
}

}  // namespace odec::runtime
