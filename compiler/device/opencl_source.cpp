#include "compiler/device/opencl_source.hpp"

#include <fmt/format.h>

#include <cstddef>
#include <set>

#include "compiler/print/c_helpers.hpp"
#include "compiler/print/c_routine.hpp"
#include "compiler/print/c_tables.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "runtime/formulas/rough_pow.hpp"

namespace odec::compiler::device {
namespace {

constexpr const char* kernel_text = R"(
kernel void advance(global real *restrict records, global real *restrict rows, global const real *restrict stops,
                    const int runs, const int passes, const int most_rows) {{
    if (get_global_id(0) >= runs) return;
    records += get_global_id(0);
    rows += get_global_id(0);
    if (records[0] != {stage}) {{
        records[{rows} * runs] = 0;
        return;
    }}
    real cell[{variables}] = {{0}}, extra[{draws} + 1] = {{0}};
    int written = 0;
{loads}{start}
    for (int pass = 0; pass < passes && cell[0] == {stage} && written <= most_rows - {rows_in_a_pass}; ++pass) {{
{pass}    }}
    records[{rows} * runs] = written;
{stores}}}
)";

// That of runtime/formulas/rough_pow.hpp, and its like for a float.
constexpr const char* rough_pow_of_doubles = R"(
static double odec_rough_pow(double base, double exponent) {{
    return as_double((long)(int)((int)(as_long(fabs(base)) >> 32) * exponent + {} * (1 - exponent)) << 32);
}}
)";
constexpr const char* rough_pow_of_floats = R"(
static float odec_rough_powf(float base, float exponent) {
    return as_float((int)(as_int(fabs(base)) * exponent + 1064866805.0f * (1 - exponent)));
}
)";

std::string preamble(const NumberType& number) {
    // Only the methods' own sums may be fused, as on the CPU.
    std::string text = "#pragma OPENCL FP_CONTRACT OFF\n";
    if (number.suffix.empty()) {
        text += "#pragma OPENCL EXTENSION cl_khr_fp64 : enable\n";
        return text + "typedef double real;\n" + fmt::format(rough_pow_of_doubles, runtime::rough_log_bias);
    }
    // OpenCL's functions have one name for every type.
    std::set<std::string_view> names{"fma", "fmod", "lgamma"};
    for (std::size_t op = 0; op < static_cast<std::size_t>(Op::Count); ++op)
        names.insert(builtin(static_cast<Op>(op)).c_name);
    names.erase("");
    for (const std::string_view name : names) text += fmt::format("#define {0}f {0}\n", name);
    return text + "typedef float real;\n" + rough_pow_of_floats;
}

/// The numbers of the record that any of those blocks sets, or that any reads.
std::pair<std::set<std::size_t>, std::set<std::size_t>> numbers_in_use(Loop& loop, std::size_t size) {
    Routine all{.blocks = loop.start};
    all.blocks.insert(all.blocks.end(), loop.passes.begin(), loop.passes.end());
    std::set<std::size_t> set{0};
    for (const Block& block : all.blocks) {
        for (const Store& store : block.stores) {
            if (store.space == Space::Local && store.index < size) set.insert(store.index);
        }
    }
    std::set<std::size_t> read = set;
    for (const NodeId id : loop.graph.subgraph(all.values()).nodes) {
        const Node node = loop.graph[id];
        if (node.op == Op::Variable && node.space == Space::Local && node.index < size) read.insert(node.index);
    }
    return {set, read};
}

}  // namespace

std::string opencl_source(const Task& task, Loop& loop) {
    const CDialect dialect{.number = task.number, .prefix = "odec", .before_table = "constant", .is_for_device = true};
    const BlockNotation notation{.element =
                                     [](Space space, std::size_t index) {
                                         return space == Space::Result  ? fmt::format("rows[{} * runs]", index)
                                                : space == Space::Extra ? fmt::format("extra[{}]", index)
                                                                        : fmt::format("cell[{}]", index);
                                     },
                                 .after_results = fmt::format("rows += {} * runs, ++written;", loop.row_width)};
    std::string start = c_blocks(loop.graph, loop.start, dialect, notation);
    std::string pass = c_blocks(loop.graph, loop.passes, dialect, notation);

    std::string loads;
    std::string stores;
    const auto [set, read] = numbers_in_use(loop, task.layout().size());
    for (const std::size_t k : read) loads += fmt::format("    cell[{0}] = records[{0} * runs];\n", k);
    for (const std::size_t k : set) stores += fmt::format("    records[{0} * runs] = cell[{0}];\n", k);

    std::string text = preamble(task.number);
    if (task.draws() > 0) {
        const std::size_t draws = place_in_header(offsetof(Header<double>, draws));
        text += normal_draws_text(task.number);
        loads += fmt::format("    Stream stream = open_stream(records + {} * runs, records + {} * runs, runs);\n",
                             place_in_header(offsetof(Header<double>, key)), draws);
        // A piece of no length takes none.
        pass = fmt::format("    for (int k = 0; k < {} && cell[{}] != 0; ++k) extra[k] = next_normal(&stream);\n",
                           task.draws(), place_in_header(offsetof(Header<double>, aim))) +
               pass;
        stores += fmt::format("    close_stream(&stream, records + {} * runs, runs);\n", draws);
    }
    const std::string stops = c_table_name(loop.stops, dialect);
    const std::string code = start + pass;
    text += fmt::format("#define {}(k) stops[(int)(k)]\n", stops);
    text += c_tables(loop.graph, code, dialect) + c_helpers(code, task.number);
    using fmt::arg;
    return text + fmt::format(kernel_text, arg("stage", number_of(loop.stage)), arg("variables", loop.variables),
                              arg("rows", place_in_header(offsetof(Header<double>, rows))), arg("draws", task.draws()),
                              arg("rows_in_a_pass", loop.rows_in_a_pass), arg("loads", loads), arg("start", start),
                              arg("pass", pass), arg("stores", stores));
}

}  // namespace odec::compiler::device
