#include "compiler/jit/object_compiler.hpp"

#include <llvm/AsmParser/Parser.h>
#include <llvm/CodeGen/Passes.h>
#include <llvm/CodeGen/RegAllocRegistry.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/IR/LegacyPassManager.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Verifier.h>
#include <llvm/MC/TargetRegistry.h>
#include <llvm/Support/SourceMgr.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Target/TargetMachine.h>
#include <llvm/TargetParser/Host.h>

#include <cstdlib>
#include <mutex>
#include <set>
#include <tuple>

#include "compiler/jit/startup.hpp"
#include "odec/odec.hpp"

namespace odec::compiler {
namespace {

#if LLVM_VERSION_MAJOR >= 21
using Triple = llvm::Triple;
#else
using Triple = std::string;
#endif

struct Host {
    Triple triple{llvm::sys::getProcessTriple()};
    std::string cpu = llvm::sys::getHostCPUName().str();
    std::string features;

    Host() {
        std::set<std::string> sorted;
        for (const auto& feature : llvm::sys::getHostCPUFeatures()) {
            sorted.insert((feature.second ? "+" : "-") + feature.first().str());
        }
        for (const std::string& feature : sorted) features += (features.empty() ? "" : ",") + feature;
    }
};

const Host& host() {
    static const Host detected;
    return detected;
}

std::unique_ptr<llvm::TargetMachine> make_machine() {
    static std::once_flag registered;
    std::call_once(registered, [] {
        llvm::InitializeNativeTarget();
        llvm::InitializeNativeTargetAsmPrinter();
    });
    std::string problem;
    const llvm::Target* target = llvm::TargetRegistry::lookupTarget(host().triple, problem);
    if (target == nullptr) throw Error("LLVM cannot generate code for this machine: " + problem);
    return std::unique_ptr<llvm::TargetMachine>(
        target->createTargetMachine(host().triple, host().cpu, host().features, {}, llvm::Reloc::PIC_,
                                    llvm::CodeModel::Small, llvm::CodeGenOptLevel::Less, true));
}

/// The usual allocator takes time quadratic in the length of a block, and half of all the time for a Taylor step.
llvm::RegisterRegAlloc::FunctionPassCtor allocator_for(const llvm::Module& module) {
    const llvm::Function* kernel = module.getFunction("kernel");
    if (kernel != nullptr && kernel->hasFnAttribute("odec-spills-cheaply")) return &llvm::createBasicRegisterAllocator;
    return &llvm::createGreedyRegisterAllocator;
}

/// The code generator assumes valid IR, and may give wrong code for any other. The tests set the variable.
void verify_if_asked(const llvm::Module& module) {
    if (std::getenv("ODEC_VERIFY_IR") == nullptr) return;
    std::string faults;
    llvm::raw_string_ostream stream(faults);
    if (llvm::verifyModule(module, &stream)) throw Error("internal error: LLVM's verifier refused a kernel: " + faults);
}

/// All that LLVM works on for one module.
struct Job {
    llvm::LLVMContext context;
    std::unique_ptr<llvm::Module> module;
    llvm::SmallVector<char, 0> object;
    llvm::raw_svector_ostream stream{object};
    llvm::legacy::PassManager passes;

    void run(const std::string& ir, llvm::TargetMachine& machine) {
        llvm::SMDiagnostic problem;
        module = llvm::parseAssemblyString(ir, problem, context);
        if (!module) {
            throw Error("internal error: LLVM refused `" + problem.getLineContents().str() +
                        "`: " + problem.getMessage().str());
        }
        module->setDataLayout(machine.createDataLayout());
        module->setTargetTriple(host().triple);
        verify_if_asked(*module);

        llvm::MCContext* unused = nullptr;
        {
            // LLVM takes the choice of register allocator from a global, and only while it lists the passes.
            static std::mutex choosing;
            const std::scoped_lock lock(choosing);
            llvm::RegisterRegAlloc::setDefault(allocator_for(*module));
            if (machine.addPassesToEmitMC(passes, unused, stream))
                throw Error("LLVM cannot emit code for this machine");
        }
        passes.run(*module);
    }
};

}  // namespace

const std::string& target_description() {
    static const std::string description = llvm::sys::getProcessTriple() + " " + host().cpu + " " + host().features +
                                           " LLVM " LLVM_VERSION_STRING " odec " + std::string(version());
    return description;
}

ObjectCompiler::ObjectCompiler() = default;
ObjectCompiler::~ObjectCompiler() = default;

std::string ObjectCompiler::compile(const std::string& ir) {
    start_llvm();
    if (!machine_) machine_ = make_machine();
    auto job = std::make_unique<Job>();
    try {
        job->run(ir, *machine_);
    } catch (...) {
        // They may be half changed, and destroying them could crash.
        std::ignore = job.release();
        std::ignore = machine_.release();
        throw;
    }
    return {job->object.begin(), job->object.end()};
}

}  // namespace odec::compiler
