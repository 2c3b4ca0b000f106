// Any bytes must give a model or a ModelError in each dialect, and a converted model must read back.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "compiler/front_end.hpp"

namespace {

using namespace odec;

void require(bool holds, const std::string& complaint) {
    if (holds) return;
    std::fputs(complaint.c_str(), stderr);
    std::abort();
}

void check_conversion(std::string_view bytes, const compiler::CheckedModel& model) {
    const std::string text = compiler::convert_model(bytes, {.dialect = Dialect::Xppaut}).text;
    try {
        const compiler::CheckedModel twin = compiler::read_model(text, {});
        require(twin.dialect == Dialect::Odec && twin.states.size() == model.states.size() &&
                    twin.outputs.size() == model.outputs.size() && twin.events.size() == model.events.size(),
                "the conversion is another model:\n" + text);
    } catch (const ModelError& error) {
        // The brackets and helpers that a conversion adds may take it past a limit.
        require(std::string_view(error.what()).find("limit") != std::string_view::npos, text + error.what());
    }
}

// The dialect that the bytes were read in, if they are a model.
std::optional<Dialect> read(std::string_view bytes, Dialect dialect) {
    try {
        const compiler::CheckedModel model = compiler::read_model(bytes, {.dialect = dialect});
        require(!model.states.empty(), "a model without states");
        for (const Diagnostic& warning : model.warnings) require(!to_string(warning).empty(), "an empty warning");
        if (model.dialect == Dialect::Xppaut) check_conversion(bytes, model);
        return model.dialect;
    } catch (const ModelError& error) {
        for (const Diagnostic& diagnostic : error.diagnostics()) require(diagnostic.file == "<model>", error.what());
        return std::nullopt;
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view bytes(reinterpret_cast<const char*>(data), size);
    const auto detected = read(bytes, Dialect::Detect);
    for (const Dialect dialect : {Dialect::Odec, Dialect::Xppaut}) {
        if (dialect != detected) read(bytes, dialect);
    }
    return 0;
}
