// Writes the text of LLVM functions, at any vector width.
#pragma once

#include <array>
#include <map>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

struct Register {
    std::string text;
    bool is_flag = false;  ///< An i1 where the graph has 0 or 1.
};

/// The parameters that every generated function starts with, and the same as arguments.
extern const std::string_view array_parameters;
extern const std::string_view array_arguments;
extern const std::string_view function_attributes;

std::string_view array_of(Space space);
/// The exponent of a power such as x^1.5, which is quicker by a square root; otherwise 0.
double half_integer_exponent(const Graph& graph, const Node& node);
/// Whether the operation is a call that a vector library can make for several arguments at once.
bool has_vector_call(const Graph& graph, const Node& node);
/// Whether it needs the divider, which takes little longer for a vector than for one number.
bool uses_divider(const Graph& graph, const Node& node);

/// A module whose function `kernel` has this body.
std::string kernel_module(const std::set<std::string>& declarations, std::string_view body,
                          std::string_view more_attributes = "");

class Writer {
public:
    /// External functions that the text needs are added to `declarations`.
    Writer(const Graph& graph, int width, std::set<std::string>& declarations);

    [[nodiscard]] const std::string& text() const { return text_; }
    [[nodiscard]] const std::string& type() const { return type_; }

    void line(std::string_view instruction);
    void insert(std::size_t position, std::string_view lines) { text_.insert(position, lines); }
    /// Appends an instruction, and returns the name of its result.
    std::string define(std::string_view instruction);

    [[nodiscard]] Register constant(double value) const;
    std::string number(const Register& value);
    std::string flag(const Register& value);
    /// One i1 for all the lanes.
    std::string any(const Register& value) { return reduce(value, "ne", 0); }
    std::string all(const Register& value) { return reduce(value, "eq", -1); }
    Register operate(const Node& node, const std::array<Register, 3>& operands);
    /// One scalar operation on several sets of operands, in vectors.
    std::vector<Register> operate_together(const Node& node, std::span<const std::array<Register, 3>> operands);

    /// The same on operands that are vectors of four already.
    std::string operate_on_quads(const Node& node, const std::array<Register, 3>& operands);

    /// Each lane calls the Native of its own number, an i64.
    Register call_natives(std::span<const std::string> numbers, std::span<const Register> operands);

    /// The address of the double at `offset`, an i64.
    std::string address(Space space, std::string_view offset);
    Register load(std::string_view address);
    void store(const Register& value, std::string_view address);
    /// Four scalars, the last repeated if there are fewer, as a vector; and one lane of such a vector.
    std::string quad(std::span<const Register> scalars);
    Register lane_of_quad(std::string_view vector, std::size_t lane) { return {extract(vector, 4, lane)}; }
    Register gather(std::span<const std::string> addresses);
    void scatter(const Register& value, std::span<const std::string> addresses);
    Register broadcast(std::string_view address);

private:
    [[nodiscard]] std::string vector_of(std::string_view element) const;
    std::string reduce(const Register& value, std::string_view predicate, int bits);
    std::string arithmetic(std::string_view name, std::string_view a, std::string_view b);
    Register compare(std::string_view predicate, std::string_view a, std::string_view b);
    std::string choose(std::string_view condition, std::string_view a, std::string_view b);
    std::string intrinsic(std::string_view name, const std::vector<std::string>& arguments);
    std::string half_integer_power(const std::string& base, double exponent);
    std::string rough_power(const std::string& base, const std::string& exponent);
    std::string call(const Node& node, std::span<const std::string> arguments);
    std::string native_call(std::string_view number, std::vector<std::string> arguments);
    std::string scalar_call(const Node& node, std::span<const std::string> arguments);
    std::string function_call(Op op, std::size_t width, std::span<const std::string> arguments);
    std::string pack(std::span<const std::string> scalars);
    std::string extract(std::string_view vector, std::size_t width, std::size_t lane);

    const Graph& graph_;
    std::size_t width_;
    std::string type_;
    std::set<std::string>& declarations_;
    std::string text_;
    std::map<std::string, std::string> quads_;  // What operate_together() has made, by the names of all its lanes.
    int next_name_ = 0;
};

}  // namespace odec::compiler
