#include "compiler/jit/jit.hpp"

#include <dlfcn.h>
#include <llvm/ExecutionEngine/Orc/Core.h>
#include <llvm/ExecutionEngine/Orc/ExecutorProcessControl.h>
#include <llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h>
// Later versions of LLVM give these their own headers.
#if __has_include(<llvm/ExecutionEngine/Orc/AbsoluteSymbols.h>)
#include <llvm/ExecutionEngine/Orc/AbsoluteSymbols.h>
#endif
#if __has_include(<llvm/ExecutionEngine/Orc/SelfExecutorProcessControl.h>)
#include <llvm/ExecutionEngine/Orc/SelfExecutorProcessControl.h>
#endif

#include "compiler/codegen/symbols.hpp"
#include "compiler/jit/cache.hpp"
#include "compiler/jit/object_compiler.hpp"
#include "compiler/jit/startup.hpp"
#include "odec/errors.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::compiler {
namespace {

namespace orc = llvm::orc;

void check(llvm::Error error) {
    if (error) throw Error("the compiled code could not be loaded: " + llvm::toString(std::move(error)));
}

template <class T>
T checked(llvm::Expected<T> result) {
    check(result.takeError());
    return std::move(*result);
}

/// Supplies a module's external symbols: its data, our functions, and whatever LLVM calls in the C library.
class Externals final : public orc::DefinitionGenerator {
public:
    explicit Externals(std::map<std::string, const void*> data) : data_(std::move(data)) {}

    llvm::Error tryToGenerate(orc::LookupState&, orc::LookupKind, orc::JITDylib& library, orc::JITDylibLookupFlags,
                              const orc::SymbolLookupSet& wanted) override {
        orc::SymbolMap found;
        for (const auto& [symbol, flags] : wanted) {
            const std::string name = (*symbol).str();
            const void* address = data_.contains(name) ? data_.at(name) : address_of_symbol(name);
            if (address == nullptr) address = dlsym(RTLD_DEFAULT, name.c_str());
            if (address != nullptr)
                found[symbol] = {orc::ExecutorAddr::fromPtr(address), llvm::JITSymbolFlags::Exported};
        }
        return found.empty() ? llvm::Error::success() : library.define(orc::absoluteSymbols(std::move(found)));
    }

private:
    std::map<std::string, const void*> data_;
};

}  // namespace

struct Jit::Session {
    std::optional<Cache> cache;
    ObjectCompiler compiler;
    orc::ExecutionSession execution{
        checked(orc::SelfExecutorProcessControl::Create(nullptr, std::make_unique<orc::InPlaceTaskDispatcher>()))};
    orc::ObjectLinkingLayer linker{execution};
    int modules = 0;
    bool is_out_of_memory = false;

    std::string object_for(const std::string& ir) {
        if (!cache) return compiler.compile(ir);
        const std::string source = target_description() + "\n" + ir;
        if (auto object = cache->find(source)) return std::move(*object);
        std::string object = compiler.compile(ir);
        cache->insert(source, object);
        return object;
    }
};

Jit::Jit(bool use_cache) {
    start_llvm();
    session_ = std::make_unique<Session>();
    if (use_cache) session_->cache = Cache::of_user();
    // The lookup fails too, and the default reporter would print.
    session_->execution.setErrorReporter([session = session_.get()](llvm::Error error) {
        llvm::handleAllErrors(std::move(error), [&](const llvm::ErrorInfoBase& cause) {
            if (cause.convertToErrorCode() == std::errc::not_enough_memory) session->is_out_of_memory = true;
        });
    });
}

Jit::~Jit() {
    const ForkGuard guard;
    llvm::consumeError(session_->execution.endSession());
    session_.reset();
}

void* Jit::load(const std::string& ir, const std::map<std::string, const void*>& data) {
    const std::string object = session_->object_for(ir);
    auto& library = session_->execution.createBareJITDylib(std::to_string(session_->modules++));
    library.addGenerator(std::make_unique<Externals>(data));
    check(session_->linker.add(library, llvm::MemoryBuffer::getMemBufferCopy(object)));
    auto kernel = session_->execution.lookup({&library}, "kernel");
    if (std::exchange(session_->is_out_of_memory, false)) {
        llvm::consumeError(kernel.takeError());
        throw std::bad_alloc();
    }
    return checked(std::move(kernel)).getAddress().toPtr<void*>();
}

}  // namespace odec::compiler
