// Symmetric compositions: basic steps of the fractions γ₁ … γₘ … γ₁ of a step, which raise a symmetric method of order
// 2 to a higher one (Hairer, Lubich and Wanner, Geometric Numerical Integration, section V.3).
//
// Order 4 is Suzuki's, in 5 steps. Orders 6 and 8 are Kahan and Li's, in 9 and 17. Their γ₁ is free, and is as they
// print it; the others solve the order conditions to 32 digits. No basic step ends outside the whole one.
#pragma once

#include <vector>

#include "odec/double_double.hpp"

namespace odec::runtime {

inline constexpr int max_composition_order = 8;

constexpr int composition_length(int order) { return order == 2 ? 1 : (1 << (order / 2)) + 1; }

/// For an even order. That of order 2 is one basic step.
inline std::vector<DoubleDouble> composition(int order) {
    std::vector<DoubleDouble> fractions{1};
    if (order == 4) {
        fractions = {{0.4144907717943757, 2.5197374150855977e-17},
                     {0.4144907717943757, 2.5197374150855977e-17},
                     {-0.657963087177503, 1.023280585909174e-17}};
    } else if (order == 6) {
        fractions = {{0.3921614440073141, 1.98268441460107e-17},
                     {0.33259913678935943, 9.997873916114465e-18},
                     {-0.7062461725576393, -3.0817282875378966e-17},
                     {0.0822135962935508, 5.551437290076624e-18},
                     {0.79854399093483, -9.117744953645643e-18}};
    } else if (order == 8) {
        fractions = {{0.13020248308889007, 1.1162108848587086e-17},   {0.5611629817751084, 1.3032604355035798e-17},
                     {-0.38947496264484727, -1.9609344463617692e-17}, {0.1588419065551556, 7.80081103961259e-18},
                     {-0.39590389413323757, -1.1267468110547272e-17}, {0.1845396409783157, -3.9154743987442484e-18},
                     {0.25837438768632204, 9.399359866121594e-18},    {0.2950117236093103, 2.6485854905819176e-17},
                     {-0.6055085338300346, 4.4845398377981585e-17}};
    }
    for (std::size_t i = fractions.size() - 1; i-- > 0;) fractions.push_back(fractions[i]);
    return fractions;
}

}  // namespace odec::runtime
