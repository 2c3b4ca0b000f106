/* LLVM's static constructors take longer than a short run, which never needs LLVM. compiler/jit/startup.cpp runs them. */
SECTIONS {
    .llvm_constructors : ALIGN(8) {
        HIDDEN(odec_llvm_constructors = .);
        KEEP(*libLLVM*.a:*(.init_array .init_array.*))
        HIDDEN(odec_llvm_constructors_end = .);
    }
} INSERT AFTER .init_array;
