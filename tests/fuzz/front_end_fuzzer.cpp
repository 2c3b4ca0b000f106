// Any bytes must give a model or a ModelError in each dialect, and a converted model must read back.
// What follows a form feed goes into a file named `f`, for the model to include or take a table from.
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "compiler/front_end.hpp"
#include "compiler/model/start.hpp"

namespace {

using namespace odec;

void require(bool holds, const std::string& complaint) {
    if (holds) return;
    std::fputs(complaint.c_str(), stderr);
    std::abort();
}

class Folder {
public:
    Folder() { std::filesystem::create_directory(path_); }
    ~Folder() {
        std::error_code error;
        std::filesystem::remove_all(path_, error);
    }

    void put(std::string_view bytes) const { std::ofstream(path_ / "f", std::ios::binary) << bytes; }
    [[nodiscard]] compiler::Files files() const { return {path_}; }

private:
    std::filesystem::path path_ = std::filesystem::temp_directory_path() / ("odec-fuzz-" + std::to_string(getpid()));
};

const Folder& folder() {
    static const Folder only;
    return only;
}

auto shape_of(const compiler::CheckedModel& model) {
    return std::tuple(model.states.size(), model.outputs.size(), model.events.size(), model.schedules.size(),
                      model.noises.size(), model.unknowns, model.is_map, model.channels.size());
}

// These hold the random numbers too, which must not depend on how the model is written down.
std::vector<double> first_values(compiler::CheckedModel& model) {
    compiler::Nodes nodes;
    for (const compiler::State& state : model.states) nodes.insert(nodes.end(), {state.initial, state.rate});
    for (const compiler::Output& output : model.outputs) nodes.push_back(output.value);
    for (const compiler::Event* event : model.all_events()) {
        for (const compiler::Assignment& assignment : event->assignments) nodes.push_back(assignment.value);
    }
    return compiler::Start(model).values(nodes);
}

bool are_alike(double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }

void check_conversion(std::string_view bytes, compiler::CheckedModel& model) {
    const std::string text = compiler::convert_model(bytes, {.dialect = Dialect::Xppaut}, folder().files()).text;
    try {
        compiler::CheckedModel twin = compiler::read_model(text, {});
        require(twin.dialect == Dialect::Odec && shape_of(twin) == shape_of(model) &&
                    std::ranges::equal(first_values(twin), first_values(model), are_alike),
                "the conversion is another model:\n" + text);
    } catch (const ModelError& error) {
        // The brackets and helpers that a conversion adds may take it past a limit.
        require(std::string_view(error.what()).find("limit") != std::string_view::npos, text + error.what());
    }
}

// The dialect that the bytes were read in, if they are a model.
std::optional<Dialect> read(std::string_view bytes, Dialect dialect) {
    try {
        compiler::CheckedModel model = compiler::read_model(bytes, {.dialect = dialect}, folder().files());
        require(!model.states.empty(), "a model without states");
        for (const Diagnostic& warning : model.warnings) require(!to_string(warning).empty(), "an empty warning");
        if (model.dialect == Dialect::Xppaut) check_conversion(bytes, model);
        return model.dialect;
    } catch (const ModelError& error) {
        for (const Diagnostic& diagnostic : error.diagnostics())
            require(diagnostic.file == "<model>" || diagnostic.file.ends_with("/f"), error.what());
        return std::nullopt;
    }
}

// Loops must take no model that has an error. They may take one that would pass a limit if it were written out.
void check_loops(std::string_view bytes, bool is_model) {
    try {
        const auto [outline, cells] = compiler::read_keeping_loops(bytes, {}, folder().files());
        if (!cells) return;
        try {
            require(cells->write_out().states.size() == cells->states, "loops give another model");
        } catch (const ModelError& error) {
            require(std::string_view(error.what()).find("limit") != std::string_view::npos, error.what());
        }
    } catch (const ModelError&) {
        require(!is_model, "loops refuse a model");
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view all(reinterpret_cast<const char*>(data), size);
    const std::string_view bytes = all.substr(0, all.find('\f'));
    folder().put(all.substr(std::min(bytes.size() + 1, size)));
    const auto detected = read(bytes, Dialect::Detect);
    check_loops(bytes, detected.has_value());
    for (const Dialect dialect : {Dialect::Odec, Dialect::Xppaut}) {
        if (dialect != detected) read(bytes, dialect);
    }
    return 0;
}
