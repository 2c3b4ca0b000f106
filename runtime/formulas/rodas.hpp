// Rodas5P, a stiffly accurate Rosenbrock method of order 5 (Steinebach, BIT 63, 2023).
//
// Stage s solves (I/(γh) − J) k_s = f(t + c_s h, x + Σ a_sj k_j) + Σ (g_sj / h) k_j + h d_s ∂f/∂t.
// The last three stages each add the one before to its point, the result adds the last, and that is the error too.
#pragma once

#include <array>

#include "runtime/formulas/step_control.hpp"

namespace odec::runtime::rodas {

inline constexpr int stages = 8;
inline constexpr int tabled_points = 6;
inline constexpr int estimate_order = 4;
inline constexpr ControlSettings control;
using Row = std::array<double, stages>;

inline constexpr double gamma = 0.21193756319429014;
inline constexpr Row c{0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1};
inline constexpr Row d{gamma, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069};

inline constexpr std::array<Row, tabled_points> a{{
    {},
    {3.0},
    {2.849394379747939, 0.45842242204463923},
    {-6.954028509809101, 2.489845061869568, -10.358996098473584},
    {2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641},
    {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946},
}};

inline constexpr std::array<Row, stages> g{{
    {},
    {-14.155112264123755},
    {-17.97296035885952, -2.859693295451294},
    {147.12150275711716, -1.41221402718213, 71.68940251302358},
    {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306},
    {24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471},
    {30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662},
    {37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627},
}};

/// The three vectors of the dense output, as sums of the stages.
inline constexpr std::array<Row, 3> dense{{
    {25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493},
    {-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372},
    {11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722},
}};

/// On a stiff model the end of a long step can be right and its middle wrong, so this fraction of the dense output's
/// residual there counts as error too.
inline constexpr double residual_fraction = 0.2;

/// The change from the start of the step to a fraction of it.
template <class T>
T dense_change(double fraction, T whole, T first, T second, T third) {
    return fraction * (whole + (1 - fraction) * (first + fraction * (second + fraction * third)));
}

/// h times the slope of the dense output in the middle of the step.
template <class T>
T dense_middle_slope(T whole, T second, T third) {
    return whole + 0.25 * (second + third);
}

}  // namespace odec::runtime::rodas
